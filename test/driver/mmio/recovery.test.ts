import { describe, expect, test } from 'vitest';
import { describeRecovery } from '../../../src/repair/recovery-report.js';
import { faultAt, L3B1REG2, PROGRAM_BY, rig, rowAt, smallJob } from './rig.js';

const GDRST = 0x941c;
const resetsIn = (steps) => steps.filter(([what, offset]) => what === 'write' && offset === GDRST).map((s) => s[2]);

describe.each(PROGRAM_BY)('programming by %s', (programBy) => {
  test('a stuck bit gives one event, one reset and a remap that cures it', () => {
    const { machine, steps, events, peek, expectAtRest } = rig({ programBy });
    machine.inject(faultAt(100));
    expect(machine.inject(faultAt(100))).toEqual([]);
    expect(events()).toMatchObject([{ ...rowAt(100), raw: 0x00192a80, foundBy: 'interrupt', onSpare: false }]);
    expect([resetsIn(steps), peek(L3B1REG2)]).toEqual([[2], 0xc81]);
    expectAtRest();
  });

  test('the remaps and the latch are written that way alone', () => {
    const { machine, steps } = rig({ programBy });
    machine.inject(faultAt(100));
    const byMmio = (offset, value) => steps.some((step) => step.join() === ['write', offset, value].join());
    const byBatch = (offset, value) => steps.some((step) => step.join().includes([0x11000001, offset, value].join()));
    const ways = (offset, value) => ({ mmio: byMmio(offset, value), batch: byBatch(offset, value) });
    const expected = { mmio: programBy === 'mmio', batch: programBy === 'batch' };
    expect([ways(L3B1REG2, 0xc81), ways(0xb008, 0x2080)]).toEqual([expected, expected]);
  });

  test('the event is committed before the reset is asked for', () => {
    const { machine, tap, events } = rig({ programBy });
    const stored: number[] = [];
    tap.before = (step) => {
      if (resetsIn([step]).length > 0) stored.push(events().length);
    };
    machine.inject(faultAt(100));
    expect(stored).toEqual([1]);
  });

  test.each(['render', 'full', 'power'] as const)('every sub-bank gets its remaps back after a %s reset', (kind) => {
    const { machine, peek, expectAtRest } = rig({ programBy });
    for (let index = 0; index < 32; index++) {
      machine.inject({ ...faultAt(index), bank: index >> 3, subbank: index & 7 });
    }
    machine.reset(kind);
    for (let index = 0; index < 32; index++) expect(peek(0xb070 + 4 * index)).toBe((index << 5) | 1);
    expect(machine.patrol()).toEqual([]);
    expectAtRest();
  });

  test('an error in a spare is recorded as such, counted and reset, and spends no second spare', () => {
    const { machine, steps, events, peek, expectAtRest } = rig({ programBy });
    machine.inject(faultAt(100));
    expect(machine.inject({ ...faultAt(100), spare: 0 })).toMatchObject([{ count: 2, failedSpare: 0 }]);
    expect(events()[1]).toMatchObject({ row: 100, onSpare: true, action: 'kept', spare: 0 });
    expect([resetsIn(steps), peek(L3B1REG2)]).toEqual([[2, 2], 0xc81]);
    expectAtRest();
  });

  test('a render reset that times out is followed by a full one', () => {
    const { machine, gpu, steps, events, peek, expectAtRest } = rig({ programBy });
    gpu.quirks.failingResets.render = 1;
    machine.submit(smallJob());
    machine.inject(faultAt(100));
    expect([resetsIn(steps), peek(L3B1REG2), machine.jobs.correct]).toEqual([[2, 1], 0xc81, 1]);
    expect(events()).toMatchObject([{ reset: 'full' }]);
    expectAtRest();
  });

  test('a reset that takes a whole millisecond is waited for', () => {
    const { machine, gpu, steps, peek } = rig({ programBy });
    gpu.quirks.resetNs = 1e6;
    machine.inject(faultAt(100));
    expect([resetsIn(steps), peek(L3B1REG2)]).toEqual([[2], 0xc81]);
  });

  test('while no reset works the clock is gated and no job runs, and the error is still counted once', () => {
    const { machine, gpu, events, peek, expectAtRest } = rig({ programBy });
    gpu.quirks.failingResets = { render: 3, full: 3 };
    machine.submit(smallJob());
    expect(machine.inject(faultAt(100))).toMatchObject([{ reset: null, remap: null }]);
    expect([machine.driver.wedged, peek(0x9424), machine.jobs.correct]).toEqual([true, 1, 0]);
    machine.settle();
    expect([machine.driver.wedged, events().length, peek(L3B1REG2), machine.jobs.correct]).toEqual([
      false,
      1,
      0xc81,
      1,
    ]);
    expectAtRest();
  });

  test('a GPU that never resets fails its jobs, and a power cycle brings it back', () => {
    const { machine, gpu, events, peek, expectAtRest } = rig({ programBy });
    gpu.quirks.failingResets = { render: Infinity, full: Infinity };
    machine.submit(smallJob());
    machine.inject(faultAt(100));
    machine.settle();
    expect([machine.jobs.failed, peek(0x9424)]).toEqual([1, 1]);
    machine.reset('power');
    expect(machine.run('mixed', 2, 16)).toEqual({ correct: 2, corrupt: 0, failed: 0 });
    expect([events().length, peek(L3B1REG2)]).toEqual([1, 0xc81]);
    expectAtRest();
  });

  test('the clock is gated again whichever step throws', () => {
    const { machine, steps } = rig({ programBy });
    steps.length = 0;
    machine.inject(faultAt(100));
    const gating = steps.findLastIndex(([what, offset]) => what === 'read' && offset === 0x9424);
    expect(gating).toBeGreaterThan(32);
    for (let failing = 0; failing < gating; failing++) {
      const { machine, tap, peek } = rig({ programBy });
      let step = 0;
      tap.before = () => {
        if (step++ === failing) throw new Error('bus error');
      };
      expect(() => machine.inject(faultAt(100))).toThrow('bus error');
      expect(peek(0x9424), `step ${failing}`).toBe(1);
    }
  });

  test('an error that lands while parity is still masked is not lost', () => {
    const { machine, steps } = rig({ programBy });
    steps.length = 0;
    machine.inject(faultAt(100));
    const gating = steps.findLastIndex(([what, offset]) => what === 'read' && offset === 0x9424);
    const second = rig({ programBy });
    let step = 0;
    second.tap.before = () => {
      if (step++ === gating) second.gpu.provoke(rowAt(200));
    };
    second.gpu.plant(faultAt(200));
    second.machine.inject(faultAt(100));
    expect([second.events().map(({ row }) => row), second.peek(L3B1REG2)]).toEqual([[100, 200], 0x19010c81]);
    second.expectAtRest();
  });

  test('a hung GPU is reset, and its all-ones answer is not taken for an error', () => {
    const { machine, gpu, events, peek, expectAtRest } = rig({ programBy });
    machine.inject(faultAt(100));
    gpu.read(0xb008);
    expect(gpu.violations()).toMatchObject([{ rule: 'dop-gated-access' }]);
    machine.submit(smallJob());
    machine.settle();
    expect([events().length, peek(L3B1REG2), machine.jobs.correct]).toEqual([1, 0xc81, 1]);
    expectAtRest();
  });
});

test('a remap that does not read back is written again after another reset', () => {
  const { machine, tap, steps, events, peek, expectAtRest } = rig();
  let lost = 0;
  tap.before = ([what, offset]) => !(what === 'write' && offset === L3B1REG2 && lost++ === 0);
  machine.inject(faultAt(100));
  machine.settle();
  expect([resetsIn(steps), events().length, peek(L3B1REG2)]).toEqual([[2, 2], 1, 0xc81]);
  expectAtRest();
});

test("MISCCPCTL's other bits are left as they were", () => {
  const { machine, gpu, peek } = rig();
  gpu.write(0x9424, 0x55);
  machine.inject(faultAt(100));
  expect(peek(0x9424)).toBe(0x55);
});

test('an error in the latch is counted before a reset or a power cycle wipes it', () => {
  const { machine, gpu, events } = rig();
  for (const [row, kind] of (['render', 'full', 'power'] as const).entries()) {
    gpu.plant(faultAt(row, 'transient'));
    gpu.provoke(rowAt(row));
    machine.reset(kind);
  }
  expect(events().map(({ row }) => row)).toEqual([0, 1, 2]);
});

test('a recovery is told step by step', () => {
  const { machine } = rig();
  machine.submit(smallJob());
  expect(describeRecovery(machine.inject(faultAt(100))[0]).map(({ text }) => text)).toEqual([
    'L3CDERRST1 = 0x00192A80: parity error in bank 1 sub-bank 2 row 100 (found by interrupt)',
    "event 1 committed; the row's count is 1",
    'render engine reset',
    'L3B1REG2 = 0x00000C81: spare 0 now serves row 100',
    '1 job to run again',
  ]);
});

describe('with three bad rows in one sub-bank', () => {
  /** Each job meets all three. */
  function exhausted() {
    const rows = [0, 1, 2];
    const kernelStarted = () => rows.map((row) => staged.gpu.provoke(rowAt(row)));
    const staged = rig({ defects: rows.map((row) => faultAt(row)), probe: { kernelStarted } });
    return staged;
  }

  test('the rests before a killed job runs again double, up to a second', () => {
    const { machine, events, expectAtRest } = exhausted();
    machine.submit(smallJob());
    const rests: number[] = [];
    for (machine.runUntilQuiet(); machine.backOffNs > 0; machine.runUntilQuiet()) {
      rests.push(Math.round(machine.backOffNs / 1e6));
      machine.advance(machine.backOffNs);
    }
    expect(rests).toEqual([1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1000, 1000, 1000]);
    expect([machine.jobs, events().length]).toEqual([{ correct: 0, corrupt: 0, failed: 1 }, 16]);
    expect(new Set(events().map(({ action }) => action))).toEqual(new Set(['remapped', 'no-spare']));
    expectAtRest();
  });

  test('once jobs succeed again, the next error costs no rest', () => {
    const { machine, gpu } = exhausted();
    machine.submit(smallJob());
    machine.settle();
    gpu.array.clearFaults(() => true);
    expect(machine.run('rendering', 16, 4).correct).toBe(16);
    machine.submit(smallJob());
    machine.inject(faultAt(100));
    expect([machine.backOffNs, machine.unfinishedJobs]).toEqual([0, 0]);
  });
});
