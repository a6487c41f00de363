import { expect, test } from 'vitest';
import { type Bus, lri, powerUp } from './bus.js';

type Driver = (gpu: Bus) => unknown;
const work: Driver = (gpu) => gpu.l3.read('tex', 0);
const steps =
  (...drivers: Driver[]): Driver =>
  (gpu) =>
    drivers.map((driver) => driver(gpu));
const strike: Driver = (gpu) => gpu.strike(1, 2, 100);
const clear: Driver = (gpu) => gpu.takeError();
const reset: Driver = (gpu) => gpu.reset();
const remap: Driver = (gpu) => gpu.poke(0xb098, 0xc81);
const remapping =
  (value: number, offset = 0xb098): Driver =>
  (gpu) =>
    gpu.poke(offset, value);
const powerCycle: Driver = (gpu) => gpu.powerCycle();
const strikeSpare =
  (spare: number): Driver =>
  (gpu) => {
    gpu.fault('stuck-1', 1, 2, 0, 0, spare);
    gpu.provoke({ bank: 1, subbank: 2, row: 100 });
  };
const recovery = (value: number) => steps(reset, remapping(value), work);
const batch: Driver = (gpu) => gpu.run(0);
const ungatedFor =
  (ms: number): Driver =>
  (gpu) =>
    gpu.ungated(() => gpu.delay(ms * 1e6));
const switchTo =
  (image: number): Driver =>
  (gpu) =>
    gpu.run(0x0c000000, image | 0x100);
const overcommit: Driver = (gpu) => gpu.allocate({ urb: 33, ro: 32 });
const twoLanes = { halfSlice: 0, valids: 3, offsets: [] };

test.each<[string, string, Driver]>([
  ['dop-gated-access', 'a gated read of the latch', (gpu) => gpu.read(0xb008)],
  ['dop-gated-access', 'a gated write of a remap', (gpu) => gpu.write(0xb0ec, 1)],
  ['dop-left-ungated', '51 ms without gating', ungatedFor(51)],
  [
    'dop-left-ungated',
    'a reset that is trusted to gate',
    steps(
      (gpu) => gpu.write(0x9424, 0),
      reset,
      (gpu) => gpu.delay(1e8),
    ),
  ],
  ['reporting-disabled', 'clearing with 0x2000', (gpu) => gpu.poke(0xb008, 0x2000)],
  ['reporting-disabled', 'the same from a batch', (gpu) => gpu.run(lri(0xb008, 0x2000))],
  ['duplicate-remap', 'both spares on one row', (gpu) => gpu.poke(0xb098, 0x0c810c81)],
  ['no-reset-after-error', 'an access after a bare clear', steps(strike, clear, work)],
  ['no-reset-after-error', 'a batch after a bare clear', steps(strike, clear, batch)],
  ['remap-not-programmed', 'an access after a bare reset', steps(strike, reset, work)],
  ['remap-not-programmed', 'a batch after clearing and resetting', steps(strike, clear, reset, batch)],
  [
    'remap-not-programmed',
    "a remap in another sub-bank's register",
    steps(strike, reset, remapping(0xc81, 0xb094), work),
  ],
  [
    'remap-not-programmed',
    'a row left out twice',
    steps(strike, reset, remapping(0), strike, reset, remapping(0), work),
  ],
  ['remap-not-programmed', 'a row still left out after a power cycle', steps(strike, reset, powerCycle, work)],
  ['remap-not-restored', 'a remap written before the reset', steps(strike, remap, reset, work)],
  ['remap-not-restored', 'an access after a reset', steps(remap, reset, work)],
  ['remap-not-restored', 'a batch after a power cycle', steps(remap, (gpu) => gpu.powerCycle(), batch)],
  [
    'remap-not-restored',
    'work in an old context',
    steps(switchTo(0x1000), switchTo(0x2000), remap, switchTo(0x1000), work),
  ],
  ['illegal-allocation', 'too many ways, even unused', overcommit],
  ['illegal-allocation', 'a batch under too many ways', steps(overcommit, batch, reset)],
  ['allocation-without-flush', 'new ways under cached lines', steps(work, (gpu) => gpu.allocate({ all: 8 }))],
  ['uncached-bit-missing', 'textures with no ways', steps((gpu) => gpu.write(0xb020, 0x40), work)],
  ['no-such-slm', 'SLM while it is off', (gpu) => gpu.l3.read('slm', 0)],
  ['slm-atomic-lanes', 'an atomic on two lanes', (gpu) => gpu.l3.atomicLanes(twoLanes, 'inc')],
])('%s names %s, once', (rule, _name, driver) => {
  const gpu = powerUp();
  driver(gpu);
  expect([gpu.rules(), gpu.rules()]).toEqual([[rule], []]);
});

test.each<[string, Driver]>([
  ['a whole recovery', steps(strike, reset, remap, clear, work, batch)],
  ['clearing first and resetting before any work', steps(strike, clear, reset, remap, work)],
  ['work while the error is still held', steps(strike, work, batch)],
  ['two spells of 49 ms without gating', steps(ungatedFor(49), ungatedFor(49))],
  ['a stale row number in an unused spare', (gpu) => gpu.poke(0xb098, 0x0c800c81)],
  ['restoring remaps by MMIO', steps(remap, reset, remap, work)],
  [
    'restoring remaps in two batches',
    steps(
      remap,
      reset,
      (gpu) => gpu.run(lri(0xb070, 0)),
      (gpu) => gpu.run(lri(0xb098, 0xc81)),
      work,
    ),
  ],
  [
    'reading the latch by a batch before the remaps are back',
    steps(remap, reset, (gpu) => gpu.run(0x12000001, 0xb008, 0x1000)),
  ],
  ['choosing other rows after a reset', steps(remap, reset, (gpu) => gpu.poke(0xb098, 0x21), work)],
  ['giving a spare up', steps(remap, (gpu) => gpu.poke(0xb098, 0), reset, work)],
  ['a row that loses to two others', steps(strike, recovery(0x00410021), strike, recovery(0x00410021))],
  ['displacing a row', steps(strike, recovery(0xc81), recovery(0x00410021))],
  ['forgetting a row, twice', steps(strike, recovery(0xc81), recovery(0), strike, recovery(0xc81), recovery(0))],
  ['forgetting a row before its remap', steps(strike, recovery(0))],
  [
    'retiring both spares',
    steps(
      strike,
      recovery(0xc81),
      strikeSpare(0),
      recovery(0x0c810000),
      strikeSpare(1),
      recovery(0),
      strike,
      reset,
      work,
      strike,
      recovery(0),
    ),
  ],
  ['an error that a loss of power took', steps(strike, powerCycle, work)],
  [
    'an error during the reset',
    steps(
      (gpu) => gpu.write(0x941c, 2),
      strike,
      (gpu) => gpu.delay(1e6),
      work,
    ),
  ],
  ['a year of idleness', (gpu) => gpu.delay(3.2e16)],
])('%s breaks no rule', (_name, driver) => {
  const gpu = powerUp();
  driver(gpu);
  expect(gpu.rules()).toEqual([]);
});

test('a violation says which register is wrong', () => {
  const gpu = powerUp();
  steps(remap, reset, work)(gpu);
  expect(gpu.violations()).toEqual([
    { rule: 'remap-not-restored', detail: 'L3B1REG2 holds 0x00000000, not 0x00000C81' },
  ]);
});

test.each<[string, Driver, Driver]>([
  ['remap-not-restored', steps(remap, reset), work],
  ['remap-not-programmed', steps(strike, reset), work],
  ['no-reset-after-error', steps(strike, clear), work],
  ['illegal-allocation', overcommit, work],
  ['uncached-bit-missing', (gpu) => gpu.write(0xb020, 0x40), work],
  ['dop-left-ungated', (gpu) => gpu.write(0x9424, 0), (gpu) => gpu.delay(51e6)],
])('%s is named again while the driver goes on in breach of it', (rule, mistake, goOn) => {
  const gpu = powerUp();
  mistake(gpu);
  for (let round = 0; round < 2; round++) {
    goOn(gpu);
    expect(gpu.rules()).toEqual([rule]);
  }
});
