// The URB, and its bound check in manual 8.1.2.
import { expect, test } from 'vitest';
import { FLUSH, latchOf, pipeControl, powerUp } from '../bus.js';

test.each([
  ['gt1', 128 * 1024],
  ['gt2', 256 * 1024],
] as const)('on %s it powers up with %d bytes, which never reach memory', (sku, bytes) => {
  const gpu = powerUp({ sku });
  gpu.l3.write('urb', bytes - 4, 0xdeadbeef);
  gpu.run(pipeControl(FLUSH.dc | FLUSH.tex | FLUSH.const | FLUSH.inst | FLUSH.state));
  expect([gpu.l3.read('urb', bytes - 4), gpu.read(0xb00c), gpu.memory.traffic.writes]).toEqual([0xdeadbeef, 0, 0]);
});

test.each([0, 1, 2, 3])("an access past the end in bank %d sets that bank's bit, and is dropped", (bank) => {
  const gpu = powerUp();
  gpu.l3.write('urb', 0x40000 + 64 * bank, 1);
  expect(gpu.read(0xb00c)).toBe(1 << (25 + bank));
  expect([gpu.l3.read('urb', 0x40000 + 64 * bank), gpu.l3.read('urb', 64 * bank)]).toEqual([0, 0]);
});

test('each high-limit bit stays until 1 is written to it', () => {
  const gpu = powerUp();
  gpu.l3.read('urb', 0x40000);
  gpu.l3.read('urb', 0xfffffffc);
  gpu.write(0xb00c, 0);
  expect(gpu.read(0xb00c)).toBe(0x12000000);
  gpu.write(0xb00c, 0x02000000);
  expect(gpu.read(0xb00c)).toBe(0x10000000);
});

test('in SLM mode it is hashed to banks 0 and 2, opposite the SLM', () => {
  const gpu = powerUp().allocate({ slm: 16, urb: 16, ro: 32 });
  gpu.fault('transient', 2, 0, 1024);
  expect([gpu.l3.read('urb', 64), gpu.takeError()]).toEqual([1, latchOf(2, 0, 1024)]);
  for (const line of [0, 1, 2, 3]) gpu.l3.read('urb', 0x20000 + 64 * line);
  expect(gpu.read(0xb00c)).toBe(0x0a000000);
});
