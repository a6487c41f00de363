// Puts another file in the history's place, and keeps the one that was there.
import { linkSync, readdirSync, realpathSync, renameSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { syncPath } from '../../formats/whole-file.js';
import { Connection, checkpoint, closing } from '../store/connection.js';
import { formatOf } from '../store/database.js';
import { giveToFolderOwner, historyPath, replacedPath, SIDE_FILES, sizeOf, statIfPresent } from '../store/files.js';
import { markFolder } from '../store/loss.js';

const LOCK_TIMEOUT_MS = 1000;

/**
 * `build` makes the new history under the name `incoming`, and may use other names that start so. Call it with all
 * writers locked out. An old file that it found `damaged` is kept byte for byte.
 */
export async function replaceHistory<Result extends { readonly damaged: boolean }>(
  stateDir: string,
  build: (incoming: string, path: string) => Promise<Result>,
): Promise<{ built: Result; replaced: string | null }> {
  const named = historyPath(stateDir);
  const path = statIfPresent(named) ? realpathSync(named) : named;
  const incoming = `${path}.incoming`;
  try {
    removeLeftovers(incoming);
    const built = await build(incoming, path);
    // A checkpoint that fails while a connection closes tells nobody.
    if (sizeOf(`${incoming}-wal`) > 0) throw new Error(`cannot write ${incoming}: check the disk`);
    if (!emptyLog(path, built.damaged)) throw new Error(`another program is using ${path}: close it, and try again`);
    giveToFolderOwner(incoming);
    syncPath(incoming);
    const replaced = swap(path, incoming);
    markFolder(stateDir);
    return { built, replaced };
  } finally {
    removeLeftovers(incoming);
  }
}

/** With its log empty a history is one file, which can be replaced in one step. False if another program holds it. */
function emptyLog(path: string, damaged: boolean): boolean {
  try {
    if (damaged || sizeOf(`${path}-shm`) === 0 || formatOf(path) === 0) return true;
    return closing(new Connection(path, { timeout: LOCK_TIMEOUT_MS }), (database) => checkpoint(database, 'TRUNCATE'));
  } catch {
    // It keeps its log, like any damaged history.
    return true;
  }
}

/** The old file's write-ahead log goes with it: left behind, it would be applied to the new one. */
function swap(path: string, incoming: string): string | null {
  const kept = replacedPath(path);
  const present = ['', ...SIDE_FILES].filter((suffix) => statIfPresent(path + suffix));
  const undo: (() => void)[] = [];
  try {
    for (const suffix of present) {
      // A second name leaves no moment without a history. But one that needs its log must not be found without it.
      if (suffix === '' && sizeOf(`${path}-wal`) === 0 && tryLink(path, kept)) undo.push(() => rmSync(kept));
      else {
        renameSync(path + suffix, kept + suffix);
        undo.push(() => renameSync(kept + suffix, path + suffix));
      }
    }
    syncPath(dirname(path));
    renameSync(incoming, path);
  } catch (error) {
    for (const step of undo.reverse()) step();
    throw error;
  }
  syncPath(dirname(path));
  return present.includes('') ? kept : null;
}

/** Not every file system has hard links. */
function tryLink(path: string, name: string): boolean {
  try {
    linkSync(path, name);
    return true;
  } catch {
    return false;
  }
}

/** Of this run, or of one that was killed. */
function removeLeftovers(incoming: string): void {
  const paths = readdirSync(dirname(incoming)).map((name) => join(dirname(incoming), name));
  for (const path of paths) if (path.startsWith(incoming)) rmSync(path);
}
