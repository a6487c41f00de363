// Manual chapters 1 and 3: geometry, pools and the bank hash.
import { describe, expect, test } from 'vitest';
import { type Bus, FLUSH, latchOf, NO_ERROR, pipeControl, powerUp, upTo } from '../bus.js';

/** Mesa's validated allocations for Ivy Bridge. */
const VALIDATED = [
  [0, 32, 0, 32, 0, 0, 0],
  [0, 32, 16, 16, 0, 0, 0],
  [0, 32, 4, 0, 8, 4, 16],
  [0, 28, 8, 0, 8, 4, 16],
  [0, 28, 16, 0, 8, 4, 8],
  [0, 28, 8, 0, 16, 4, 8],
  [0, 28, 0, 0, 16, 4, 16],
  [0, 32, 0, 0, 16, 0, 16],
  [0, 28, 4, 32, 0, 0, 0],
  [16, 16, 16, 16, 0, 0, 0],
  [16, 16, 8, 0, 8, 8, 8],
  [16, 16, 4, 0, 8, 4, 16],
  [16, 16, 4, 0, 16, 4, 8],
  [16, 16, 0, 32, 0, 0, 0],
].map(([slm, urb, dc, ro, is, constants, tex]) => ({ slm, urb, dc, ro, is, const: constants, tex }));

const linesOf = (bytes: number, base = 0) => upTo(bytes / 64).map((line) => base + 64 * line);

describe.each([
  ['gt1', 4096],
  ['gt2', 8192],
] as const)('on %s, where a way is %d bytes', (sku, wayBytes) => {
  test.each(VALIDATED)('%j holds exactly that much for every client at once', (ways) => {
    const gpu = powerUp({ sku }).allocate(ways);
    const cached = (
      [
        ['dc', ways.dc],
        ['inst', ways.is],
        ['const', ways.const],
        ['tex', ways.tex + ways.ro],
      ] as const
    ).map(([client, size], index) => ({ client, lines: linesOf(size * wayBytes, (index + 1) << 24) }));
    const local = (['urb', 'slm'] as const).map((client) => ({ client, lines: linesOf(ways[client] * wayBytes) }));
    const mark = (client: string, address: number) => address + client.charCodeAt(0);

    for (const { client, lines } of local) for (const at of lines) gpu.l3.write(client, at, mark(client, at));
    for (const { client, lines } of cached) {
      for (const at of lines) gpu.memory.write(at, mark(client, at));
      for (const at of lines) gpu.l3.read(client, at);
    }
    const fills = gpu.memory.traffic.reads;
    for (const { client, lines } of [...local, ...cached]) {
      expect(lines.filter((at) => gpu.l3.read(client, at) !== mark(client, at))).toEqual([]);
    }
    expect([gpu.memory.traffic.reads, gpu.read(0xb00c), gpu.rules()]).toEqual([fills, 0, []]);

    for (const { client, lines } of cached.filter(({ lines }) => lines.length > 0)) {
      gpu.l3.read(client, lines[0] + 64 * lines.length);
      expect(lines.every((at) => gpu.hits(client, at))).toBe(false);
    }
    gpu.l3.read('urb', ways.urb * wayBytes);
    expect(gpu.read(0xb00c)).toBe(1 << 25);
  });
});

test.each([
  ['the all-client pool', { all: 1 }, ['dc', 'inst', 'state', 'const', 'tex']],
  ['the read-only pool', { ro: 1, dc: 1 }, ['inst', 'state', 'const', 'tex']],
  ['the instruction/state pool', { is: 1, const: 1, tex: 1, dc: 1 }, ['inst', 'state']],
] as const)('%s is shared by its clients and no others', (_name, ways, sharers) => {
  const evictors = (['dc', 'inst', 'state', 'const', 'tex'] as const).filter((client) => {
    const gpu = powerUp().allocate(ways).unhashed();
    gpu.l3.read('inst', 0);
    gpu.l3.read(client, 8192);
    return !gpu.hits('inst', 0);
  });
  expect(evictors).toEqual(sharers);
});

test('at power-up DC is uncached and the read-only clients are cached', () => {
  const gpu = powerUp();
  gpu.l3.write('dc', 0x40, 9);
  expect([gpu.memory.read(0x40), gpu.hits('dc', 0x40)]).toEqual([9, false]);
  expect([gpu.hits('tex', 0x80), gpu.hits('tex', 0x80), gpu.rules()]).toEqual([false, true, []]);
});

test.each([
  [24, ['dc']],
  [25, ['inst', 'state']],
  [26, ['const']],
  [27, ['tex']],
])('L3SQCREG1 bit %d converts %j to uncached', (bit, converted) => {
  const gpu = powerUp().allocate({ all: 32 });
  gpu.write(0xb010, 0x00730000 | (1 << bit));
  const uncached = (['dc', 'inst', 'state', 'const', 'tex'] as const).filter((client, index) => {
    gpu.l3.read(client, 64 * index);
    return !gpu.hits(client, 64 * index);
  });
  expect(uncached).toEqual(converted);
});

/** Finds the bank that holds an address by flipping its row in each bank in turn. */
function bankHolding(gpu: Bus, address: number, row: number) {
  gpu.l3.read('dc', address);
  return upTo(gpu.banks).find((bank) => {
    gpu.fault('transient', bank, 0, row);
    gpu.l3.read('dc', address);
    return gpu.takeError() === latchOf(bank, 0, row);
  });
}

test.each([
  ['gt2', 0x00000000, 0, 0],
  ['gt2', 0x000000c0, 3, 0],
  ['gt2', 0x00001f40, 1, 31],
  ['gt2', 0xffffe180, 2, 1],
  ['gt1', 0x000000c0, 1, 1],
  ['gt1', 0xffffff80, 0, 31],
] as const)('unhashed, %s puts address %d in bank %d set %d', (sku, address, bank, set) => {
  expect(bankHolding(powerUp({ sku }).allocate({ all: 1 }).unhashed(), address, set)).toBe(bank);
});

test('the hash spreads an 8 KB stride over all four banks', () => {
  const banks = upTo(4).map((step) => bankHolding(powerUp().allocate({ all: 1 }), step * 8192, 0));
  expect(banks.toSorted()).toEqual([0, 1, 2, 3]);
});

test('a low-bandwidth pool lives in the upper ways of banks 0 and 2', () => {
  const banks = [0, 64].map((address) => {
    const gpu = powerUp().allocate({ slm: 16, urb: 8, dc: 8, ro: 32 }).unhashed();
    gpu.write(0xb020, gpu.read(0xb020) | (1 << 27));
    return bankHolding(gpu, address, 48 * 32);
  });
  expect(banks).toEqual([0, 2]);
});

test.each([
  ['65 ways', 0x00084040, 0],
  ['the all-client pool with DC', 0x00200100, 0],
  ['the all-client pool with textures', 0x00000100, 0x00008000],
  ['the read-only pool with constants', 0x00004000, 0x00000100],
  ['SLM with a full-bandwidth URB', 0x00040021, 0],
  ['SLM with 17 low-bandwidth ways', 0x000400a3, 0],
  ['SLM with 33 full-bandwidth ways', 0x000840a1, 0],
  ['every bit', 0xffffffff, 0xffffffff],
])('%s is an illegal allocation, and data still gets through', (_name, two, three) => {
  const gpu = powerUp();
  gpu.write(0xb020, two);
  gpu.write(0xb024, three);
  gpu.l3.write('dc', 0x40, 5);
  expect([gpu.l3.read('tex', 0x40), gpu.rules(), gpu.takeError()]).toEqual([5, ['illegal-allocation'], NO_ERROR]);
});

test('an allocation may be illegal between the writes that set it', () => {
  const gpu = powerUp();
  gpu.write(0xb024, 0x00080020);
  gpu.write(0xb020, 0x00000040);
  gpu.l3.read('tex', 0);
  expect(gpu.rules()).toEqual([]);
});

describe('a change of ways', () => {
  function dirty() {
    const gpu = powerUp().allocate({ urb: 32, dc: 16, ro: 16 });
    gpu.l3.write('dc', 0x40, 5);
    gpu.l3.read('tex', 0x80);
    return gpu;
  }

  test.each([
    [0xb020, 0x00080040],
    [0xb024, 0x00000080],
    [0xb02c, 0x69000000],
  ])('through offset %d without a flush is a violation, and loses nothing', (offset, value) => {
    const gpu = dirty();
    gpu.write(offset, value);
    expect([gpu.rules(), gpu.memory.read(0x40)]).toEqual([['allocation-without-flush'], 5]);
  });

  test('needs the read-only streams invalidated too', () => {
    const gpu = dirty();
    gpu.run(pipeControl(FLUSH.dc));
    expect(gpu.allocate({ all: 8 }).rules()).toEqual(['allocation-without-flush']);
  });

  test('after a flush and an invalidation is legal', () => {
    const gpu = dirty();
    gpu.run(pipeControl(FLUSH.dc | FLUSH.tex));
    expect(gpu.allocate({ all: 8 }).rules()).toEqual([]);
  });

  test('to the same ways is no change', () => {
    const gpu = dirty().allocate({ urb: 32, dc: 16, ro: 16 });
    expect([gpu.rules(), gpu.hits('dc', 0x40)]).toEqual([[], true]);
  });
});
