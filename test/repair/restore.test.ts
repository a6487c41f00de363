// What `restore` and `backup` find when they compare two histories, against plain lists of errors.
import { copyFileSync, existsSync, readdirSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import Sqlite from 'better-sqlite3';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { listDevices, simulatedDevice } from '../../src/history/devices.js';
import { useCard } from '../../src/history/store/cards.js';
import { readHistory } from '../../src/history/store/database.js';
import { acknowledge } from '../../src/history/upkeep/acknowledge.js';
import { backUp, backUpRotating } from '../../src/history/upkeep/backup.js';
import { checkHistory } from '../../src/history/upkeep/check.js';
import { pruneEvents } from '../../src/history/upkeep/prune.js';
import { forget } from '../../src/repair/forget.js';
import { restoreHistory } from '../../src/repair/restore.js';
import { salvage } from '../../src/repair/salvage.js';
import { l3dpf, l3dpfJson, ROOT, temporaryFolder } from '../support/command.js';
import { kernelLine } from '../support/logs.js';
import { DAY, recorded } from '../support/recorded.js';

const restore = (stateDir, file, keepNewer) => restoreHistory(stateDir, file, () => ({ release() {} }), { keepNewer });
const newFile = () => join(temporaryFolder(), 'backup.db');
const ROW_1 = { slice: 0, bank: 1, subbank: 2, row: 1 };

function ask(path: string, sql: string) {
  const database = new Sqlite(path, { readonly: true });
  const rows = database.prepare(sql).raw().all();
  database.close();
  return rows;
}

/** Errors up to half a day apart, some in the same millisecond and some in a spare, and then perhaps a pruning. */
const stretch = fc.record({
  errors: fc.array(fc.tuple(fc.nat(3), fc.constantFrom(0, 1, DAY / 2), fc.boolean()), { minLength: 1, maxLength: 12 }),
  keepPerRow: fc.option(fc.nat(3), { freq: 2 }),
});

function live({ database, clock, fail, ledger }, { errors, keepPerRow }) {
  clock.now++;
  const list = errors.map(([row, pause, inSpare]) => {
    clock.now += pause;
    const spare = ledger.slots(ROW_1).indexOf(row);
    fail(1, 2, row, 1, inSpare && spare >= 0 ? spare : null);
    return `${row} ${new Date(clock.now).toISOString().slice(0, 10)}`;
  });
  if (keepPerRow !== null) Array.from(pruneEvents(database, { keepPerRow }));
  return list;
}

test('whether the history went on from the backup or began anew, its newer errors are found, and kept once', async () => {
  const property = fc.asyncProperty(stretch, stretch, fc.boolean(), async (first, second, lost) => {
    let history = recorded();
    const { stateDir, path, clock } = history;
    const file = newFile();
    const older = live(history, first);
    await backUp(history.database, file);
    if (lost) {
      history.database.close();
      rmSync(path);
      history = recorded(undefined, stateDir);
      history.clock.now = clock.now;
    }
    const newer = live(history, second);
    history.database.close();

    expect(await restore(stateDir, file, true)).toMatchObject({ kept: newer.length, dropped: 0, damaged: false });
    const byRowAndDay = `
      SELECT row || ' ' || date(time / 1000, 'unixepoch'), 1 FROM events UNION ALL
      SELECT row || ' ' || day, count FROM pruned_counts`;
    const found = ask(path, byRowAndDay).flatMap(([error, count]) => Array(count).fill(error));
    expect(found.sort()).toEqual([...older, ...newer].sort());
    const database = readHistory(path);
    expect(checkHistory(database, listDevices(database))).toEqual([]);
    database.close();
    expect(await restore(stateDir, file, false)).toMatchObject({ kept: 0, dropped: newer.length });
  });
  await fc.assert(property, { seed: 21, numRuns: Number(process.env.FUZZ_RUNS ?? 25) });
});

describe('restore --keep-newer', () => {
  test('of an earlier backup of the same history gives that history back, table by table', async () => {
    const { stateDir, path, database, fail, clock } = recorded();
    const file = newFile();
    fail(1, 2, 1, 3);
    await backUp(database, file);
    clock.now += DAY;
    fail(1, 2, 1, 2, 0);
    fail(1, 2, 2, 2);
    fail(1, 2, 3, 4);
    database.close();
    const other = recorded(simulatedDevice('gt1'), stateDir);
    other.fail(0, 0, 9);
    other.database.close();
    const tables = ['events', 'row_counts', 'spares', 'timeline'].map((table) => `SELECT * FROM ${table}`);
    const dump = () => [...tables, 'SELECT name, resets FROM devices ORDER BY last_used'].map((sql) => ask(path, sql));
    const before = dump();
    expect(await l3dpfJson(['restore', file, '--keep-newer'], { stateDir })).toMatchObject({ kept: 9, dropped: 0 });
    expect(dump()).toEqual(before);
  });

  test('reads them out of a history that SQLite refuses', async () => {
    const { stateDir, path, database, fail, clock } = recorded();
    const file = newFile();
    fail(1, 2, 1, 3);
    await backUp(database, file);
    clock.now++;
    fail(1, 2, 1, 7);
    database.close();
    writeFileSync(path, readFileSync(path).fill(0, 0, 1024));
    expect(await restore(stateDir, file, true)).toMatchObject({ kept: 7, damaged: true });
    expect(ask(path, 'SELECT count, (SELECT count(*) FROM events) FROM row_counts')).toEqual([[10, 10]]);
  });

  test('does not double the errors that a salvage could count and not date', async () => {
    const { stateDir, path, database, fail, clock } = recorded();
    const file = newFile();
    fail(1, 2, 1, 3);
    await backUp(database, file);
    clock.now++;
    fail(1, 2, 1, 2);
    database.exec('DELETE FROM events').close();
    expect((await salvage(stateDir)).lost.join()).toMatch(/5 errors is lost/);
    expect(await restore(stateDir, file, true)).toMatchObject({ kept: 2, matchedByDay: 3 });
    expect(ask(path, 'SELECT count, pruned FROM row_counts')).toEqual([[5, 2]]);
  });

  test('knows the errors that were imported from a log after the loss, though their times are cut', async () => {
    const { stateDir, path, database, fail, clock } = recorded({ name: 'card0', backend: 'i915', slices: 1, banks: 4 });
    const file = newFile();
    for (const _ of [1, 2]) {
      clock.now += 300;
      fail(1, 2, 1);
    }
    await backUp(database, file);
    database.close();
    rmSync(path);
    const line = (time) =>
      `2024-01-01T${time}+0000 host kernel: Parity error: Slice = 0, Row = 1, Bank = 1, Sub bank = 2.\n`;
    const input = ['00:00:00', '00:00:01', '00:00:02'].map(line).join('');
    await l3dpfJson(['import', '-', '--device', 'card0'], { stateDir, input });
    expect(await restore(stateDir, file, true)).toMatchObject({ kept: 1 });
    expect(ask(path, 'SELECT count FROM row_counts')).toEqual([[3]]);
  });

  test('keeps one import record of an error, though a longer log has changed it since the backup', async () => {
    const [stateDir, file] = [temporaryFolder(), newFile()];
    const line = (hour) => kernelLine(`2024-01-01T0${hour}:00:00+0000 host kernel: `);
    await l3dpfJson(['import', '-'], { stateDir, input: [1, 2].map(line).join('') });
    await l3dpfJson(['backup', file], { stateDir });
    await l3dpfJson(['import', '-'], { stateDir, input: [1, 2, 3].map(line).join('') });
    expect(await restore(stateDir, file, true)).toMatchObject({ kept: 1 });
    expect(ask(join(stateDir, 'history.db'), 'SELECT count(*) FROM import_records')).toEqual([[3]]);
  });

  test('knows a card that has taken over the imported errors', async () => {
    const card = { name: 'card0', backend: 'i915', slices: 1, banks: 4 };
    const { stateDir, path, database, fail } = recorded({ ...card, name: 'imported' });
    const file = newFile();
    fail(1, 2, 1, 3);
    await backUp(database, file);
    useCard(database, card);
    fail(1, 2, 2);
    expect(await backUp(database, copyOf(file))).toBe(null);
    database.close();
    expect(await restore(stateDir, file, true)).toMatchObject({ kept: 1 });
    expect(ask(path, 'SELECT name, sum(count) FROM devices JOIN row_counts ON device = id')).toEqual([['card0', 4]]);
  });

  test('takes a history and a backup of the released format', async () => {
    const [stateDir, released] = [temporaryFolder(), join(ROOT, 'fixtures/releases/0.1.0/history.db')];
    copyFileSync(released, join(stateDir, 'history.db'));
    const file = newFile();
    await l3dpfJson(['backup', file], { stateDir });
    expect(ask(file, 'PRAGMA user_version')).toEqual([[2]]);
    expect(await restore(stateDir, file, true)).toMatchObject({ kept: 0, damaged: false });
  });
});

test('a plain restore says what it drops, and its advice brings that back', async () => {
  const { stateDir, path, database, fail, clock } = recorded();
  const file = newFile();
  fail(1, 2, 1, 3);
  await backUp(database, file);
  clock.now++;
  fail(1, 2, 2, 7);
  database.close();
  const { stdout } = await l3dpf(['restore', file], { stateDir });
  const [, advice] = /dropped 7 errors that the backup lacks; `l3dpf (.* --keep-newer)`/.exec(stdout);
  await l3dpfJson(advice.split(' '), { stateDir });
  expect(ask(path, 'SELECT row, count FROM row_counts')).toEqual([
    [1, 3],
    [2, 7],
  ]);
});

function copyOf(file: string) {
  const copy = newFile();
  copyFileSync(file, copy);
  return copy;
}

describe('an older backup', () => {
  test('is replaced when its errors were only pruned or forgotten', async () => {
    const { database, device, fail } = recorded();
    const file = newFile();
    fail(1, 2, 1, 3);
    fail(1, 2, 2, 3);
    await backUp(database, file);
    Array.from(pruneEvents(database, { keepPerRow: 1 }));
    expect(await backUp(database, file)).toBe(null);
    forget(database, device, ROW_1, 'test');
    expect(await backUp(database, file)).toBe(null);
  });

  test('of another history is kept, even if that one has forgotten fewer errors of the same row', async () => {
    const [one, other, file] = [recorded(), recorded(), newFile()];
    one.fail(1, 2, 1, 3);
    await backUp(one.database, file);
    const bytes = readFileSync(file);
    other.fail(1, 2, 1, 2);
    forget(other.database, other.device, null, 'test');
    const { stdout } = await l3dpf(['backup', file], { stateDir: other.stateDir });
    const [, kept] = /has 3 errors that the new one lacks, so it is kept as (.*)\n/.exec(stdout);
    expect(readFileSync(kept).equals(bytes)).toBe(true);
  });

  test('from before an acknowledged loss is kept by the schedule, but only the last one', async () => {
    const { stateDir, path, database, fail } = recorded();
    const folder = join(stateDir, 'backups');
    for (const row of [1, 2, 3]) {
      fail(1, 2, row);
      await backUpRotating(database, folder, 3);
    }
    database.close();
    truncateSync(path);
    const anew = recorded(undefined, stateDir);
    acknowledge(anew.database, anew.device, {});
    const runs = [];
    for (let run = 0; run < 5; run++) runs.push(await backUpRotating(anew.database, folder, 3));
    const kept = runs.flatMap((run) => run.kept);
    expect(kept.map(({ errors, file }) => [errors, existsSync(file)])).toEqual([[3, true]]);
    const left = [kept[0].file, ...runs.slice(2).map((run) => run.path)];
    expect(readdirSync(folder).sort()).toEqual(left.map((file) => basename(file)));
  });
});
