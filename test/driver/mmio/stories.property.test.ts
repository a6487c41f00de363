// Errors, jobs, resets, sleep and deaths of the driver in any order. The GPU's probe says what really happened.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { faultAt, PROGRAM_BY, type Rig, rig, rowAt, smallJob } from './rig.js';

const RUNS = { seed: 8, numRuns: Number(process.env.FUZZ_RUNS ?? 100) };

class Killed extends Error {}

const ACTS = {
  submit: ({ machine }: Rig, n: number) => machine.submit(smallJob(n % 3, n)),
  run: ({ machine }: Rig, n: number) => machine.advance(500 * n),
  runWithInterruptsOff: ({ gpu }: Rig, n: number) => gpu.delay(500 * n),
  flip: ({ gpu }: Rig, n: number) => {
    // One flip at a time, because parity cannot see two in a row.
    gpu.array.clearFaults(() => true);
    gpu.plant({ ...faultAt(n % 2, 'transient'), subbank: n % 2, spare: n % 3 === 0 ? 0 : undefined });
    gpu.provoke({ ...rowAt(n % 2), subbank: n % 2 });
  },
  reset: ({ machine }: Rig, n: number) => machine.reset((['render', 'full', 'power'] as const)[n % 3]),
  restart: ({ machine }: Rig) => machine.restartDriver(),
  sleep: ({ gpu }: Rig) => gpu.rc6(),
  failReset: ({ gpu }: Rig, n: number) => Object.assign(gpu.quirks.failingResets, { render: 1, full: n % 2 }),
  delayInterrupts: ({ gpu }: Rig, n: number) => Object.assign(gpu.quirks, { parityInterruptDelayNs: 1000 * n }),
};

const act = fc.record({
  name: fc.constantFrom(...Object.keys(ACTS), 'submit', 'run', 'flip'),
  n: fc.nat(60),
  killAt: fc.option(fc.nat(120), { freq: 2, nil: Infinity }),
});

test('each latched error is one event, and no accepted job is wrong', { timeout: 120_000 + 100 * RUNS.numRuns }, () => {
  const story = fc.array(act, { maxLength: 30, size: 'max' });
  const property = fc.property(fc.constantFrom(...PROGRAM_BY), story, (programBy, acts) => {
    const latched: unknown[] = [];
    const staged = rig({ programBy, probe: { latched: (error) => latched.push(error) } });
    const { machine, tap, events } = staged;
    for (const { name, n, killAt } of acts) {
      let left = killAt;
      tap.before = () => {
        if (left-- <= 0) throw new Killed();
      };
      try {
        ACTS[name](staged, n);
      } catch (error) {
        if (!(error instanceof Killed)) throw error;
        tap.before = undefined;
        machine.restartDriver();
      }
    }
    tap.before = undefined;
    machine.settle();
    expect(events().map(({ bank, subbank, row }) => ({ bank, subbank, row }))).toEqual(latched);
    expect([machine.jobs.corrupt, machine.unfinishedJobs]).toEqual([0, 0]);
    machine.store.database.close();
  });
  fc.assert(property, RUNS);
});
