// Manual 7.2.6: from the latch through 0x20A8, GTISR, GTIMR, GTIIR, GTIER and DEIER to the line.
import { expect, test } from 'vitest';
import { type Bus, powerUp } from '../bus.js';

const path = (gpu: Bus) => ({ isr: gpu.read(0x44010), iir: gpu.read(0x44018), line: gpu.interrupts.line });

function interrupted() {
  const gpu = powerUp().enableInterrupts(0x20);
  gpu.strike(0, 0, 0);
  return gpu;
}

test('at power-up an error reaches nothing', () => {
  const gpu = powerUp();
  gpu.strike(0, 0, 0);
  expect(path(gpu)).toEqual({ isr: 0, iir: 0, line: false });
});

test.each([
  ['the render mask', 0x20a8, 0xffffffff, 0xffffffdf, { isr: 0, iir: 0 }],
  ['GTIMR', 0x44014, 0xffffffff, 0xffffffdf, { isr: 0x20, iir: 0 }],
  ['GTIER', 0x4401c, 0xffffffdf, 0x20, { isr: 0x20, iir: 0x20 }],
  ['DEIER', 0x4400c, 0x7fffffff, 0x80000000, { isr: 0x20, iir: 0x20 }],
])('%s holds the interrupt back until it is opened', (_name, offset, closed, open, heldBack) => {
  const gpu = powerUp().enableInterrupts(0x20);
  gpu.write(offset, closed);
  gpu.strike(0, 0, 0);
  expect(path(gpu)).toEqual({ ...heldBack, line: false });
  gpu.write(offset, open);
  expect(path(gpu)).toEqual({ isr: 0x20, iir: 0x20, line: true });
});

test('writing 1 clears GTIIR, and a held error does not set it again', () => {
  const gpu = interrupted();
  gpu.write(0x44018, 0xffffffdf);
  expect(path(gpu).line).toBe(true);
  gpu.write(0x44018, 0x20);
  gpu.strike(1, 1, 1);
  expect(path(gpu)).toEqual({ isr: 0x20, iir: 0, line: false });
});

test('unmasking while an error is still held is a new edge', () => {
  const gpu = interrupted();
  gpu.write(0x44014, 0xffffffff);
  gpu.write(0x44018, 0x20);
  gpu.write(0x44014, 0xffffffdf);
  expect(path(gpu).iir).toBe(0x20);
});

test.each([
  ['clearing the latch', (gpu: Bus) => gpu.takeError()],
  ['a reset', (gpu: Bus) => gpu.reset()],
])('%s lowers GTISR and leaves GTIIR and the line', (_name, act) => {
  const gpu = interrupted();
  act(gpu);
  expect(path(gpu)).toEqual({ isr: 0, iir: 0x20, line: true });
});

test('after a reset no error interrupts until the render mask is opened again', () => {
  const gpu = interrupted();
  gpu.write(0x44018, 0x20);
  gpu.reset();
  gpu.strike(0, 0, 0);
  expect(path(gpu).line).toBe(false);
  gpu.write(0x20a8, 0xffffffdf);
  expect(path(gpu).line).toBe(true);
});

test('each change of the line is told once, and a power cycle lowers it', () => {
  const gpu = powerUp().enableInterrupts(0x20);
  const changes: boolean[] = [];
  gpu.interrupts.onLine = (high) => changes.push(high);
  gpu.strike(0, 0, 0);
  gpu.write(0x4401c, 0x21);
  gpu.powerCycle();
  expect(changes).toEqual([true, false]);
});

test('a late interrupt comes after its delay, though the latch shows the error at once', () => {
  const gpu = powerUp().enableInterrupts(0x20);
  gpu.quirks.parityInterruptDelayNs = 100_000;
  gpu.strike(0, 0, 0);
  expect([gpu.peek(0xb008), path(gpu).line]).toEqual([0x2080, false]);
  gpu.delay(100_000);
  expect(path(gpu).line).toBe(true);
});

test('a late interrupt never comes if the latch is cleared first', () => {
  const gpu = powerUp().enableInterrupts(0x20);
  gpu.quirks.parityInterruptDelayNs = 100_000;
  gpu.strike(0, 0, 0);
  gpu.takeError();
  gpu.delay(1e6);
  expect(path(gpu)).toEqual({ isr: 0, iir: 0, line: false });
});
