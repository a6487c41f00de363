import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import {
  BATCH,
  BLITTER,
  CONTEXTS,
  DEIER,
  dwords,
  GDRST,
  GGTT_AT,
  GTIIR,
  GTIMR,
  MSI,
  makeBoard,
  RENDER,
  STATUS_PAGE,
  VIDEO,
} from './board.js';

const [HEAD, CTL, MI_MODE, IDLE] = [0x2034, 0x203c, 0x209c, 1 << 9];
const SPIN = [0x18800100, BATCH];

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

test('a request runs its batch, stores its sequence number and interrupts', () => {
  const { request, status, read, interrupts } = makeBoard();
  request(7, 0x11000003, 0x2400, 0xabc, 0xb038, 0xdef0);
  expect([status(), read(0x2400), read(0xb038), read(HEAD), read(GTIIR)]).toEqual([7, 0xabc, 0xdef0, 32, 1]);
  expect(interrupts).toEqual([MSI]);
});

test('commands that are skipped take their operands with them', () => {
  const { request, status, read } = makeBoard();
  const trap = [0x11000001, 0x2400, 1];
  const single = [0x69040001, 0x680b0000];
  const [state, media, primitive] = [[0x78100002], [0x71000002], [0x7b000005, 4, 3, 0]].map((start) => [
    ...start,
    ...trap,
  ]);
  request(1, ...state, ...media, ...primitive, ...single, 0x11000001, 0x2404, 2);
  expect([read(0x2400), read(0x2404), status()]).toEqual([0, 2, 1]);
});

test('the ring wraps', () => {
  const { emit, request, status, read } = makeBoard();
  emit(RENDER, ...Array(1016).fill(0));
  request(1);
  request(2);
  expect([status(), read(HEAD)]).toEqual([2, 32]);
});

test.each([
  ['video', VIDEO, 1 << 12],
  ['blitter', BLITTER, 1 << 22],
])('the %s engine writes its status page, and has its own bit of GTIIR', (_, base, bit) => {
  const { emit, status, read, write, interrupts } = makeBoard();
  emit(base, 0x13244081, 0x100 | 4, 5, 0x10800001, 0x108, 6, 0x13000001, 0x110, 9, 0x01000000);
  expect([status(0x100), status(0x108), status(0x110), read(GTIIR), interrupts.length]).toEqual([5, 6, 0, bit, 1]);
  write(GTIIR, bit);
  write(GTIMR, bit);
  emit(base, 0x01000000, 0);
  expect([read(GTIIR), interrupts.length]).toEqual([0, 1]);
});

test('an MSI is sent on each rising edge of the line, and only while it is enabled', () => {
  const { device, request, write, interrupts } = makeBoard();
  request(1);
  request(2);
  expect(interrupts).toHaveLength(1);
  write(DEIER, 0);
  write(DEIER, 2 ** 31);
  expect(interrupts).toHaveLength(2);
  write(GTIIR, 1);
  device.config.write(0x92, 2, 0);
  request(3);
  expect(interrupts).toHaveLength(2);
});

test('a stopped or disabled ring waits', () => {
  const { request, status, write } = makeBoard();
  write(MI_MODE, 0x0100_0100);
  write(CTL, 0);
  request(1);
  write(MI_MODE, 0x0100_0000);
  expect(status()).toBe(0);
  write(CTL, 1);
  expect(status()).toBe(1);
});

test('a batch that never ends keeps the engine busy until a reset, and the engine then works again', () => {
  const { request, status, read, write, startRing } = makeBoard();
  request(1, ...SPIN);
  vi.advanceTimersByTime(3);
  expect([status(), read(MI_MODE) & IDLE, read(0x2074)]).toEqual([0, 0, BATCH]);
  write(GDRST, 2);
  vi.runAllTimers();
  expect([status(), read(MI_MODE) & IDLE, read(GDRST), read(CTL)]).toEqual([0, IDLE, 0, 0]);
  startRing(RENDER);
  request(2);
  expect(status()).toBe(2);
});

test("only resets that reach the render engine wipe the remaps and count, and i915's two writes count once", () => {
  const { device, emit, write } = makeBoard();
  emit(RENDER, 0x11000001, 0xb098, 0xc81, 0);
  write(GDRST, 4 | 8);
  expect([device.truth.counts.resets, device.registers.peek(0xb098)]).toEqual([0, 0xc81]);
  for (const domain of [2, 2]) write(GDRST, domain);
  expect([device.truth.counts.resets, device.registers.peek(0xb098)]).toEqual([1, 0]);
  write(CTL, 0);
  for (const domain of [1, 1]) write(GDRST, domain);
  expect(device.truth.counts.resets).toBe(2);
});

test("each context keeps its remaps in the guest's memory, so a copy of an image has them too", () => {
  const { device, ram, emit } = makeBoard();
  const [first, second, copy] = CONTEXTS;
  emit(RENDER, 0x0c000000, first | 0x109, 0x11000001, 0xb098, 0xc81, 0x0c000000, second | 0x109, 0x11000001, 0xb098, 0);
  ram.write(GGTT_AT + copy, ram.read(GGTT_AT + first, 4096));
  const seen = [copy, second, first].map((image) => {
    emit(RENDER, 0x0c000000, image | 0x10c, 0x12400001, 0xb098, STATUS_PAGE, 0);
    return ram.read(GGTT_AT + STATUS_PAGE, 4);
  });
  expect(seen).toEqual([dwords(0xc81), dwords(0), dwords(0xc81)]);
  expect(device.gpu.violations()).toEqual([]);
});

test('reading the latch with the DOP clock gated hangs the ring, until a reset', () => {
  const { emit, request, status, read, write, startRing } = makeBoard();
  read(0xb008);
  emit(RENDER, 0x0c000000, CONTEXTS[0] | 0x109);
  request(1);
  vi.advanceTimersByTime(60_000);
  expect(status()).toBe(0);
  write(GDRST, 2);
  startRing(RENDER);
  emit(RENDER, 0x0c000000, CONTEXTS[0] | 0x109);
  request(2);
  expect(status()).toBe(2);
});
