import { describe, expect, test } from 'vitest';
import { faultAt, PROGRAM_BY, rig, smallJob } from './rig.js';

const allCorrect = (correct: number) => ({ correct, corrupt: 0, failed: 0 });

describe.each(['gt1', 'gt2'] as const)('on %s', (sku) => {
  test.each([
    ['rendering', 1, 4096],
    ['compute', 1, 4096],
    ['mixed', 24, 100],
  ] as const)('%s work is correct, raises no error and breaks no rule', (workload, count, lines) => {
    const { machine, events, expectAtRest } = rig({ sku });
    expect([machine.run(workload, count, lines), events()]).toEqual([allCorrect(count), []]);
    expectAtRest();
  });

  test.each([
    ['the URB', 'rendering', 3],
    ["DC's ways", 'rendering', 1024],
    ['the read-only ways', 'rendering', 1537],
    ['the SLM', 'compute', 1030],
  ] as const)('a bad row in %s kills a %s job, which is right when run again', (_name, workload, row) => {
    let starts = 0;
    const probe = { kernelStarted: () => starts++ };
    const { machine, events, expectAtRest } = rig({ sku, probe, defects: [faultAt(row, 'intermittent')] });
    expect(machine.run(workload, 4, 256)).toEqual(allCorrect(4));
    expect(events()).toMatchObject([{ row, action: 'remapped' }]);
    expect(starts).toBeGreaterThan(4);
    expectAtRest();
  });
});

test.each(PROGRAM_BY)(
  'mixed work stays correct while errors and resets land in the middle of it, by %s',
  (programBy) => {
    const { machine, events, expectAtRest } = rig({ programBy, seed: 7 });
    for (let round = 0; round < 30; round++) {
      for (let job = 0; job < 4; job++) machine.submit(machine.plan('mixed', 24));
      machine.advance(round * 3000);
      if (round % 5 === 0) machine.reset((['render', 'full', 'power'] as const)[round % 3]);
      else machine.inject({ ...faultAt(round), bank: round % 4, subbank: round % 8 });
      machine.settle();
    }
    expect([machine.jobs, events().length]).toEqual([allCorrect(120), 24]);
    expectAtRest();
  },
);

/** Flips bits of a URB row after the job has written it, and before it reads it. */
function flippedUnderJob(bits: number[]) {
  const staged = rig();
  const { machine, gpu } = staged;
  machine.submit(smallJob());
  while (gpu.array.read(2048, 4) === 0) machine.advance(100);
  for (const bit of bits) gpu.plant(faultAt(0, 'transient', bit));
  machine.settle();
  return [machine.jobs, staged.events().length];
}

test('one flip in live data is caught, and the job is right when run again', () => {
  expect(flippedUnderJob([3])).toEqual([allCorrect(1), 1]);
});

test('two flips in one row pass parity, and the job is seen to be corrupt', () => {
  expect(flippedUnderJob([3, 40])).toEqual([{ correct: 0, corrupt: 1, failed: 0 }, 0]);
});

test('the same seed gives the same run', () => {
  const story = (seed: number) => {
    const { machine, steps } = rig({ seed, defects: [faultAt(2, 'intermittent')] });
    machine.run('mixed', 8, 24);
    return steps;
  };
  expect(story(1)).toEqual(story(1));
  expect(story(1)).not.toEqual(story(2));
});
