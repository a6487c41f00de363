// Manual 7.3.1: L3CDERRST1.
import { expect, test } from 'vitest';
import { NO_ERROR, powerUp } from '../bus.js';

test.each([
  [0, 0, 0, 0x00002080],
  [1, 2, 100, 0x00192a80],
  [3, 7, 2047, 0x01ffff80],
])('an error in bank %d sub-bank %d row %d is latched with its place', (bank, subbank, row, value) => {
  const gpu = powerUp();
  gpu.strike(bank, subbank, row);
  expect(gpu.peek(0xb008)).toBe(value);
});

function latched() {
  const gpu = powerUp();
  gpu.strike(1, 2, 100);
  return gpu;
}

test('the first error is held, and later ones are dropped', () => {
  const gpu = latched();
  gpu.strike(0, 0, 5);
  expect(gpu.takeError()).toBe(0x00192a80);
  expect(gpu.peek(0xb008)).toBe(NO_ERROR);
});

test('only bit 13 clears the error: ones in the other fields do nothing', () => {
  const gpu = latched();
  gpu.poke(0xb008, 0xffffdfff);
  expect(gpu.peek(0xb008)).toBe(0x00192a80);
});

test('after 0x2080 the next error is latched', () => {
  const gpu = latched();
  gpu.poke(0xb008, 0x2080);
  gpu.strike(0, 0, 1);
  expect(gpu.peek(0xb008)).toBe(0x00006080);
});

test('0x2000 clears the error and switches reporting off, until bit 7 is set again', () => {
  const gpu = latched();
  gpu.poke(0xb008, 0x2000);
  gpu.strike(0, 0, 1);
  expect(gpu.peek(0xb008)).toBe(0);
  gpu.poke(0xb008, 0x80);
  gpu.provoke({ bank: 0, subbank: 0, row: 1 });
  expect(gpu.peek(0xb008)).toBe(0x00006080);
});

test('switching reporting off keeps the error that is held', () => {
  const gpu = latched();
  gpu.poke(0xb008, 0);
  expect(gpu.peek(0xb008)).toBe(0x00192a00);
});
