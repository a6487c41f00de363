// Copies a history while it is in use.
import { type FileHandle, mkdir, open, readdir, rename, rm, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { CorruptFile, type Database, inspectHistory, openHistory } from './database.js';
import { removeDatabase } from './files.js';
import { quickCheck } from './quick-check.js';

const ROTATED = /^history-\d{8}T\d{6}\.\d{3}Z\.db$/;
const ABANDONED = /^history-\d{8}T\d{6}\.\d{3}Z\.db\.\d+\.partial(-wal|-shm|-journal)?$/;
const SYNC_EVERY_MS = 10;

/** Writes the history, as it is now, to one self-contained file. It appears whole and sound, or not at all. */
export async function backUp(database: Database, path: string): Promise<void> {
  const partial = `${path}.${process.pid}.partial`;
  const tidy = (): void => removeDatabase(partial);
  tidy();
  const file = await open(partial, 'wx', (await stat(database.name)).mode | 0o600);
  process.once('exit', tidy);
  try {
    await syncDuring(file, copySnapshot(database.name, partial));
    leaveWal(partial);
    // Otherwise copies of a corrupt history would push out the good backups.
    const damage = await quickCheck(partial);
    if (damage) throw new CorruptFile(database.name, damage);
    await rename(partial, path);
    await syncFolder(dirname(path));
  } finally {
    await file.close();
    process.off('exit', tidy);
    tidy();
  }
}

/** Adds a backup named after the time, and gives its path. Of the files so named, only the `keep` newest stay. */
export async function backUpRotating(database: Database, folder: string, keep: number): Promise<string> {
  const name = `history-${timeStamp()}.db`;
  await mkdir(folder, { recursive: true });
  await backUp(database, join(folder, name));
  // The new one stays even if the clock has gone back.
  const others = (await readdir(folder)).filter((other) => other !== name);
  const newestFirst = others
    .filter((other) => ROTATED.test(other))
    .sort()
    .reverse();
  const unwanted = [...newestFirst.slice(Math.max(keep - 1, 0)), ...others.filter((other) => ABANDONED.test(other))];
  for (const other of unwanted) await rm(join(folder, other), { force: true });
  return join(folder, name);
}

/** SQLite starts a copy again whenever another connection writes, unless a transaction holds the source still. */
async function copySnapshot(from: string, to: string): Promise<void> {
  const source = inspectHistory(from);
  try {
    source.exec('BEGIN; SELECT count(*) FROM devices');
    await source.backup(to);
  } finally {
    source.close();
  }
}

/** SQLite syncs the copy on our thread when it ends. Syncing all along in the background leaves it little to do. */
async function syncDuring(file: FileHandle, copying: Promise<void>): Promise<void> {
  const copied = copying.then(() => true);
  try {
    while (!(await Promise.race([copied, sleep(SYNC_EVERY_MS, false)]))) await file.datasync();
  } finally {
    await copied;
  }
}

/** Without a write-ahead log a file can be read on a read-only disk, and reading it leaves nothing beside it. */
function leaveWal(path: string): void {
  const copy = openHistory(path);
  try {
    copy.pragma('journal_mode = DELETE');
  } finally {
    copy.close();
  }
}

/** Now, for a file's name. Stamps sort by time. */
export function timeStamp(): string {
  return new Date().toISOString().replace(/[-:]/g, '');
}

export async function syncFolder(path: string): Promise<void> {
  const folder = await open(path, 'r');
  await folder.sync().finally(() => folder.close());
}
