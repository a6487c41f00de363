// The driver dies at each step of a recovery in turn. The GPU runs on, and a new driver has only the file.
import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { listRows } from '../../../src/history/queries/rows.js';
import { openHistory } from '../../../src/history/store/database.js';
import { simulatedStore } from '../../../src/machine/machine.js';
import { temporaryFolder } from '../../support/command.js';
import { faultAt, L3B1REG2, PROGRAM_BY, type Rig, rig, rowAt, smallJob } from './rig.js';

class Killed extends Error {}

function storeAt(path: string) {
  const database = openHistory(path);
  return simulatedStore(database, 'gt2');
}

/** Lets `action` take so many steps. No later one works, so a `finally` cannot tidy up. Gives the fatal step. */
function killAfter({ machine, tap }: Rig, allowed: number, action: () => void) {
  let left = allowed;
  let fatal: string | undefined;
  const step = (name: string) => {
    if (left-- > 0) return;
    fatal ??= name;
    throw new Killed();
  };
  const { store } = machine;
  tap.before = ([what]) => step(what);
  store.disk.commit = (writes) => {
    step('before the commit');
    store.database.commit(() => {
      writes();
      step('within the commit');
    });
    step('after the commit');
  };
  try {
    action();
  } catch (error) {
    if (!(error instanceof Killed)) throw error;
  }
  tap.before = undefined;
  store.database.close();
  Object.assign(machine, { store: storeAt(store.database.name) });
  return fatal;
}

const STORIES = [
  { name: 'a first error on an idle GPU', earlier: [], jobs: 0, remap: 0x0000_0041, counts: { 2: 1 } },
  {
    name: 'a third row overtaking, under jobs',
    earlier: [7, 7, 7, 9, 2],
    jobs: 3,
    remap: 0x0041_00e1,
    counts: { 7: 3, 9: 1, 2: 2 },
  },
];

describe.each(PROGRAM_BY)('programming by %s', (programBy) => {
  describe.each(STORIES)('$name', ({ earlier, jobs, remap, counts }) => {
    /** Gives machines in which row 2 is about to interrupt, each with its own copy of the earlier history. */
    function stage() {
      const folder = temporaryFolder();
      const past = rig({ store: storeAt(join(folder, 'past.db')) });
      for (const row of earlier) {
        past.gpu.plant({ ...faultAt(row, 'transient'), spare: 0 });
        past.machine.inject(faultAt(row, 'transient'));
      }
      past.machine.store.database.close();
      return () => {
        copyFileSync(join(folder, 'past.db'), join(folder, 'history.db'));
        const staged = rig({ programBy, store: storeAt(join(folder, 'history.db')) });
        const { machine, gpu } = staged;
        for (let job = 0; job < jobs; job++) machine.submit(smallJob(job % 2, job));
        gpu.plant(faultAt(2));
        gpu.provoke(rowAt(2));
        return staged;
      };
    }

    function expectOneRecovery({ machine, events, peek, expectAtRest }: Rig, when: string) {
      machine.restartDriver();
      machine.settle();
      const { database, device } = machine.store;
      expect(
        {
          events: events().slice(earlier.length),
          counts: listRows(database, device)
            .map(({ row, count }) => `${row}: ${count}`)
            .sort(),
          remap: peek(L3B1REG2),
          jobs: machine.jobs,
          again: machine.provoke(rowAt(2)),
        },
        when,
      ).toMatchObject({
        events: [{ ...rowAt(2), onSpare: false, action: 'remapped', reset: 'render' }],
        counts: Object.entries(counts).map(([row, count]) => `${row}: ${count}`),
        remap,
        jobs: { correct: jobs, corrupt: 0, failed: 0 },
        again: [],
      });
      expectAtRest();
      database.close();
    }

    test('a kill at any step leaves one event and the right remap', () => {
      const next = stage();
      const fatalSteps: string[] = [];
      for (let allowed = 0; ; allowed++) {
        const staged = next();
        const fatal = killAfter(staged, allowed, () => staged.machine.driver.onInterrupt());
        // Half of the new drivers find the GPU as it was left, and half after it has done all that it was asked.
        if (allowed % 2 === 1) staged.gpu.finish();
        expectOneRecovery(staged, `killed at step ${allowed}, ${fatal}`);
        if (!fatal) break;
        fatalSteps.push(fatal);
      }
      expect(fatalSteps.length).toBeGreaterThan(32);
      expect(fatalSteps).toEqual(
        expect.arrayContaining(['before the commit', 'within the commit', 'after the commit']),
      );
    });

    test('so does a line of drivers, each killed one step later than the last', () => {
      const staged = stage()();
      let deaths = 0;
      while (killAfter(staged, deaths, () => staged.machine.restartDriver())) deaths++;
      expect(deaths).toBeGreaterThan(32);
      expectOneRecovery(staged, `after ${deaths} deaths`);
    });
  });
});
