// backup and restore, through the built command.
import {
  existsSync,
  linkSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import Sqlite from 'better-sqlite3';
import { describe, expect, onTestFinished, test } from 'vitest';
import { lockStateFolder } from '../../src/daemon/state/lock.js';
import { backUp } from '../../src/history/upkeep/backup.js';
import { l3dpf, l3dpfJson, temporaryFile, temporaryFolder } from '../support/command.js';
import { contentsOf, recorded, writeAndDie } from '../support/recorded.js';

function valueIn(path: string, query = 'SELECT total(count) FROM row_counts') {
  const database = new Sqlite(path, { readonly: true });
  const value = database.prepare(query).pluck().get();
  database.close();
  return value;
}

/** A backup with 3 errors, of a history that has gone on to 5 and been closed. */
async function backedUp() {
  const history = recorded();
  const file = join(temporaryFolder(), 'backup.db');
  history.fail(1, 2, 100, 3);
  await backUp(history.database, file);
  history.fail(1, 2, 100, 2);
  history.database.close();
  return { ...history, file };
}

describe('backup', () => {
  test('takes in what is still in the log, and may replace an empty file or an earlier backup', async () => {
    const { stateDir, fail } = recorded();
    const file = temporaryFile("it's a ?copy.db", '');
    for (const errors of [1, 2]) {
      fail(1, 2, 100);
      expect(await l3dpfJson(['backup', file], { stateDir })).toEqual({ file, bytes: readFileSync(file).length });
      expect(valueIn(file)).toBe(errors);
    }
  });

  test('writes over nothing else', async () => {
    const { stateDir, path } = await backedUp();
    const other = (await backedUp()).path;
    const folder = temporaryFolder();
    symlinkSync(path, join(folder, 'soft'));
    linkSync(path, join(folder, 'hard'));
    writeFileSync(join(folder, 'notes'), 'mine');
    const everything = () => [contentsOf(stateDir), contentsOf(folder), readFileSync(other).toString('base64')];
    const before = everything();
    const own = [path, `${path}-wal`, ...['daemon.json', 'silicon-gt1.json'].map((name) => join(stateDir, name))];
    for (const file of [
      ...own,
      other,
      folder,
      '-',
      ...['soft', 'hard', 'notes', 'no/such'].map((n) => join(folder, n)),
    ]) {
      const { status, stderr } = await l3dpf(['backup', file], { stateDir });
      expect([file, status, stderr]).toEqual([file, 2, expect.stringMatching(/^l3dpf: .*: .*\n$/)]);
    }
    expect(everything()).toEqual(before);
  });
});

describe('restore', () => {
  test('keeps the replaced history with its log, and none of that log reaches the new one', async () => {
    const { stateDir, path, file } = await backedUp();
    writeAndDie(path, 'UPDATE row_counts SET count = 99');
    const original = readFileSync(file);
    const { replaced } = await l3dpfJson(['restore', file], { stateDir });
    expect(readdirSync(stateDir).filter((name) => name.startsWith('history'))).toEqual(['history.db']);
    expect([valueIn(path), valueIn(replaced), valueIn(path, 'PRAGMA journal_mode')]).toEqual([3, 99, 'wal']);
    expect(readFileSync(file).equals(original)).toBe(true);
  });

  test.each([
    ['corrupt', (path) => writeFileSync(path, 'rubbish'.repeat(99)), true],
    ['missing, with its log left behind', (path) => [writeAndDie(path, 'DELETE FROM row_counts'), rmSync(path)], false],
    ['missing, with its folder', (path) => rmSync(join(path, '..'), { recursive: true }), false],
  ])('works when the history is %s', async (_, spoil, kept) => {
    const { stateDir, path, file } = await backedUp();
    spoil(path);
    const { replaced } = await l3dpfJson(['restore', file], { stateDir });
    expect([valueIn(path), replaced !== null && existsSync(replaced)]).toEqual([3, kept]);
  });

  test('is refused while the state folder is taken', async () => {
    const { stateDir, path, file } = await backedUp();
    onTestFinished(lockStateFolder(stateDir).release);
    expect(await l3dpf(['restore', file], { stateDir })).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/stop it/),
    });
    expect(valueIn(path)).toBe(5);
  });

  const run = (sql) => (file) => new Sqlite(file).exec(sql).close();
  const wreckIndex = (file) => {
    const start = valueIn(file, "SELECT pgoffset FROM dbstat WHERE name = 'events_by_row'");
    writeFileSync(file, readFileSync(file).fill(0xff, start, start + 100));
  };
  test.each([
    ['missing', rmSync, /there is no file/],
    ['empty', (file) => truncateSync(file), /is empty/],
    ['compressed', (file) => writeFileSync(file, gzipSync(readFileSync(file))), /uncompressed/],
    ['cut short', (file) => truncateSync(file, 8192), /is damaged/],
    ['wrecked inside', wreckIndex, /is damaged/],
    ['short of an event', run('DELETE FROM events WHERE id = 1'), /is damaged.*count of 3/],
    ['short of a table', run('DROP TABLE row_counts'), /is damaged/],
    ['newer', run('PRAGMA user_version = 999'), /newer l3dpf/],
    ["another program's", run('PRAGMA application_id = 1'), /other program's database: name an/],
  ])('a backup that is %s is refused, and nothing changes', async (_, spoil, message) => {
    const { stateDir, file } = await backedUp();
    spoil(file);
    const before = contentsOf(stateDir);
    expect(await l3dpf(['restore', file], { stateDir })).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(message),
    });
    expect(contentsOf(stateDir)).toEqual(before);
  });
});
