import { copyFileSync, existsSync, readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import Sqlite from 'better-sqlite3';
import { describe, expect, test } from 'vitest';
import { editHistory, formatOf, historyPath, openHistory, readHistory } from '../../src/history/store/database.js';
import { migrate, shippedMigrations } from '../../src/history/store/migrations.js';
import { AbsentError, InputError } from '../../src/text/refusal.js';
import { ROOT, temporaryFile, temporaryFolder } from '../support/command.js';
import { contentsOf, recorded, writeAndDie } from '../support/recorded.js';

const migration = (sql: string) => pathToFileURL(temporaryFile('step.sql', sql));

test('a new history is durable, strict and marked as ours', () => {
  const database = openHistory(historyPath(temporaryFolder()));
  const settings = ['journal_mode', 'synchronous', 'user_version'].map((name) =>
    database.pragma(name, { simple: true }),
  );
  expect(settings).toEqual(['wal', 2, shippedMigrations().length]);
  const lax = database
    .prepare("SELECT name FROM pragma_table_list WHERE type = 'table' AND NOT strict AND name NOT LIKE 'sqlite%'")
    .all();
  expect(lax).toEqual([]);
  database.close();
  expect(readFileSync(database.name).toString('latin1', 68, 72)).toBe('L3DP');
});

test('when one migration fails none is applied, and the next attempt starts from the same place', () => {
  const { database, fail, sql } = recorded();
  fail(1, 2, 100);
  const shipped = shippedMigrations();
  const good = migration('CREATE TABLE later (x INTEGER); UPDATE row_counts SET count = count + 10');
  const state = () => ['PRAGMA user_version', 'SELECT count FROM row_counts', 'PRAGMA table_list(later)'].map(sql);
  const before = state();
  expect(() => migrate(database, [...shipped, good, migration('DELETE FROM events; NONSENSE')])).toThrow(/NONSENSE/);
  expect(state()).toEqual(before);
  expect(sql('SELECT count(*) FROM events')).toEqual([[1]]);
  for (let run = 0; run < 2; run++) migrate(database, [...shipped, good]);
  expect(state().slice(0, 2)).toEqual([[[shipped.length + 1]], [[11]]]);
});

test.each([readHistory, editHistory])('%o makes no history where there is none', (open) => {
  const path = historyPath(temporaryFolder());
  expect(() => open(path)).toThrow(AbsentError);
  expect(existsSync(path)).toBe(false);
});

test('an older history that is too large for memory is read from a temporary copy, which has no name', () => {
  const path = historyPath(temporaryFolder());
  copyFileSync(join(ROOT, 'fixtures/releases/0.1.0/history.db'), path);
  truncateSync(path, 300 * 2 ** 20);
  const copy = readHistory(path);
  expect([copy.memory, existsSync(dirname(copy.name)), copy.path]).toEqual([false, false, path]);
  expect(copy.prepare('SELECT sum(count), (SELECT count(*) > 0 FROM timeline) FROM row_counts').raw().get()).toEqual([
    7, 1,
  ]);
  copy.close();
  expect(formatOf(path)).toBe(2);
});

const UNFIT: [string, (path: string) => void, RegExp][] = [
  ['a newer history', (path) => new Sqlite(path).exec('PRAGMA user_version = 999').close(), /newer l3dpf.*upgrade/],
  ['a newer history in its log', (path) => writeAndDie(path, 'PRAGMA user_version = 999'), /newer l3dpf/],
  ["another program's database", (path) => writeAndDie(path, 'PRAGMA application_id = 7'), /other program's/],
  ['a text file', (path) => writeFileSync(path, 'notes\n'.repeat(100)), /corrupt.*restore/],
  ['a cut file', (path) => writeFileSync(path, readFileSync(path).subarray(0, 5000)), /corrupt.*restore/],
  ['a wrecked schema', (path) => writeFileSync(path, readFileSync(path).fill(0xff, 100, 1000)), /corrupt.*restore/],
];

describe.each(UNFIT)('%s', (_, spoil, message) => {
  test('is refused for every use, and not one byte changes', () => {
    const { database, path, fail } = recorded();
    fail(1, 2, 100);
    database.close();
    spoil(path);
    const before = contentsOf(dirname(path));
    for (const open of [openHistory, readHistory, editHistory]) {
      expect(() => open(path)).toThrow(message);
      expect(() => open(path)).toThrow(InputError);
    }
    expect(contentsOf(dirname(path))).toEqual(before);
  });
});
