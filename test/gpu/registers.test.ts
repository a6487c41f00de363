// Manual chapter 8: defaults and access rules.
import { describe, expect, test } from 'vitest';
import { powerUp, upTo } from './bus.js';

/** Name, offset, default, and the bits that hold what is written. */
const L3_REGISTERS: [string, number, number, number][] = [
  ['SARERRST', 0xb004, 0, 0],
  ['L3CDERRST1', 0xb008, 0x00000080, 0x00000080],
  ['L3CDERRST2', 0xb00c, 0, 0],
  ['L3SQCREG1', 0xb010, 0x01730000, 0x0fff3fff],
  ['L3SQCREG2', 0xb014, 0x00004567, 0x0001ffff],
  ['L3SQCREG3', 0xb018, 0x00001abf, 0x3fffffff],
  ['L3CNTLREG1', 0xb01c, 0x8c47ff80, 0xfffffffe],
  ['L3CNTLREG2', 0xb020, 0x00080040, 0x0fffffff],
  ['L3CNTLREG3', 0xb024, 0, 0x003ffffe],
  ['L3SLMREG', 0xb028, 0x40000000, 0xf8000000],
  ['GARBCNTLREG', 0xb02c, 0x29000000, 0x7fff0000],
  ['L3 chicken mode', 0xb030, 0, 0xffffffff],
  ['L3SQCREG4', 0xb034, 0x08000000, 0x78000000],
  ['SCRATCH1', 0xb038, 0, 0xffffffff],
  ...upTo(32).map((n): [string, number, number, number] => [`L3B${n >> 3}REG${n & 7}`, 0xb070 + 4 * n, 0, 0xffe1ffe1]),
  ['global invalidation', 0xb1f8, 0, 0],
  ['SARBCSR', 0xb1fc, 0, 0],
  ['render interrupt mask', 0x20a8, 0xffffffff, 0xffffffff],
];

const GT_REGISTERS: typeof L3_REGISTERS = [
  ['MISCCPCTL', 0x9424, 1, 0xffffffff],
  ['DEIER', 0x4400c, 0, 0xffffffff],
  ['GTISR', 0x44010, 0, 0],
  ['GTIMR', 0x44014, 0xffffffff, 0xffffffff],
  ['GTIIR', 0x44018, 0, 0],
  ['GTIER', 0x4401c, 0, 0xffffffff],
];

function reachable(offset: number, sku: 'gt1' | 'gt2' = 'gt2') {
  const gpu = powerUp({ sku });
  if (offset !== 0x9424) gpu.write(0x9424, 0);
  return gpu;
}

describe.each([...L3_REGISTERS, ...GT_REGISTERS])('%s', (_name, offset, initial, writable) => {
  test('powers up at its default, and holds only its writable bits', () => {
    for (const sku of ['gt1', 'gt2'] as const) {
      const gpu = reachable(offset, sku);
      expect(gpu.read(offset)).toBe(initial);
      for (const value of [0xffffffff, 0, 0xa5a5a5a5, 0x5a5a5a5a]) {
        gpu.write(offset, value);
        gpu.delay(1e6);
        expect(gpu.read(offset)).toBe((value & writable) >>> 0);
      }
    }
  });
});

function scrambled() {
  const gpu = reachable(0);
  for (const [, offset, initial] of [...L3_REGISTERS, ...GT_REGISTERS]) gpu.write(offset, ~initial);
  return gpu;
}

test.each([
  ['render', 2],
  ['full', 1],
])('a %s reset restores 0xB000-0xB1FF and 0x20A8, and leaves the GT registers', (_kind, bit) => {
  const gpu = scrambled();
  gpu.reset(bit);
  for (const [name, offset, initial] of L3_REGISTERS) expect(gpu.read(offset), name).toBe(initial);
  for (const [name, offset, initial, writable] of GT_REGISTERS) {
    expect(gpu.read(offset), name).toBe((~initial & writable) >>> 0);
  }
});

test('a power cycle restores every register', () => {
  const gpu = scrambled();
  gpu.powerCycle();
  for (const [name, offset, initial] of GT_REGISTERS) expect(gpu.read(offset), name).toBe(initial);
  for (const [name, offset, initial] of L3_REGISTERS) expect(gpu.peek(offset), name).toBe(initial);
});

test('each remap register is its own', () => {
  const gpu = reachable(0);
  for (const n of upTo(32)) gpu.write(0xb070 + 4 * n, (n << 5) | 1);
  expect(upTo(32).map((n) => gpu.read(0xb070 + 4 * n))).toEqual(upTo(32).map((n) => (n << 5) | 1));
});

test.each([0, 0xb000, 0xb03c, 0xb06c, 0xb0f0, 0x1ffffc])('offset %d has no register: it reads zero', (offset) => {
  const gpu = powerUp();
  gpu.write(offset, 0xffffffff);
  expect(gpu.read(offset)).toBe(0);
});

test('NOPID and MI_MODE cannot be written', () => {
  const gpu = powerUp();
  gpu.write(0x2094, 0xffffffff);
  gpu.write(0x209c, 0xfffffdff);
  expect([gpu.read(0x2094), gpu.read(0x209c)]).toEqual([0, 0x200]);
});

test('the self-clearing bits of L3SQCREG4 are gone by the next read', () => {
  const gpu = powerUp();
  gpu.write(0xb034, 0x0f000000);
  expect(gpu.read(0xb034)).toBe(0x08000000);
});

test("i915's workaround values read back, and break no rule", () => {
  const gpu = powerUp();
  gpu.write(0xb01c, 0x3c47ff8c);
  gpu.write(0xb030, 0x20000000);
  gpu.write(0xb034, 0);
  expect([0xb01c, 0xb030, 0xb034].map((offset) => gpu.read(offset))).toEqual([0x3c47ff8c, 0x20000000, 0]);
  expect(gpu.rules()).toEqual([]);
});
