import { afterEach, expect, test, vi } from 'vitest';
import { Control } from '../../../../src/ports/qemu/control.js';
import { CONTEXTS, GDRST, GTIIR, makeBoard, PPGTT_AT, RENDER } from './board.js';

const [INPUT, OUTPUT, L3_BYTES] = [0x10_0000, 0x80_0000, 512 * 1024];

afterEach(() => void vi.useRealTimers());

function makeRig(sku?: 'gt1') {
  const board = makeBoard(sku);
  const control = new Control(board.device);
  /** Passes 512 KB of one byte through the L3, and gives the offsets of the bytes that come out different. */
  function job(byte: number, busyMs = 0) {
    board.ram.write(PPGTT_AT + INPUT, Buffer.alloc(L3_BYTES, byte));
    board.request(board.status() + 1, 0x7b000005, 1, L3_BYTES, 0x4c334450, INPUT, OUTPUT, busyMs);
    const output = board.ram.read(PPGTT_AT + OUTPUT, L3_BYTES);
    const wrong: number[] = [];
    for (let at = 0; at < L3_BYTES; at++) if (output[at] !== byte) wrong.push(at);
    return wrong;
  }
  return { ...board, job, ask: (line: string) => control.answer(Buffer.from(line)) };
}

test('with no fault the data comes out as it went in', () => {
  const { job, ask, status } = makeRig();
  expect([job(0xa5), status(), ask('counts')]).toEqual([[], 1, 'OK errors=0 resets=0']);
});

test('a stuck bit spoils its own byte and raises the parity interrupt, until a spare takes its row', () => {
  const { job, ask, read, write, emit } = makeRig();
  expect(ask('fault stuck-1 1 2 100 9')).toBe('OK');
  expect(job(0)).toEqual([(2048 + 100) * 64 + 2 * 8 + 1]);
  expect([read(GTIIR), ask('peek 0xb008')]).toEqual([0x21, 'OK 0x0000000000192a80']);
  write(0x9424, 0);
  write(0xb008, 0x2080);
  emit(RENDER, 0x11000001, 0xb098, 0xc81, 0);
  expect([job(0), ask('counts'), ask('violations')]).toEqual([[], 'OK errors=1 resets=0', 'OK no-reset-after-error']);
});

test('a flipped bit is found by the first read, and is gone before the data passes', () => {
  const { job, ask } = makeRig();
  ask('fault transient 3 7 2047 0');
  expect([job(0xff), ask('counts')]).toEqual([[], 'OK errors=1 resets=0']);
});

test('two stuck bits in a row spoil the data, and parity cannot see it', () => {
  const { job, ask } = makeRig();
  for (const bit of [0, 8]) ask(`fault stuck-0 0 0 0 ${bit}`);
  expect([job(0xff), ask('counts')]).toEqual([[0, 1], 'OK errors=0 resets=0']);
});

test('on GT1 the same data goes twice through its two banks', () => {
  const { job, ask } = makeRig('gt1');
  expect(ask('fault stuck-0 2 0 0 0')).toMatch(/^FAIL BANK 2 is out of range/);
  ask('fault stuck-0 0 0 0 0');
  expect(job(0xff)).toEqual([0, L3_BYTES / 2]);
});

test('an error that a context brings back is not counted again', () => {
  const { job, ask, emit, write } = makeRig();
  emit(RENDER, 0x0c000000, CONTEXTS[0] | 0x109);
  ask('fault transient 0 0 1 0');
  job(0);
  emit(RENDER, 0x0c000000, CONTEXTS[1] | 0x109);
  write(0x9424, 0);
  write(0xb008, 0x2080);
  emit(RENDER, 0x0c000000, CONTEXTS[0] | 0x10c);
  expect([ask('peek 0xb008'), ask('counts')]).toEqual(['OK 0x0000000000006080', 'OK errors=1 resets=0']);
});

test('a busy job ends when its time is up, and never if the engine is reset first', () => {
  vi.useFakeTimers();
  const { job, status, write } = makeRig();
  job(0, 500);
  vi.advanceTimersByTime(499);
  expect(status()).toBe(0);
  vi.advanceTimersByTime(1);
  expect(status()).toBe(1);
  job(0, 500);
  write(GDRST, 2);
  vi.runAllTimers();
  expect(status()).toBe(1);
});

test('peek neither hangs the GPU nor breaks a rule, though the DOP clock is gated', () => {
  const { job, ask, status } = makeRig();
  expect([ask('peek 0xb008'), job(0), status(), ask('violations')]).toEqual(['OK 0x0000000000000080', [], 1, 'OK']);
});

test.each([
  ['writel 0xb098 1', "FAIL Unknown command 'writel': use fault, violations, advice, peek or counts"],
  ['peek', 'FAIL OFFSET is missing'],
  ['peek 0xb009', 'FAIL OFFSET must be a multiple of 4'],
  ['peek 0x200000', 'FAIL OFFSET 0x200000 is out of range: use 0 to 0x1ffffc'],
  ['counts now', 'FAIL "now" is one word too many'],
])('gpu-ctl %s is refused', (request, reply) => {
  expect(makeRig().ask(request)).toBe(reply);
});
