// The backlog file behind a real history. A copy of the folder is what a kill would leave.
import { cpSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { Storage } from '../../src/daemon/state/storage.js';
import { simulatedDevice } from '../../src/history/devices.js';
import { Store } from '../../src/history/store/store.js';
import { checkHistory } from '../../src/history/upkeep/check.js';
import { Ledger } from '../../src/repair/ledger.js';
import { temporaryFolder } from '../support/command.js';

const PLACE = { slice: 0, bank: 1, subbank: 2 };

function serve(stateDir = temporaryFolder(), description = simulatedDevice('gt2')) {
  const warnings = [];
  const storage = new Storage(stateDir, { warn: (text) => warnings.push(text) });
  onTestFinished(() => storage.close());
  const { database } = storage.disk;
  database.pragma('synchronous = OFF');
  const store = new Store(storage.disk, description);
  const { device } = store;
  const ledger = new Ledger(store, () => 1_700_000_000_000);
  return {
    ...{ stateDir, storage, database, device, ledger, warnings },
    fail: (row, more = {}) =>
      ledger.record(
        { ...PLACE, row, raw: 7, foundBy: 'poll', failedSpare: null, reset: 'render', ...more },
        ledger.ticket + 1,
      ),
    block: (on = true) => database.pragma(`query_only = ${on}`),
    sql: (query) => database.prepare(query).raw().all(),
    kill() {
      const copy = temporaryFolder();
      cpSync(stateDir, copy, { recursive: true });
      return copy;
    },
  };
}

test('outages and kills at any point leave the history that an undisturbed daemon writes', () => {
  const step = fc.oneof(
    { weight: 4, arbitrary: fc.tuple(fc.constant('fail'), fc.nat(3)) },
    fc.tuple(fc.constant('amend'), fc.constantFrom('render', 'full', null)),
    fc.tuple(fc.constantFrom('reset', 'take over')),
    { weight: 3, arbitrary: fc.tuple(fc.constantFrom('block', 'block', 'unblock', 'kill')) },
  );
  const property = fc.property(fc.array(step, { minLength: 15, maxLength: 30 }), (steps) => {
    const calm = serve();
    let rough = serve();
    for (const [what, value] of [...steps, ['kill']]) {
      for (const { fail, ledger } of [calm, rough]) {
        if (what === 'fail') fail(value);
        if (what === 'amend') ledger.amendReset(value);
        if (what === 'reset') ledger.countReset();
        if (what === 'take over') ledger.takeOver({ ...PLACE, row: 9 }, 1);
      }
      if (what.endsWith('block')) rough.block(what === 'block');
      if (what === 'unblock') rough.ledger.catchUp();
      if (what === 'kill') rough = serve(rough.kill());
    }
    for (const query of ['* FROM events', '* FROM row_counts', '* FROM spares', 'resets, ticket FROM devices']) {
      expect(rough.sql(`SELECT ${query}`)).toEqual(calm.sql(`SELECT ${query}`));
    }
  });
  fc.assert(property, { seed: 15, numRuns: Number(process.env.FUZZ_RUNS ?? 12) });
});

test('a kill after the commit and before the file is cleared counts nothing twice', () => {
  const { stateDir, fail, block, ledger, kill } = serve();
  block();
  for (const row of [1, 1, 2]) fail(row);
  const uncleared = readFileSync(join(stateDir, 'backlog'));
  block(false);
  ledger.catchUp();
  fail(3);
  const left = kill();
  writeFileSync(join(left, 'backlog'), uncleared);
  const next = serve(left);
  next.block();
  next.fail(4);
  expect(serve(next.kill()).sql('SELECT row FROM events').flat()).toEqual([1, 1, 2, 3, 4]);
});

test.each([
  ['the last line is cut', (bytes, at) => bytes.fill(0, at[2] + 30), [1, 2]],
  ['the first line is zeroed in part', (bytes, at) => bytes.fill(0, 0, at[0] + 30), [2, 3]],
  ['a digit has changed', (bytes) => bytes.fill('7', bytes.indexOf('2,2]') + 2, bytes.indexOf('2,2]') + 3), [1, 3]],
])('when %s only that line is lost, with a warning', (_, tear, rows) => {
  const { fail, block, kill } = serve();
  block();
  for (const row of [1, 2, 3]) fail(row);
  const left = kill();
  const bytes = readFileSync(join(left, 'backlog'));
  const starts = [...bytes.toString('latin1', 0, 1000).matchAll(/\n/g)].map(({ index }) => index);
  writeFileSync(join(left, 'backlog'), tear(bytes, starts));
  const { sql, warnings } = serve(left);
  expect(sql('SELECT row FROM events').flat()).toEqual(rows);
  expect(warnings).toEqual([expect.stringContaining('1 torn line')]);
});

test("a uevent's receipt waits with its error, and reaches its own device under a daemon for another", () => {
  const card = { name: 'card0', backend: 'i915', slices: 1, banks: 4 };
  const receipt = { seqnum: 4711, sender: 'KERNEL', uptime: 12.5 };
  const { fail, block, ledger, kill } = serve(undefined, card);
  block();
  ledger.confirmReset([fail(5, { foundBy: 'uevent', reset: null, uevent: { receipt, live: false } })], 'render');
  expect([5, 6].map((row) => ledger.store.batch.hasUevent({ ...PLACE, row }, receipt))).toEqual([true, false]);
  const { sql, database, device } = serve(kill());
  expect(sql('SELECT name, row, reset, resets FROM events JOIN devices ON devices.id = device')).toEqual([
    ['card0', 5, 'render', 1],
  ]);
  expect(sql('SELECT device, row, seqnum, uptime FROM counted_uevents')).toEqual([[1, 5, 4711, 12.5]]);
  expect(checkHistory(database, [device])).toEqual([]);
});

test('a file that is removed is made anew, with its lines and its reserve', () => {
  const { stateDir, ledger, fail, block, kill } = serve();
  const path = join(stateDir, 'backlog');
  const afterKill = () => serve(kill()).sql('SELECT row FROM events').flat();
  block();
  fail(1);
  rmSync(path);
  fail(2);
  expect(afterKill()).toEqual([1, 2]);
  rmSync(path);
  ledger.catchUp();
  expect([afterKill(), statSync(path).size]).toEqual([[1, 2], 2 * 2 ** 20]);
});

test('the reserve holds 15,000 errors', () => {
  const { stateDir, fail, block } = serve();
  const path = join(stateDir, 'backlog');
  for (let row = 0; row < 100; row++) fail(row);
  block();
  fail(2047, { raw: 0x1f_ff_ff, foundBy: 'interrupt' });
  expect(statSync(path).size / readFileSync(path).indexOf(0)).toBeGreaterThan(15_000);
});
