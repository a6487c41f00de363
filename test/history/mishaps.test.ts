// What people do to the files of a state folder, under a daemon and between its runs.
import { copyFileSync, cpSync, readFileSync, renameSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import Sqlite from 'better-sqlite3';
import { describe, expect, onTestFinished, test } from 'vitest';
import { Storage } from '../../src/daemon/state/storage.js';
import { simulatedDevice } from '../../src/history/devices.js';
import { closing } from '../../src/history/store/connection.js';
import { openHistory, readHistory } from '../../src/history/store/database.js';
import { FileWatch } from '../../src/history/store/file-watch.js';
import { Store } from '../../src/history/store/store.js';
import { backUp } from '../../src/history/upkeep/backup.js';
import { findDamage } from '../../src/history/upkeep/check.js';
import { compact } from '../../src/history/upkeep/compact.js';
import { pruneEvents } from '../../src/history/upkeep/prune.js';
import { Ledger } from '../../src/repair/ledger.js';
import { restoreHistory } from '../../src/repair/restore.js';
import { l3dpf, l3dpfJson, temporaryFolder } from '../support/command.js';
import { eventually, startDaemon } from '../support/daemon.js';
import { contentsOf, recorded } from '../support/recorded.js';

/** A daemon's storage with no GPU. `tick` is its second, and `kill` gives the folder that a kill would leave. */
function serve(stateDir = temporaryFolder()) {
  const warnings = [];
  const storage = new Storage(stateDir, { warn: (text) => warnings.push(text) });
  onTestFinished(() => storage.close());
  const store = new Store(storage.disk, simulatedDevice('gt2'));
  store.database.pragma('synchronous = OFF');
  const ledger = new Ledger(store, Date.now);
  return {
    ...{ stateDir, store, warnings, path: join(stateDir, 'history.db') },
    fail(first: number, errors = 1) {
      for (let row = first; row < first + errors; row++) {
        const place = { slice: 0, bank: 1, subbank: 2, row: row % 2000 };
        ledger.record({ ...place, raw: 7, foundBy: 'poll', failedSpare: null, reset: 'render' });
      }
    },
    tick: () => ledger.catchUp(),
    stop: () => [ledger.catchUp(), storage.close()],
    kill() {
      const copy = temporaryFolder();
      cpSync(stateDir, copy, { recursive: true });
      return copy;
    },
    followAdvice: (backup = /restore (\S+) --keep-newer/.exec(store.trouble)[1], keepNewer = true) =>
      restoreHistory(stateDir, backup, () => ({ release() {} }), { keepNewer }),
  };
}

/** The errors and the events that the next daemon finds, in a history that must be sound. */
function found(stateDir: string) {
  const { store, stop } = serve(stateDir);
  expect([store.trouble, findDamage(store.database)]).toEqual([null, null]);
  const totals = store.database
    .prepare('SELECT total(count), (SELECT count(*) FROM events) FROM row_counts')
    .raw()
    .get();
  stop();
  return totals;
}

const halve = (path: string) => truncateSync(path, statSync(path).size / 2);

/** A stopped daemon's folder, with so many errors from that row on. */
function stopped(first: number, errors: number) {
  const daemon = serve();
  daemon.fail(first, errors);
  daemon.stop();
  return daemon;
}

describe('history.db, changed in place under the daemon,', () => {
  test.each([
    ['cut to half', halve],
    ['emptied', (path) => truncateSync(path)],
    ['overwritten by a smaller history', (path) => copyFileSync(stopped(500, 2).path, path)],
    ['overwritten by a larger history', (path) => copyFileSync(stopped(500, 900).path, path)],
  ])('is noticed when %s, and the advice brings back every event', async (how, spoil) => {
    const daemon = serve(stopped(0, 300).stateDir);
    daemon.fail(300, 5);
    spoil(daemon.path);
    await sleep(20);
    daemon.fail(305, 2);
    expect(daemon.store).toMatchObject({ state: 'spooling', pending: 2, trouble: expect.stringMatching(/cut short/) });
    daemon.stop();
    if (how.includes('larger')) expect(closing(readHistory(daemon.path), findDamage)).toBe(null);
    await daemon.followAdvice(undefined, !how.startsWith('overwritten'));
    expect(found(daemon.stateDir)).toEqual([307, 307]);
  });

  test('keeps its counts even when no copy can be made', async () => {
    const daemon = serve();
    const backup = join(temporaryFolder(), 'backup.db');
    daemon.fail(0, 3);
    await backUp(daemon.store.database, backup);
    daemon.fail(0, 600);
    daemon.tick();
    // As for a history that is larger than the cache.
    daemon.store.database.pragma('shrink_memory');
    halve(daemon.path);
    daemon.tick();
    expect(daemon.store.trouble).toMatch(/cut short.*salvage/);
    daemon.fail(0, 2);
    daemon.stop();
    await daemon.followAdvice(backup, false);
    expect(found(daemon.stateDir)).toEqual([605, 5]);
  });

  test("is not suspected after another program's commits, checkpoints and VACUUM", () => {
    const { store, path, fail, tick } = serve();
    const other = new Sqlite(path);
    onTestFinished(() => void other.close());
    fail(0, 1500);
    [...pruneEvents(store.database, { keepTotal: 10 })];
    tick();
    for (const sql of ['UPDATE devices SET resets = 0', 'SELECT 1', 'VACUUM']) {
      other.exec(`${sql}; PRAGMA wal_checkpoint(TRUNCATE)`);
      fail(0, 100);
      tick();
      expect([store.state, store.trouble]).toEqual(['direct', null]);
    }
  });

  test('makes the health of a real daemon fail', async () => {
    const daemon = await startDaemon();
    await daemon.inject(0, 0, 1);
    halve(join(daemon.stateDir, 'history.db'));
    await eventually(() => daemon.log().some(({ msg }) => /^health is now failing.*cut short/.test(msg)));
    expect(await daemon.json('status')).toMatchObject({ health: 'failing', errors: 1 });
  });
});

describe('history.db, moved away and back,', () => {
  test.each(['after the daemon has stopped', 'while it runs'])('has every error %s', (when) => {
    const { stateDir, store, path, fail, tick, stop } = serve();
    fail(0, 3);
    tick();
    fail(3, 14);
    renameSync(path, `${path}.away`);
    fail(17, 3);
    if (when === 'while it runs') expect([tick(), store.state]).toEqual([false, 'spooling']);
    else stop();
    renameSync(`${path}.away`, path);
    if (when === 'while it runs') {
      tick();
      expect(store).toMatchObject({ state: 'direct', trouble: null, pending: 0 });
      stop();
    }
    expect(found(stateDir)).toEqual([20, 20]);
  });
});

test.each([
  ['emptied', (path) => truncateSync(path)],
  ['filled with NULs', (path) => writeFileSync(path, Buffer.alloc(2 * 2 ** 20))],
])('a backlog file that is %s is written anew, with a warning', (_, spoil) => {
  const { stateDir, store, warnings, fail, tick, kill } = serve();
  store.database.pragma('query_only = ON');
  fail(0, 3);
  spoil(join(stateDir, 'backlog'));
  tick();
  expect([warnings, found(kill())]).toEqual([[expect.stringMatching(/backlog has been removed or emptied/)], [3, 3]]);
  spoil(join(stateDir, 'backlog'));
  fail(3);
  expect(found(kill())).toEqual([4, 4]);
});

describe("a killed daemon's log", () => {
  function killed(checkpointed: number) {
    const { fail, tick, kill } = serve();
    fail(0, checkpointed);
    tick();
    fail(checkpointed, 4);
    return kill();
  }

  async function backupOf(errors: number) {
    const { store, fail } = serve();
    const backup = join(temporaryFolder(), 'backup.db');
    fail(1000, errors);
    await backUp(store.database, backup);
    return backup;
  }

  test.each([0, 3, 400])('is applied to its own history of %i errors', (errors) => {
    expect(found(killed(errors))).toEqual([errors + 4, errors + 4]);
  });

  test.each([
    [0, 1],
    [0, 9],
    [3, 3],
    [3, 400],
    [400, 3],
    [400, 400],
  ])('after %i errors is refused beside another history or backup of %i, and nothing changes', async (ours, theirs) => {
    for (const other of [stopped(1000, theirs).path, await backupOf(theirs)]) {
      const stateDir = killed(ours);
      const path = join(stateDir, 'history.db');
      copyFileSync(other, path);
      const before = contentsOf(stateDir);
      for (const open of [readHistory, openHistory])
        expect(() => open(path)).toThrow(/-wal was left by another history/);
      expect(contentsOf(stateDir)).toEqual(before);
      renameSync(`${path}-wal`, join(stateDir, 'old-log'));
      expect(found(stateDir)).toEqual([theirs, theirs]);
    }
  });

  test('with a bad frame before good commits is refused, and kept for salvage', async () => {
    const stateDir = killed(3);
    const log = join(stateDir, 'history.db-wal');
    const bytes = readFileSync(log);
    bytes[100] ^= 1;
    writeFileSync(log, bytes);
    const refused = { status: 2, stderr: expect.stringMatching(/bad frame.*salvage/) };
    for (const words of [['rows'], ['daemon', '--port', 0]])
      expect(await l3dpf(words, { stateDir })).toMatchObject(refused);
    expect(readFileSync(log).equals(bytes)).toBe(true);
    expect((await l3dpfJson(['salvage'], { stateDir })).errors).toBe(7);
  });
});

test('errors that come while pruning gives space back wait in the backlog file, and that is no trouble', async () => {
  const { store, path, fail, tick, kill } = serve();
  fail(0, 1500);
  [...pruneEvents(store.database, { keepTotal: 10 })];
  await store.duringUpkeep(async () => {
    const vacuum = new Sqlite(path).exec('BEGIN IMMEDIATE');
    fail(0, 2);
    tick();
    expect(store).toMatchObject({ state: 'spooling', trouble: null, pending: 2, unsaved: 0 });
    vacuum.close();
    expect(await compact(store.database, 0.1)).toBeGreaterThan(0);
  });
  tick();
  expect(store).toMatchObject({ state: 'direct', trouble: null, pending: 0 });
  expect(found(kill())).toEqual([1502, 12]);
});

test('a cut is noticed even if a checkpoint has grown the file back', () => {
  const { database, path, fail } = recorded();
  for (let row = 0; row < 300; row++) fail(1, 2, row);
  const watch = new FileWatch(database);
  for (let row = 0; row < 100; row++) fail(3, 4, row);
  const { size } = statSync(path);
  expect(watch.check()).toBeNull();
  truncateSync(path, size >> 1);
  watch.checkpoint();
  expect(statSync(path).size).toBeGreaterThanOrEqual(size);
  expect(watch.check()).toBe('overwritten');
});
