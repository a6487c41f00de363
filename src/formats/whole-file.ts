import { closeSync, fsyncSync, openSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { codeOf } from '../text/refusal.js';

/** Replaces a file in one step: a reader, or a crash, finds the old content or all of the new. */
export function writeWholeFile(path: string, content: string | Uint8Array, mode = 0o666): void {
  const partial = partialPath(path);
  try {
    rmSync(partial, { force: true });
    writeFileSync(partial, content, { flag: 'wx', mode });
    moveIntoPlace(partial, path);
  } finally {
    rmSync(partial, { force: true });
  }
}

/** Throws what `writeWholeFile` would on starting to write there, and leaves the file as it is. */
export function checkCreatable(path: string): void {
  // In a container every run has the same process id, so one that was killed may have left this very name.
  rmSync(partialPath(path), { force: true });
  writeFileSync(partialPath(path), '', { flag: 'wx' });
  rmSync(partialPath(path));
}

/** Where a file is built before it is moved into place. */
export function partialPath(path: string): string {
  return `${path}.${process.pid}.partial`;
}

/** A rename that outlasts a loss of power: the content is synced before it, and the folder after it. */
export function moveIntoPlace(from: string, to: string): void {
  syncPath(from);
  renameSync(from, to);
  try {
    syncPath(dirname(to));
  } catch (error) {
    // Some folders may be written but not read, and some file systems cannot sync a folder.
    if (!['EACCES', 'EPERM', 'EINVAL', 'ENOTSUP'].includes(codeOf(error))) throw error;
  }
}

/** Never for a database that this process has open: closing any descriptor of a file drops the locks on it. */
export function syncPath(path: string): void {
  const file = openSync(path, 'r');
  try {
    fsyncSync(file);
  } finally {
    closeSync(file);
  }
}
