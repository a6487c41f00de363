// Manual chapter 5: shared local memory.
import { expect, test } from 'vitest';
import { type Bus, latchOf, NO_ERROR, powerUp, upTo } from '../bus.js';

const withSlm = (sku: 'gt1' | 'gt2' = 'gt2') => powerUp({ sku }).allocate({ slm: 16, urb: 16, dc: 16, ro: 16 });
const lanes = (valids: number, offsets = upTo(16).fill(0), halfSlice = 0) => ({ halfSlice, valids, offsets });

function readLanes(gpu: Bus, request: ReturnType<typeof lanes>) {
  const into = new Uint32Array(16).fill(99);
  gpu.l3.readLanes(request, into);
  return [...into];
}

test('each of the 16 banks takes its own 10-bit offset in one request', () => {
  const gpu = withSlm();
  const offsets = upTo(16).map((lane) => 1023 - 60 * lane);
  const values = upTo(16).map((lane) => 0xf0000000 + lane);
  gpu.l3.writeLanes(lanes(0xffff, offsets), values);
  expect(readLanes(gpu, lanes(0xffff, offsets))).toEqual(values);
  expect(upTo(16).map((lane) => gpu.l3.read('slm', 64 * offsets[lane] + 4 * lane))).toEqual(values);
});

test('only valid lanes are written and read', () => {
  const gpu = withSlm();
  gpu.l3.writeLanes(lanes(0x8001), upTo(16).fill(7));
  expect(readLanes(gpu, lanes(0x8003))).toEqual([7, 0, ...upTo(13).fill(99), 7]);
});

test('byte enables are honoured in any combination', () => {
  const gpu = withSlm();
  gpu.l3.writeLanes(lanes(0xffff), upTo(16).fill(0x11111111));
  gpu.l3.writeLanes(lanes(0xffff), upTo(16).fill(0xeeeeeeee), upTo(16));
  const bytes = (enables: number) => enables.toString(2).padStart(4, '0').replaceAll('1', 'ee').replaceAll('0', '11');
  expect(readLanes(gpu, lanes(0xffff)).map((value) => value.toString(16))).toEqual(upTo(16).map(bytes));
});

test('the half slices have 64 KB each, in the upper ways of banks 1 and 3', () => {
  const gpu = withSlm();
  gpu.fault('transient', 1, 0, 1024);
  gpu.fault('transient', 3, 7, 2047, 33);
  expect([gpu.l3.read('slm', 0), gpu.takeError()]).toEqual([1, latchOf(1, 0, 1024)]);
  expect(readLanes(gpu, lanes(0x8000, upTo(16).fill(1023), 1))[15]).toBe(2);
  expect(gpu.takeError()).toBe(latchOf(3, 7, 2047));
});

test('a remap repairs a row of the SLM', () => {
  const gpu = withSlm();
  gpu.fault('stuck-1', 1, 0, 1024);
  gpu.poke(0xb090, 0x00008001);
  gpu.l3.write('slm', 0, 2);
  expect([gpu.l3.read('slm', 0), gpu.takeError()]).toEqual([2, NO_ERROR]);
});

test.each([
  ['past 128 KB on GT2', () => withSlm('gt2'), 0x20000],
  ['past 64 KB on GT1', () => withSlm('gt1'), 0x10000],
  ['with SLM mode off', () => powerUp(), 0],
])('an access %s is a violation, and is dropped', (_name, make, offset) => {
  const gpu = make();
  gpu.l3.write('slm', offset, 5);
  expect([gpu.l3.read('slm', offset), gpu.rules()]).toEqual([0, ['no-such-slm']]);
});

test("an atomic acts on its one valid lane's dword", () => {
  const gpu = withSlm();
  gpu.l3.write('slm', 64 * 9 + 4 * 9, 40);
  expect(gpu.l3.atomicLanes(lanes(1 << 9, upTo(16)), 'add', 2)).toBe(40);
  expect([gpu.l3.read('slm', 64 * 9 + 4 * 9), gpu.rules()]).toEqual([42, []]);
});

test.each([0, 0b11, 0xffff])('an atomic with lane valids %d is a violation, and does nothing', (valids) => {
  const gpu = withSlm();
  gpu.l3.atomicLanes(lanes(valids), 'inc');
  expect([readLanes(gpu, lanes(0xffff)), gpu.rules()]).toEqual([upTo(16).fill(0), ['slm-atomic-lanes']]);
});
