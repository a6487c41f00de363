// Manual chapter 4: invalidation and flush.
import { describe, expect, test } from 'vitest';
import { END, FLUSH, pipeControl, powerUp } from '../bus.js';

const READ_ONLY = ['inst', 'state', 'const', 'tex'] as const;

describe.each([
  ['separate pools', { dc: 8, is: 8, const: 8, tex: 8 }, [['inst', 'state'], ['const'], ['tex']]],
  ['the read-only pool', { dc: 8, ro: 8 }, [READ_ONLY]],
  ['the all-client pool', { all: 8 }, [READ_ONLY]],
])('with %s', (_name, ways, sharing) => {
  /** Each stream has read a 1 from its own line, and the CPU has since written 2 there. */
  function stale() {
    const gpu = powerUp().allocate(ways);
    for (const [index, stream] of READ_ONLY.entries()) {
      gpu.memory.write(64 * index, 1);
      gpu.l3.read(stream, 64 * index);
      gpu.memory.write(64 * index, 2);
    }
    gpu.l3.write('dc', 0x1000, 5);
    return { gpu, reads: () => READ_ONLY.map((stream, index) => gpu.l3.read(stream, 64 * index)) };
  }

  test.each(READ_ONLY)(
    'invalidating %s freshens the streams in its ways, and the others read stale data',
    (invalidated) => {
      const { gpu, reads } = stale();
      gpu.run(pipeControl(FLUSH[invalidated]));
      const freshened = sharing.find((streams) => streams.includes(invalidated));
      expect(reads()).toEqual(READ_ONLY.map((stream) => (freshened.includes(stream) ? 2 : 1)));
      expect([gpu.memory.read(0x1000), gpu.l3.read('dc', 0x1000)]).toEqual([0, 5]);
    },
  );

  test("the write flush evicts DC's lines and no others", () => {
    const { gpu, reads } = stale();
    gpu.run(pipeControl(FLUSH.dc));
    expect([gpu.memory.read(0x1000), gpu.hits('dc', 0x1000), reads()]).toEqual([5, false, [1, 1, 1, 1]]);
  });

  test('the global invalidation does both', () => {
    const { gpu, reads } = stale();
    gpu.write(0xb1f8, 1);
    gpu.delay(1e6);
    expect([gpu.memory.read(0x1000), reads()]).toEqual([5, [2, 2, 2, 2]]);
  });

  test('an invalidated stream does not see an old line that another stream fetched', () => {
    const { gpu } = stale();
    gpu.run(pipeControl(FLUSH.tex));
    expect(gpu.l3.read('tex', 0)).toBe(2);
  });

  test('a write to a line that a read-only stream fetched is seen by it, and is flushed', () => {
    const { gpu } = stale();
    gpu.l3.write('dc', 4, 9);
    expect(gpu.l3.read('inst', 4)).toBe(9);
    gpu.run(pipeControl(FLUSH.inst), pipeControl(FLUSH.dc));
    expect(gpu.memory.read(4)).toBe(9);
  });
});

test.each([
  ['dc', 0x00200000],
  ['inst', 0x00400000],
  ['state', 0x00840000],
  ['const', 0x01000000],
  ['tex', 0x02000000],
] as const)('SARERRST shows the %s flow while it is under way', (stream, status) => {
  const gpu = powerUp();
  gpu.submit([...pipeControl(FLUSH[stream]), END]);
  expect(gpu.read(0xb004)).toBe(status);
  gpu.delay(1e6);
  expect(gpu.read(0xb004)).toBe(0);
});

test('the global invalidation bit reads back set until every flow is complete', () => {
  const gpu = powerUp();
  gpu.write(0xb1f8, 1);
  expect([gpu.read(0xb1f8), gpu.read(0xb004)]).toEqual([1, 0x03e40000]);
  gpu.delay(1e6);
  expect([gpu.read(0xb1f8), gpu.read(0xb004)]).toEqual([0, 0]);
});

test.each([
  ['waits for the flush', 1 << 20, 0],
  ['runs ahead of the flush', 0, 0x00200000],
])('the next command %s, as CS stall says', (_name, stall, status) => {
  const gpu = powerUp();
  gpu.run([0x7a000002, FLUSH.dc | stall, 0, 0], [0x12000001, 0xb004, 0x1000]);
  expect(gpu.memory.read(0x1000)).toBe(status);
});

test('SARERRST shows flows that overlap side by side', () => {
  const gpu = powerUp();
  gpu.run([0x7a000002, FLUSH.dc, 0, 0], [0x7a000002, FLUSH.tex, 0, 0], [0x12000001, 0xb004, 0x1000]);
  expect(gpu.memory.read(0x1000)).toBe(0x02200000);
});

test("a line that DC writes leaves the read-only pool for DC's ways, which are the ones that a flush walks", () => {
  const gpu = powerUp().unhashed().allocate({ dc: 1, ro: 1 });
  gpu.l3.read('tex', 0);
  gpu.l3.write('dc', 0, 7);
  gpu.l3.read('tex', 0x2000);
  expect(gpu.memory.read(0)).toBe(0);
  gpu.l3.read('dc', 0x4000);
  expect(gpu.memory.read(0)).toBe(7);
});
