// Manual 7.2.1 and 7.2.2: parity, the four kinds of fault, and the spare rows.
import { describe, expect, test } from 'vitest';
import { type Bus, FLUSH, latchOf, NO_ERROR, pipeControl, powerUp, upTo } from '../bus.js';

// At power-up the URB has ways 0 to 31, and deals its lines out to the four banks.
const ROW = { bank: 1, subbank: 2, row: 100 };
const LOW = (100 * 4 + 1) * 64 + 2 * 8;
const HIGH = LOW + 4;
const ERROR = 0x00192a80;

const readRow = (gpu: Bus, offset = LOW) => [gpu.l3.read('urb', offset), gpu.takeError()];

function provoked(gpu: Bus, row = ROW) {
  gpu.provoke(row);
  return gpu.takeError();
}

describe('a transient flip', () => {
  test('raises nothing until its row is read, and the bad data is delivered', () => {
    const gpu = powerUp();
    gpu.l3.write('urb', LOW, 0xf0);
    gpu.fault('transient', 1, 2, 100, 3);
    gpu.delay(1e9);
    expect(gpu.peek(0xb008)).toBe(NO_ERROR);
    expect(readRow(gpu)).toEqual([0xf8, ERROR]);
  });

  test('is found in each of the 64 data bits and the parity bit', () => {
    const gpu = powerUp();
    for (const bit of upTo(65)) {
      gpu.fault('transient', 1, 2, 100, bit);
      expect([readRow(gpu, LOW), readRow(gpu, HIGH)]).toEqual([
        [bit < 32 ? 2 ** bit : 0, ERROR],
        [bit >= 32 && bit < 64 ? 2 ** (bit - 32) : 0, ERROR],
      ]);
      gpu.reset();
    }
  });

  test('is not found by reads of the rows around it', () => {
    const gpu = powerUp();
    gpu.fault('transient', 1, 2, 100);
    for (const offset of [LOW - 4, LOW + 8, LOW + 64, LOW + 256]) expect(readRow(gpu, offset)).toEqual([0, NO_ERROR]);
  });

  test('passes unseen with a second flip in the row, and is seen with a third', () => {
    const gpu = powerUp();
    gpu.fault('transient', 1, 2, 100, 0);
    gpu.fault('transient', 1, 2, 100, 1);
    expect(readRow(gpu)).toEqual([3, NO_ERROR]);
    gpu.fault('transient', 1, 2, 100, 2);
    expect(readRow(gpu)).toEqual([7, ERROR]);
  });

  test('is found by a write to the other half of its row, and gets no fresh parity', () => {
    const gpu = powerUp();
    gpu.fault('transient', 1, 2, 100, 0);
    gpu.l3.write('urb', HIGH, 1);
    expect(gpu.takeError()).toBe(ERROR);
    expect(readRow(gpu)).toEqual([1, ERROR]);
  });

  test('is found by a write to its own half, which then leaves the row good', () => {
    const gpu = powerUp();
    gpu.fault('transient', 1, 2, 100, 0);
    gpu.l3.write('urb', LOW, 6);
    expect(gpu.takeError()).toBe(ERROR);
    expect(readRow(gpu)).toEqual([6, NO_ERROR]);
  });
});

describe('in the cache, where row = way x 32 + set', () => {
  // Unhashed, this is bank 1, set 5, sub-bank 2. Addresses 8 KB apart share a set.
  const ADDRESS = (5 << 8) | (1 << 6) | (2 << 3);
  const cache = (ways: number) => powerUp().allocate({ all: ways }).unhashed();

  test('a flip that a fill overwrites is never reported', () => {
    const gpu = cache(1);
    gpu.fault('transient', 1, 2, 5);
    expect([gpu.l3.read('dc', ADDRESS), gpu.takeError()]).toEqual([0, NO_ERROR]);
  });

  test('the fourth line of a set is in way 3', () => {
    const gpu = cache(8);
    for (const way of upTo(4)) gpu.l3.read('tex', ADDRESS + way * 8192);
    gpu.fault('transient', 1, 2, 101);
    expect([gpu.l3.read('tex', ADDRESS + 3 * 8192), gpu.takeError()]).toEqual([1, latchOf(1, 2, 101)]);
  });

  test.each([
    ['an eviction', (gpu: Bus) => gpu.l3.read('dc', ADDRESS + 8192)],
    ['a flush', (gpu: Bus) => gpu.run(pipeControl(FLUSH.dc))],
  ])('%s checks the whole dirty line, and writes the bad data to memory', (_name, writeBack) => {
    const gpu = cache(1);
    gpu.l3.write('dc', ADDRESS, 7);
    gpu.fault('transient', 1, 7, 5, 63);
    writeBack(gpu);
    expect(gpu.takeError()).toBe(latchOf(1, 7, 5));
    expect([gpu.memory.read(ADDRESS), gpu.memory.read(ADDRESS + 44)]).toEqual([7, 0x80000000]);
  });

  test('a clean line is dropped unread', () => {
    const gpu = cache(1);
    gpu.l3.read('dc', ADDRESS);
    gpu.fault('transient', 1, 2, 5);
    gpu.l3.read('dc', ADDRESS + 8192);
    expect(gpu.takeError()).toBe(NO_ERROR);
  });
});

describe.each([
  ['stuck-0', 0xfffffffe, 0xffffffff],
  ['stuck-1', 1, 0],
] as const)('a %s bit', (kind, agreeing, disagreeing) => {
  test('shows only while the data disagrees with it, however often that is written', () => {
    const gpu = powerUp();
    gpu.fault(kind, 1, 2, 100, 0);
    for (const value of [disagreeing, disagreeing, agreeing, agreeing, disagreeing, agreeing]) {
      gpu.l3.write('urb', LOW, value);
      gpu.takeError();
      expect(readRow(gpu)).toEqual([agreeing, value === agreeing ? NO_ERROR : ERROR]);
    }
  });

  test('is found by provoking, in any of the 65 bits', () => {
    const gpu = powerUp();
    for (const bit of upTo(65)) {
      gpu.fault(kind, 1, 2, bit, bit);
      expect(provoked(gpu, { ...ROW, row: bit })).toBe(latchOf(1, 2, bit));
    }
  });
});

describe('an intermittent bit', () => {
  function reads(seed: number) {
    const gpu = powerUp({ seed });
    gpu.fault('intermittent', 1, 2, 100, 4);
    gpu.reset();
    return upTo(200).map(() => readRow(gpu).join());
  }

  test('outlives a reset, and misreads about half of the time, each time with an error', () => {
    const results = reads(1);
    expect(new Set(results)).toEqual(new Set([`0,${NO_ERROR}`, `16,${ERROR}`]));
    expect(Math.abs(results.filter((result) => result.startsWith('16')).length - 100)).toBeLessThan(30);
  });

  test('replays exactly from its seed', () => {
    expect(reads(1)).toEqual(reads(1));
    expect(reads(1)).not.toEqual(reads(2));
  });
});

describe('provoking', () => {
  test('finds nothing in a good row', () => {
    expect(provoked(powerUp({ alwaysCheck: true }))).toBe(NO_ERROR);
  });

  test("puts the row's content back", () => {
    const gpu = powerUp();
    gpu.l3.write('urb', LOW, 0x12345678);
    gpu.l3.write('urb', HIGH, 0x9abcdef0);
    gpu.fault('stuck-0', 1, 2, 100, 0);
    expect(provoked(gpu)).toBe(ERROR);
    expect([readRow(gpu, LOW), readRow(gpu, HIGH)]).toEqual([
      [0x12345678, NO_ERROR],
      [0x9abcdef0, NO_ERROR],
    ]);
  });
});

describe.each([
  [0, 0x00000c81],
  [1, 0x0c810000],
])('spare %d', (spare, remap) => {
  test('serves the row in place of its stuck bit, until the remap is taken away', () => {
    const gpu = powerUp();
    gpu.fault('stuck-1', 1, 2, 100);
    gpu.poke(0xb098, remap);
    gpu.l3.write('urb', LOW, 0xaa);
    expect([readRow(gpu), provoked(gpu)]).toEqual([[0xaa, NO_ERROR], NO_ERROR]);
    gpu.poke(0xb098, 0);
    expect(readRow(gpu)).toEqual([1, ERROR]);
  });

  test("reports its own errors under the replaced row's number, and none while it is unused", () => {
    const gpu = powerUp();
    gpu.fault('stuck-1', 1, 2, 0, 0, spare);
    expect([provoked(gpu), provoked(gpu, { ...ROW, row: 0 })]).toEqual([NO_ERROR, NO_ERROR]);
    gpu.poke(0xb098, remap);
    expect(provoked(gpu)).toBe(ERROR);
  });

  test("is untouched by the other spare's fault", () => {
    const gpu = powerUp();
    gpu.fault('stuck-1', 1, 2, 100, 0, 1 - spare);
    gpu.poke(0xb098, remap);
    expect(provoked(gpu)).toBe(NO_ERROR);
  });

  test('does nothing without its valid bit, or from the register of another sub-bank', () => {
    const gpu = powerUp();
    gpu.fault('stuck-1', 1, 2, 100);
    gpu.poke(0xb098, remap & 0xfffefffe);
    for (const other of [0xb094, 0xb09c, 0xb078]) gpu.poke(other, remap);
    expect(provoked(gpu)).toBe(ERROR);
  });
});

test.each([
  ['gt1', 16],
  ['gt2', 32],
] as const)('on %s each of %d sub-banks repairs two rows and not a third', (sku, subbanks) => {
  const gpu = powerUp({ sku });
  for (const index of upTo(subbanks)) {
    const [bank, subbank] = [index >> 3, index & 7];
    for (const row of [0, 2047, 9]) gpu.fault('stuck-0', bank, subbank, row, index);
    gpu.poke(0xb070 + 4 * index, 0xffe10001);
    const errors = [0, 2047, 9].map((row) => provoked(gpu, { bank, subbank, row }));
    expect(errors).toEqual([NO_ERROR, NO_ERROR, latchOf(bank, subbank, 9)]);
  }
});

test('GT1 has no bank 2 to plant a fault in or provoke', () => {
  const gpu = powerUp({ sku: 'gt1' });
  expect(() => gpu.fault('stuck-1', 2, 0, 0)).toThrow('bank 2 is out of range on GT1: use 0 to 1');
  expect(() => gpu.provoke({ ...ROW, bank: 2 })).toThrow('bank 2 is out of range on GT1');
});

test('mending lists and removes defects, and the row is good again', () => {
  const gpu = powerUp();
  gpu.fault('stuck-1', 1, 2, 100, 5);
  gpu.fault('transient', 0, 0, 0);
  expect(gpu.array.defects()).toEqual([{ kind: 'stuck-1', ...ROW, bit: 5 }]);
  gpu.array.clearFaults(() => true);
  expect([gpu.array.defects(), readRow(gpu), provoked(gpu)]).toEqual([[], [0, NO_ERROR], NO_ERROR]);
});

test('the probe tells the truth that parity misses', () => {
  const told: unknown[] = [];
  const gpu = powerUp({
    probe: {
      sensed: (faults, caught) => told.push([faults.map(({ bit }) => bit), caught]),
      latched: (error) => told.push(error),
      erased: ({ bit }) => told.push(`erased ${bit}`),
    },
  });
  gpu.fault('transient', 1, 2, 100, 7);
  gpu.l3.read('urb', LOW);
  gpu.fault('transient', 1, 2, 100, 8);
  gpu.l3.read('urb', LOW);
  gpu.reset();
  expect(told).toEqual([[[7], true], ROW, [[7, 8], false], 'erased 7', 'erased 8']);
});
