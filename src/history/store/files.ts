// The files of a state folder that hold history, and the care that they need.
import { chownSync, closeSync, openSync, readdirSync, readSync, rmSync, type Stats, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { moveIntoPlace } from '../../formats/whole-file.js';
import { codeOf } from '../../text/refusal.js';

/** What SQLite adds to a database's name for the files that it keeps beside it. */
export const SIDE_FILES = ['-wal', '-shm', '-journal'] as const;

/** A commit writes a few bytes on each of several pages, so small pages make it quicker. The log is still 4 MB. */
export const PAGE_BYTES = 1024;

export const HISTORY_NAME = 'history.db';

export function historyPath(stateDir: string): string {
  return join(stateDir, HISTORY_NAME);
}

export function backlogPath(stateDir: string): string {
  return join(stateDir, 'backlog');
}

export function backupFolder(stateDir: string): string {
  return join(stateDir, 'backups');
}

/** A new name beside a history, under which to keep it when something takes its place. */
export function replacedPath(path: string): string {
  return join(dirname(path), `replaced-${timeStamp()}.db`);
}

/** Now, for a file's name. Stamps sort by time. */
export function timeStamp(): string {
  return new Date().toISOString().replace(/[-:]/g, '');
}

/** Undefined if there is no such file. */
export function statIfPresent(path: string): Stats | undefined {
  try {
    return statSync(path);
  } catch (error) {
    if (['ENOENT', 'ENOTDIR'].includes(codeOf(error))) return undefined;
    throw error;
  }
}

export function sizeOf(path: string): number {
  return statIfPresent(path)?.size ?? 0;
}

/** None if the folder cannot be read. */
export function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}

/** A quick look at the backlog file, which is all NULs when nothing waits. */
export function startsWithText(path: string): boolean {
  let file: number | undefined;
  try {
    const start = Buffer.alloc(4096);
    file = openSync(path, 'r');
    readSync(file, start);
    return start.some((byte) => byte !== 0);
  } catch {
    return false;
  } finally {
    if (file !== undefined) closeSync(file);
  }
}

export function removeDatabase(path: string): void {
  for (const suffix of ['', ...SIDE_FILES]) rmSync(path + suffix, { force: true });
}

export function moveSideFiles(from: string, to: string): void {
  for (const suffix of SIDE_FILES) if (statIfPresent(from + suffix)) moveIntoPlace(from + suffix, to + suffix);
}

/** What root makes in a state folder must stay writable for the daemon's own user. */
export function giveToFolderOwner(path: string): void {
  if (process.geteuid?.() !== 0) return;
  const { uid, gid } = statSync(dirname(path));
  try {
    if (uid !== 0) chownSync(path, uid, gid);
  } catch (error) {
    // A root that has dropped that capability keeps its files, like any other user.
    if (!['EPERM', 'EINVAL'].includes(codeOf(error))) throw error;
  }
}
