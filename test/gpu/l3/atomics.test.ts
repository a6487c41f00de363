// Manual chapter 2.
import { describe, expect, test } from 'vitest';
import type { Atomic } from '../../../src/spec/clients.js';
import { latchOf, powerUp } from '../bus.js';

/** Operation, old value, src0, src1, new value. */
const CASES: [Atomic, number, number, number, number][] = [
  ['and', 0xff00ff00, 0xf0f0f0f0, 0, 0xf000f000],
  ['or', 0xff00ff00, 0xf0f0f0f0, 0, 0xfff0fff0],
  ['xor', 0xff00ff00, 0xf0f0f0f0, 0, 0x0ff00ff0],
  ['move', 1, 0xdeadbeef, 0, 0xdeadbeef],
  ['inc', 0x7fffffff, 9, 0, 0x80000000],
  ['inc', 0xffffffff, 0, 0, 0],
  ['dec', 0, 9, 0, 0xffffffff],
  ['add', 0xfffffffe, 5, 0, 3],
  ['sub', 3, 5, 0, 0xfffffffe],
  ['rsub', 3, 5, 0, 2],
  ['rsub', 5, 3, 0, 0xfffffffe],
  ['imax', 0xffffffff, 1, 0, 1],
  ['imax', 0x7fffffff, 0x80000000, 0, 0x7fffffff],
  ['imin', 0xffffffff, 1, 0, 0xffffffff],
  ['imin', 0x7fffffff, 0x80000000, 0, 0x80000000],
  ['umax', 0xffffffff, 1, 0, 0xffffffff],
  ['umax', 0x7fffffff, 0x80000000, 0, 0x80000000],
  ['umin', 0xffffffff, 1, 0, 1],
  ['umin', 0x7fffffff, 0x80000000, 0, 0x7fffffff],
  ['cmpwr', 0x80000001, 0x80000001, 7, 7],
  ['cmpwr', 0x80000001, 1, 7, 0x80000001],
  ['predec', 5, 0, 0, 4],
  ['predec', 0, 0, 0, 0xffffffff],
];

describe.each([
  ['the L3', 'dc', 16],
  ['uncached memory', 'dc', 0],
  ['the URB', 'urb', 16],
  ['the SLM', 'slm', 16],
] as const)('in %s', (_place, client, dc) => {
  const gpu = powerUp().allocate({ slm: 16, urb: 16, dc, ro: 16 });

  test.each(CASES)('%s on %d with %d and %d leaves %d', (operation, old, src0, src1, result) => {
    for (const [offset, value] of [0x11, old, 0x22].entries()) gpu.l3.write(client, 0x100 + 4 * offset, value);
    expect(gpu.l3.atomic(client, operation, 0x104, src0, src1)).toBe(operation === 'predec' ? result : old);
    expect([0x100, 0x104, 0x108].map((address) => gpu.l3.read(client, address))).toEqual([0x11, result, 0x22]);
    expect(gpu.rules()).toEqual([]);
  });
});

test('an atomic that misses fetches its line, and leaves it dirty', () => {
  const gpu = powerUp().allocate({ all: 8 });
  gpu.memory.write(0x40, 41);
  expect([gpu.l3.atomic('dc', 'inc', 0x40), gpu.memory.read(0x40)]).toEqual([41, 41]);
  gpu.write(0xb1f8, 1);
  expect(gpu.memory.read(0x40)).toBe(42);
});

test('an atomic on a bad row reports the error, and computes with the bad data', () => {
  const gpu = powerUp();
  gpu.fault('transient', 0, 0, 0, 4);
  expect([gpu.l3.atomic('urb', 'inc', 0), gpu.takeError()]).toEqual([16, latchOf(0, 0, 0)]);
});
