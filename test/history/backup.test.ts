import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { Connection } from '../../src/history/store/database.js';
import { backUp, backUpRotating } from '../../src/history/upkeep/backup.js';
import { checkHistory } from '../../src/history/upkeep/check.js';
import { l3dpfJson, temporaryFolder } from '../support/command.js';
import { recorded } from '../support/recorded.js';

test('a backup ends although errors keep arriving, and is one whole file from one moment', async () => {
  const { stateDir, database, device, fail } = recorded();
  database.exec('CREATE TABLE ballast AS SELECT zeroblob(4000000)');
  fail(1, 2, 100, 10);
  const folder = temporaryFolder();
  let done = false;
  const copying = l3dpfJson(['backup', join(folder, 'copy.db')], { stateDir }).finally(() => {
    done = true;
  });
  let errors = 10;
  for (; !done; errors++) await sleep(1, fail(errors % 4, errors % 8, errors % 2048));
  await copying;
  const copy = new Connection(join(folder, 'copy.db'), { readonly: true });
  const copied = copy.prepare('SELECT count(*) FROM events').pluck().get();
  expect(copied).toBeGreaterThanOrEqual(10);
  expect(copied).toBeLessThan(errors - 5);
  expect(checkHistory(copy, [device])).toEqual([]);
  expect(readdirSync(folder)).toEqual(['copy.db']);
  copy.close();
});

test('a backup that fails leaves nothing behind', async () => {
  const folder = temporaryFolder();
  mkdirSync(join(folder, 'taken'));
  await expect(backUp(recorded().database, join(folder, 'taken'))).rejects.toThrow(/EISDIR/);
  expect(readdirSync(folder)).toEqual(['taken']);
});

test('rotation keeps the newest, and removes only its own', async () => {
  const { database } = recorded();
  const folder = temporaryFolder();
  const strangers = ['history.db', 'history-2020.db', 'history-20200101T000000.000Z.db.keep', 'notes'];
  for (const name of [...strangers, 'history-20200101T000000.000Z.db.77.partial'])
    writeFileSync(join(folder, name), '');
  const made = [];
  for (let run = 0; run < 4; run++) made.push(basename((await backUpRotating(database, folder, 2)).path));
  expect(readdirSync(folder).sort()).toEqual([...strangers, ...made.slice(2)].sort());
});

test('a copy of a corrupt history does not push out a good backup', async () => {
  const { database, path, fail, sql } = recorded();
  const folder = temporaryFolder();
  fail(1, 2, 100);
  const good = (await backUpRotating(database, folder, 1)).path;
  const [[start]] = sql("SELECT pgoffset FROM dbstat WHERE name = 'events'");
  database.close();
  writeFileSync(path, readFileSync(path).fill(0xff, start, start + 100));
  await expect(backUpRotating(recorded(undefined, dirname(path)).database, folder, 1)).rejects.toThrow(
    /history.db is corrupt/,
  );
  expect(readdirSync(folder)).toEqual([basename(good)]);
});

test('rotation keeps the new backup after the clock has gone back', async () => {
  const folder = temporaryFolder();
  writeFileSync(join(folder, 'history-99990101T000000.000Z.db'), '');
  const made = (await backUpRotating(recorded().database, folder, 1)).path;
  expect(readdirSync(folder)).toEqual([basename(made)]);
});
