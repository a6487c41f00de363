// Resets, and the hang of manual 7.2.7.
import { describe, expect, test } from 'vitest';
import { type Bus, END, latchOf, lri, NO_ERROR, powerUp, upTo } from './bus.js';

const LONG_BATCH = [...upTo(20_000).fill(0), 0x00400007, END];

test.each([1, 2])('GDRST value %d reads back set, and clears within 1 ms', (bit) => {
  const gpu = powerUp();
  gpu.write(0x941c, bit);
  gpu.write(0x941c, 0);
  expect(gpu.read(0x941c)).toBe(bit);
  gpu.delay(998_000);
  expect(gpu.read(0x941c)).toBe(0);
});

test('polling alone sees a reset end, because each access takes time', () => {
  const gpu = powerUp();
  gpu.write(0x941c, 2);
  expect(upTo(2000).some(() => gpu.read(0x941c) === 0)).toBe(true);
});

const RESETS: [string, (gpu: Bus) => void][] = [
  ['a render reset', (gpu) => gpu.reset(2)],
  ['a full reset', (gpu) => gpu.reset(1)],
  ['a power cycle', (gpu) => gpu.powerCycle()],
];

describe.each(RESETS)('%s', (_name, reset) => {
  test('kills running and waiting work', () => {
    const gpu = powerUp();
    gpu.submit(LONG_BATCH);
    gpu.submit([0x00400008, END]);
    gpu.delay(1000);
    reset(gpu);
    gpu.delay(1e9);
    expect([gpu.read(0x2094), gpu.read(0x209c)]).toEqual([0, 0x200]);
  });

  test('discards dirty lines and the URB', () => {
    const gpu = powerUp().allocate({ urb: 32, all: 32 });
    gpu.memory.write(0x1000, 1);
    gpu.l3.write('dc', 0x1000, 2);
    gpu.l3.write('urb', 0, 3);
    reset(gpu);
    expect([gpu.l3.read('dc', 0x1000), gpu.l3.read('urb', 0)]).toEqual([1, 0]);
  });

  test('clears the latch and the flip', () => {
    const gpu = powerUp();
    gpu.strike(1, 2, 100);
    reset(gpu);
    gpu.provoke({ bank: 1, subbank: 2, row: 100 });
    expect(gpu.peek(0xb008)).toBe(NO_ERROR);
  });

  test('undoes a remap and keeps the defect', () => {
    const gpu = powerUp();
    gpu.fault('stuck-1', 1, 2, 100);
    gpu.poke(0xb098, 0x00000c81);
    reset(gpu);
    gpu.provoke({ bank: 1, subbank: 2, row: 100 });
    expect(gpu.peek(0xb008)).toBe(latchOf(1, 2, 100));
  });

  test('ends a hang', () => {
    const gpu = powerUp();
    gpu.read(0xb008);
    reset(gpu);
    gpu.run(0x00400005);
    expect([gpu.peek(0xb008), gpu.read(0x2094)]).toEqual([NO_ERROR, 5]);
  });
});

test('a remap written while the reset is still under way is lost', () => {
  const gpu = powerUp();
  gpu.write(0x941c, 2);
  gpu.poke(0xb070, 0x21);
  gpu.delay(1e6);
  expect(gpu.peek(0xb070)).toBe(0);
});

test('a render reset that never ends is ended by a full one', () => {
  const gpu = powerUp();
  gpu.quirks.failingResets.render = 1;
  gpu.reset(2);
  expect(gpu.read(0x941c)).toBe(2);
  gpu.reset(1);
  expect(gpu.read(0x941c)).toBe(0);
});

describe('with the DOP clock gated', () => {
  test.each([0xb008, 0xb070, 0xb0ec])('reading offset %d on an idle engine hangs the GPU', (offset) => {
    const gpu = powerUp();
    expect(gpu.read(offset)).toBe(0xffffffff);
    expect([gpu.peek(offset), gpu.read(0xb020)]).toEqual([0xffffffff, 0xffffffff]);
  });

  test('a hung GPU loses writes and runs no batch', () => {
    const gpu = powerUp();
    gpu.write(0xb070, 0x00000c81);
    gpu.write(0xb038, 7);
    gpu.submit([0x00400005, END]);
    gpu.delay(1e6);
    expect([gpu.registers.read(0xb070), gpu.registers.read(0xb038), gpu.read(0x2094)]).toEqual([0, 0, 0]);
    expect(gpu.execute(0x1000)).toBe(false);
  });

  test('an access while the engine is busy goes through, and is still a violation', () => {
    const gpu = powerUp();
    gpu.submit(LONG_BATCH);
    expect(gpu.read(0xb008)).toBe(NO_ERROR);
    gpu.delay(1e6);
    expect([gpu.read(0x2094), gpu.rules()]).toEqual([7, ['dop-gated-access']]);
  });

  test("the L3's other registers are safe", () => {
    const gpu = powerUp();
    for (const offset of [0xb004, 0xb00c, 0xb06c, 0xb0f0, 0xb1fc]) gpu.read(offset);
    expect([gpu.read(0xb020), gpu.rules()]).toEqual([0x00080040, []]);
  });

  test('a batch may load the latch and the remaps', () => {
    const gpu = powerUp();
    gpu.strike(1, 2, 100);
    gpu.run(lri(0xb008, 0x2080), lri(0xb098, 0x00000c81));
    expect([gpu.peek(0xb008), gpu.peek(0xb098), gpu.rules()]).toEqual([NO_ERROR, 0x00000c81, []]);
  });
});
