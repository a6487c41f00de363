// Real history files with errors in them.
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { simulatedDevice } from '../../src/history/devices.js';
import { historyPath, openHistory } from '../../src/history/store/database.js';
import { ConnectionDisk } from '../../src/history/store/disk.js';
import { Store } from '../../src/history/store/store.js';
import { Ledger } from '../../src/repair/ledger.js';
import { temporaryFolder } from './command.js';

export const DAY = 86_400_000;
export const NEW_YEAR = Date.UTC(2024, 0, 1);

/** A state folder whose history is open until the test ends. `fail` records errors as a driver does. */
export function recorded(description = simulatedDevice('gt2'), stateDir = temporaryFolder()) {
  const path = historyPath(stateDir);
  const database = openHistory(path);
  onTestFinished(() => void database.close());
  // These tests are about what is written, so they need not wait for the disk.
  database.pragma('synchronous = OFF');
  const store = new Store(new ConnectionDisk(database), description);
  const { device, tables } = store;
  const clock = { now: NEW_YEAR };
  const ledger = new Ledger(store, () => clock.now);
  const fail = (bank: number, subbank: number, row: number, times = 1, failedSpare: number | null = null) =>
    Array.from({ length: times }, () =>
      ledger.record({ slice: 0, bank, subbank, row, raw: 0x2080, foundBy: 'interrupt', failedSpare, reset: 'render' }),
    );
  const sql = (query: string) => database.prepare(query).raw().all();
  return { stateDir, path, database, device, store, tables, ledger, clock, fail, sql };
}

/** Every file of a folder, byte for byte, but for SQLite's shared memory and an empty log, which any reader makes. */
export function contentsOf(folder: string) {
  const files = readdirSync(folder).map((name) => [name, readFileSync(join(folder, name)).toString('base64')]);
  return Object.fromEntries(files.filter(([name, bytes]) => !name.endsWith('-shm') && bytes !== ''));
}

/** Runs SQL in a process that then dies, which leaves its commits in the write-ahead log. */
export function writeAndDie(path: string, sql: string) {
  const script = `new (require('better-sqlite3'))(process.argv[1]).exec(process.argv[2]); process.kill(process.pid, 9)`;
  try {
    execFileSync(process.execPath, ['-e', script, path, sql]);
  } catch (error) {
    if (error.signal !== 'SIGKILL') throw error;
  }
}
