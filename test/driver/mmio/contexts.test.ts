import { describe, expect, test } from 'vitest';
import { faultAt, L3B1REG2, PROGRAM_BY, type Rig, rig, rowAt, smallJob } from './rig.js';

const LATE_NS = 1e8;

function runIn({ machine }: Rig, ...contexts: number[]) {
  for (const context of contexts) machine.submit(smallJob(context));
  machine.settle();
}

describe.each(PROGRAM_BY)('programming by %s', (programBy) => {
  /** Context 0 was switched out with an error in the latch and no remap. That error has since been handled. */
  function withOldImage() {
    const restored: unknown[] = [];
    const staged = rig({ programBy, probe: { restored: (error) => restored.push(error) } });
    const { machine, gpu, events } = staged;
    runIn(staged, 1, 0);
    gpu.plant(faultAt(2));
    gpu.provoke(rowAt(2));
    machine.submit(smallJob(1));
    gpu.finish();
    machine.settle();
    expect([events().length, restored]).toEqual([1, []]);
    return { ...staged, restored };
  }

  test.each([
    ['the same driver', () => {}],
    ['a restarted driver', (machine) => machine.restartDriver()],
    ['a driver after a power cycle', (machine) => machine.reset('power')],
  ])('an error that an old context brings back is not counted twice by %s', (_name, meanwhile) => {
    const staged = withOldImage();
    meanwhile(staged.machine);
    runIn(staged, 0, 1, 0);
    expect([staged.restored, staged.events().length, staged.machine.jobs.correct]).toEqual([[rowAt(2)], 1, 6]);
    staged.expectAtRest();
  });

  test('a job is accepted when its interrupt comes together with that of a restored error', () => {
    const { machine, gpu, restored, expectAtRest } = withOldImage();
    machine.submit(smallJob(0));
    gpu.finish();
    machine.settle();
    expect([restored.length, machine.jobs.correct]).toEqual([1, 4]);
    expectAtRest();
  });

  test('a new error in the same row as the restored one is counted', () => {
    const staged = withOldImage();
    runIn(staged, 0);
    staged.machine.inject({ ...faultAt(2, 'transient'), spare: 0 });
    expect(staged.events().map(({ onSpare }) => onSpare)).toEqual([false, true]);
  });

  test('an old context does not undo a newer remap', () => {
    const staged = rig({ programBy });
    const { machine, events, peek } = staged;
    runIn(staged, 0, 1, 2);
    machine.inject(faultAt(2, 'intermittent'));
    for (const context of [0, 1, 2, 0]) {
      runIn(staged, context);
      expect(peek(L3B1REG2)).toBe(0x41);
    }
    expect([events().length, machine.jobs.correct]).toEqual([1, 7]);
    staged.expectAtRest();
  });

  test.each([
    ['completes', [0]],
    ['switches', [0, 1]],
  ])('polling when a context %s catches an error whose interrupt is late', (_name, contexts) => {
    const staged = rig({ programBy });
    const { machine, gpu, events } = staged;
    runIn(staged, 1, 0);
    gpu.quirks.parityInterruptDelayNs = LATE_NS;
    gpu.plant(faultAt(2, 'intermittent'));
    runIn(staged, ...contexts);
    expect(events()).toMatchObject([{ ...rowAt(2), foundBy: 'poll' }]);
    expect(machine.jobs).toEqual({ correct: 2 + contexts.length, corrupt: 0, failed: 0 });
    expect(gpu.clock.now).toBeLessThan(LATE_NS);
    staged.expectAtRest();
  });

  test('RC6 keeps the remaps, and brings back no error that was handled', () => {
    const staged = withOldImage();
    for (const context of [1, 0]) {
      runIn(staged, context);
      staged.gpu.rc6();
      expect([staged.peek(L3B1REG2), staged.machine.provoke(rowAt(2))]).toEqual([0x41, []]);
    }
    expect(staged.events().length).toBe(1);
    staged.expectAtRest();
  });

  test('an error that is latched when RC6 begins is counted once', () => {
    const staged = rig({ programBy });
    const { gpu, events, peek } = staged;
    runIn(staged, 0);
    gpu.plant(faultAt(2));
    gpu.provoke(rowAt(2));
    gpu.rc6();
    runIn(staged, 0, 1, 0);
    expect([events().length, peek(L3B1REG2), staged.machine.jobs.correct]).toEqual([1, 0x41, 4]);
    staged.expectAtRest();
  });
});
