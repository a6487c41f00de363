// Manual 1.3 and chapter 6. In the control field bit 0 is L3, bit 1 is LLC and bit 2 is GFDT.
import { expect, test } from 'vitest';
import { FLUSH, pipeControl, powerUp } from '../bus.js';

const cache = () => powerUp().allocate({ all: 1 }).unhashed();

test('a cacheable write allocates, and reaches memory only when its line is evicted', () => {
  const gpu = cache();
  gpu.memory.write(0x44, 3);
  gpu.l3.write('dc', 0x40, 5, 0b001);
  expect([gpu.memory.read(0x40), gpu.hits('dc', 0x7c)]).toEqual([0, true]);
  gpu.l3.read('dc', 0x2040);
  expect([gpu.memory.read(0x40), gpu.memory.read(0x44)]).toEqual([5, 3]);
  expect(gpu.l3.cache.counts('all', 1)).toEqual({ hits: 1, misses: 2, writebacks: 1 });
});

test('uncacheable accesses go to memory and allocate nothing', () => {
  const gpu = cache();
  gpu.l3.write('dc', 0x40, 5, 0b000);
  expect([gpu.memory.read(0x40), gpu.l3.read('dc', 0x40, 0b000), gpu.hits('dc', 0x40)]).toEqual([5, 5, false]);
});

test('an uncacheable read sees a dirty line', () => {
  const gpu = cache();
  gpu.l3.write('dc', 0x40, 5);
  expect([gpu.l3.read('dc', 0x40, 0b000), gpu.l3.read('tex', 0x40, 0b000)]).toEqual([5, 5]);
});

test('an uncacheable write is seen by cacheable reads, and is not undone by a write-back', () => {
  const gpu = cache();
  gpu.l3.write('dc', 0x40, 5);
  gpu.l3.write('dc', 0x40, 6, 0b000);
  expect(gpu.l3.read('dc', 0x40)).toBe(6);
  gpu.run(pipeControl(FLUSH.dc));
  expect(gpu.memory.read(0x40)).toBe(6);
});

test.each([
  [0b000, { reads: 1, writes: 1, llcReads: 0, llcWrites: 0, gfdtWrites: 0 }],
  [0b010, { reads: 1, writes: 1, llcReads: 1, llcWrites: 1, gfdtWrites: 0 }],
  [0b100, { reads: 1, writes: 1, llcReads: 0, llcWrites: 0, gfdtWrites: 1 }],
  [0b001, { reads: 2, writes: 1, llcReads: 0, llcWrites: 0, gfdtWrites: 0 }],
  [0b111, { reads: 2, writes: 1, llcReads: 2, llcWrites: 1, gfdtWrites: 1 }],
])('under control %d a read, a write and a flush reach memory as %j', (control, traffic) => {
  const gpu = cache();
  gpu.l3.read('tex', 0x80, control);
  gpu.l3.write('dc', 0x40, 5, control);
  gpu.run(pipeControl(FLUSH.dc));
  expect(gpu.memory.traffic).toEqual(traffic);
});

test('tags cover all 32 address bits', () => {
  const gpu = powerUp().allocate({ all: 8 });
  const addresses = [0x7ffffffc, 0xfffffffc, 0x80000000, 0];
  for (const address of addresses) gpu.l3.write('dc', address, address + 1);
  gpu.run(pipeControl(FLUSH.dc));
  for (const address of addresses) expect(gpu.memory.read(address)).toBe(address + 1);
});
