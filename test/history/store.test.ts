// The store's states, on a disk that fails when it is told to.
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { simulatedDevice } from '../../src/history/devices.js';
import { BacklogFile } from '../../src/history/store/backlog-file.js';
import { IN_MEMORY, openHistory } from '../../src/history/store/database.js';
import { FailingDisk } from '../../src/history/store/disk.js';
import { Store } from '../../src/history/store/store.js';
import { findDamage } from '../../src/history/upkeep/check.js';
import { Ledger } from '../../src/repair/ledger.js';
import { temporaryFolder } from '../support/command.js';

/** Each `start` is a new driver, which has only the history and the backlog file. */
function computer(fails: () => boolean) {
  const database = openHistory(IN_MEMORY);
  const path = join(temporaryFolder(), 'backlog');
  const start = () => {
    const backlog = new BacklogFile(path);
    const store = new Store(Object.assign(new FailingDisk(database, backlog), { fails }), simulatedDevice('gt2'));
    const ledger = new Ledger(store, () => 0);
    const fail = (row: number) =>
      ledger.record({
        slice: 0,
        bank: 1,
        subbank: 2,
        row,
        raw: 7,
        foundBy: 'poll',
        failedSpare: null,
        reset: 'render',
      });
    return { backlog, store, ledger, fail };
  };
  return { database, start, rows: () => database.prepare('SELECT row FROM events ORDER BY id').pluck().all() };
}

test('it spools after a failure until a retry, and is drained until the backlog file is cleared', () => {
  let failing = true;
  const { start, rows } = computer(() => failing);
  const { backlog, store, ledger, fail } = start();
  expect(store.state).toBe('direct');
  fail(1);
  failing = false;
  expect(fail(2).id).toBe(null);
  expect(store).toMatchObject({ state: 'spooling', trouble: 'disk I/O error', pending: 2, unsaved: 0 });

  const write = vi.spyOn(backlog, 'write').mockImplementation(() => {
    throw new Error('EIO');
  });
  ledger.catchUp();
  expect(fail(3).id).toBe(3);
  expect(store).toMatchObject({ state: 'drained', trouble: null, pending: 0 });

  write.mockRestore();
  ledger.catchUp();
  expect([store.state, backlog.trouble, rows()]).toEqual(['direct', null, [1, 2, 3]]);
});

test('whichever commits fail, and whenever the driver is killed, each error is stored once and in order', () => {
  const step = fc.oneof({ weight: 2, arbitrary: fc.nat(4) }, fc.constantFrom('retry', 'kill'));
  const schedule = fc.array(fc.boolean(), { minLength: 20, maxLength: 20 });
  const property = fc.property(fc.array(step, { minLength: 10, maxLength: 25 }), schedule, (steps, failures) => {
    const left = [...failures];
    const { database, start, rows } = computer(() => left.shift() ?? false);
    let driver = start();
    for (const step of steps) {
      if (step === 'kill') driver = start();
      else if (step === 'retry') driver.ledger.catchUp();
      else driver.fail(step);
    }
    left.length = 0;
    driver.ledger.catchUp();
    const errors = steps.filter((step) => typeof step === 'number');
    expect([driver.store.state, rows(), findDamage(database)]).toEqual(['direct', errors, null]);
    expect(database.prepare('SELECT resets FROM devices').pluck().get()).toBe(errors.length);
  });
  fc.assert(property, { seed: 21, numRuns: Number(process.env.FUZZ_RUNS ?? 25) });
});
