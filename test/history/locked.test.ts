// The ledger over a real file that another writer has locked, or that cannot grow.
import Sqlite from 'better-sqlite3';
import { expect, onTestFinished, test } from 'vitest';
import { listRows } from '../../src/history/queries/rows.js';
import { readStatus } from '../../src/history/queries/status.js';
import { errorsByDay } from '../../src/history/queries/summary.js';
import { checkHistory } from '../../src/history/upkeep/check.js';
import { DAY, recorded } from '../support/recorded.js';

const SUBBANK = { slice: 0, bank: 1, subbank: 2 };

function withRival() {
  const history = recorded();
  history.database.pragma('busy_timeout = 0');
  const rival = new Sqlite(history.path);
  onTestFinished(() => void rival.close());
  return { ...history, rival };
}

test('under a lock rows are still remapped, the queue is bounded, and every error is written afterwards', () => {
  const { database, device, ledger, clock, fail, sql, rival } = withRival();
  fail(1, 2, 5);
  rival.exec('BEGIN IMMEDIATE');
  expect(fail(1, 2, 6, 9000)[0]).toMatchObject({ id: null, action: 'remapped', spare: 1 });
  clock.now += DAY;
  fail(1, 2, 7, 4000);
  fail(1, 2, 7, 3, 0);
  expect(ledger.slots(SUBBANK)).toEqual([7, 6]);
  expect([ledger.catchUp(), ledger.store.pending, ledger.store.trouble]).toEqual([false, 13_003, 'database is locked']);

  rival.exec('COMMIT');
  ledger.catchUp();
  expect([ledger.store.pending, ledger.store.trouble]).toEqual([0, null]);
  expect(sql('SELECT count(*) FROM events')).toEqual([[10_001]]);
  const rows = listRows(database, device).map(({ row, count, spare }) => [row, count, spare]);
  expect(rows).toEqual([
    [6, 9000, 1],
    [7, 4003, 0],
    [5, 1, null],
  ]);
  expect(errorsByDay(database, device).map(({ errors }) => errors)).toEqual([9001, 4003]);
  expect(readStatus(database, device)).toMatchObject({
    errors: 13_004,
    resets: 13_004,
    reasons: [expect.stringMatching(/spare 0.*3 errors/)],
  });
  expect(checkHistory(database, [device])).toEqual([]);
  expect(fail(1, 2, 6)[0].id).toBe(10_002);
});

test('a write that fails half way counts nothing twice when it is tried again', () => {
  const { database, device, ledger, fail, sql } = recorded();
  database.pragma(`max_page_count = ${sql('PRAGMA page_count')[0][0] + 2}`);
  fail(1, 2, 5, 1000);
  ledger.catchUp();
  expect(ledger.store.trouble).toMatch(/full/);
  database.pragma('max_page_count = 1000000');
  ledger.catchUp();
  expect(sql('SELECT count(*), max(id) FROM events')).toEqual([[1000, 1000]]);
  expect(readStatus(database, device)).toMatchObject({ errors: 1000, resets: 1000 });
  expect(checkHistory(database, [device])).toEqual([]);
});

test('a reader that never finishes holds up no write', () => {
  const { fail, rival } = withRival();
  rival.exec('BEGIN; SELECT count(*) FROM events');
  expect(fail(1, 2, 5, 1500).at(-1).id).toBe(1500);
});
