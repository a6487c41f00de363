// Manual 7.3.2.1 and 8.1.44: the error and remap registers are part of a context.
import { expect, test } from 'vitest';
import { latchOf, lri, NO_ERROR, powerUp } from '../bus.js';

const A = [0x0c000000, 0x10100];
const B = [0x0c000000, 0x20100];
const inhibited = ([header, operand]: number[]) => [header, operand | 1];

test('a switch sets GTIIR bit 8, and naming the current context does not', () => {
  const gpu = powerUp().enableInterrupts(0x100);
  gpu.run(A);
  expect(gpu.read(0x44018)).toBe(0x100);
  gpu.write(0x44018, 0x100);
  gpu.run(A);
  expect(gpu.read(0x44018)).toBe(0);
});

test('a context that was never saved keeps the registers as they are', () => {
  const gpu = powerUp();
  gpu.run(lri(0xb098, 0xc81), A);
  expect([gpu.peek(0xb098), gpu.peek(0xb008)]).toEqual([0xc81, NO_ERROR]);
});

test('an old context brings back its outdated remaps, and the bad row with them', () => {
  const gpu = powerUp();
  gpu.fault('stuck-1', 1, 2, 100);
  gpu.run(A, lri(0xb0ec, 0x21), B, lri(0xb0ec, 0), lri(0xb098, 0xc81), A);
  gpu.provoke({ bank: 1, subbank: 2, row: 100 });
  expect([0xb0ec, 0xb098, 0xb008].map((offset) => gpu.peek(offset))).toEqual([0x21, 0, latchOf(1, 2, 100)]);
});

test('restore inhibit keeps the newer remap', () => {
  const gpu = powerUp();
  gpu.run(A, B, lri(0xb098, 0xc81), inhibited(A));
  expect(gpu.peek(0xb098)).toBe(0xc81);
});

function savedWithError() {
  const gpu = powerUp();
  gpu.run(A);
  gpu.strike(1, 2, 100);
  gpu.run(B);
  gpu.reset();
  return gpu;
}

test('an old context brings back an error that was handled, and interrupts again', () => {
  const gpu = savedWithError().enableInterrupts(0x20);
  gpu.run(A);
  expect([gpu.peek(0xb008), gpu.interrupts.line]).toEqual([latchOf(1, 2, 100), true]);
});

test.each([
  ['an older error', A],
  ['no error', [...inhibited(B), 0x0c000000, 0x30100, ...B]],
])('restoring a context with %s leaves the error that is held', (_name, restore) => {
  const gpu = savedWithError();
  gpu.run(restore.slice(0, -2));
  gpu.strike(0, 0, 7);
  gpu.run(restore.slice(-2));
  expect(gpu.peek(0xb008)).toBe(latchOf(0, 0, 7));
});

test('a reset drops the current context unsaved', () => {
  const gpu = powerUp();
  gpu.run(A, lri(0xb070, 0x21), B, A, lri(0xb070, 0x41));
  gpu.reset();
  gpu.run(B, A);
  expect(gpu.peek(0xb070)).toBe(0x21);
});

test.each([
  ['in a context', A],
  ['with no context', []],
])('RC6 %s keeps the error and the remaps, flushes the cache and loses the URB', (_name, context) => {
  const gpu = powerUp().allocate({ urb: 32, all: 32 });
  gpu.fault('stuck-1', 1, 2, 100);
  gpu.run(context, lri(0xb098, 0xc81));
  gpu.l3.write('dc', 0x40, 5);
  gpu.l3.write('urb', 0, 6);
  gpu.strike(3, 3, 3);
  gpu.rc6();
  expect([gpu.peek(0xb008), gpu.peek(0xb098), gpu.memory.read(0x40), gpu.l3.read('urb', 0), gpu.rules()]).toEqual([
    latchOf(3, 3, 3),
    0xc81,
    5,
    0,
    [],
  ]);
  gpu.takeError();
  gpu.provoke({ bank: 1, subbank: 2, row: 100 });
  expect(gpu.takeError()).toBe(NO_ERROR);
});

test.each([
  [0x00010001, 1],
  [0x00020002, 2],
  [0x00000003, 0],
  [0x00020001, 0],
  [0x00030000, 0],
])('SARBCSR takes %d as %d, since each bit needs its mask bit, and clears it itself', (written, taken) => {
  const gpu = powerUp();
  gpu.write(0xb1fc, written);
  expect(gpu.read(0xb1fc)).toBe(taken);
  gpu.delay(1e6);
  expect(gpu.read(0xb1fc)).toBe(0);
});

test("SARBCSR's save bit saves the current context", () => {
  const gpu = powerUp();
  gpu.run(A, lri(0xb070, 0x21), lri(0xb1fc, 0x00010001));
  gpu.reset();
  gpu.run(A);
  expect(gpu.peek(0xb070)).toBe(0x21);
});

test('after RC6 a spare still serves a row that has no fault of its own', () => {
  const gpu = powerUp();
  gpu.poke(0xb098, 0xc81);
  gpu.fault('stuck-1', 1, 2, 100, 0, 0);
  gpu.rc6();
  gpu.provoke({ bank: 1, subbank: 2, row: 100 });
  expect(gpu.takeError()).toBe(0x00192a80);
});

test('an old context brings back its reporting bit', () => {
  const gpu = powerUp();
  gpu.run(A, lri(0xb008, 0), B, lri(0xb008, 0x80), A);
  expect(gpu.peek(0xb008)).toBe(0);
});

test("an image that was scribbled on cannot set a remap register's reserved bits", () => {
  const gpu = powerUp();
  gpu.run(A, B);
  gpu.memory.write(0x10008, 0xffffffff);
  gpu.run(A);
  expect(gpu.peek(0xb070)).toBe(0xffe1ffe1);
});

test('a context brings back its URB errors, and clears none', () => {
  const gpu = powerUp();
  gpu.run(A);
  gpu.l3.read('urb', 0x40000);
  gpu.run(B);
  gpu.write(0xb00c, 0x02000000);
  gpu.l3.read('urb', 0x40040);
  expect(gpu.read(0xb00c)).toBe(0x04000000);
  gpu.run(A);
  expect(gpu.read(0xb00c)).toBe(0x06000000);
});

test('an image is the mark, L3CDERRST1, the remaps and L3CDERRST2, and one that ends before the last restores too', () => {
  const gpu = powerUp();
  for (const [index, word] of [0x5843334c, 0x80, 0x21].entries()) gpu.memory.write(0x10000 + 4 * index, word);
  gpu.run(A, lri(0xb0ec, 0xc81));
  expect([gpu.peek(0xb070), gpu.read(0xb00c)]).toEqual([0x21, 0]);
  gpu.l3.read('urb', 0x40000);
  gpu.run(B);
  const image = [0, 1, 2, 33, 34].map((index) => gpu.memory.read(0x10000 + 4 * index));
  expect(image).toEqual([0x5843334c, 0x80, 0x21, 0xc81, 0x02000000]);
});
