// SQLite keeps a log and an index of it beside a history, and even a reader makes them. A full or read-only folder has
// no room for them, and another user's would lock the daemon out. Here is how to do without, and how to get them back.
import { accessSync, constants, copyFileSync, realpathSync, rmSync, statSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { moveIntoPlace } from '../../formats/whole-file.js';
import { codeOf, InputError, messageOf } from '../../text/refusal.js';
import { connect, type Database, type Route, sqliteFailure } from './connection.js';
import { sizeOf, statIfPresent } from './files.js';

const LOG_HEADER_BYTES = 32;

/** Whether the side files that we make would belong to the file's owner. SQLite hands root's over. */
function actsAsOwner(path: string): boolean {
  const user = process.geteuid?.() ?? 0;
  return user === 0 || user === statSync(path).uid;
}

/** Opens a file to read. Where SQLite's side files cannot or must not be made, it takes no locks: see `isStale`. */
export function connectToRead(path: string, prepare: (database: Database) => void): Database {
  const real = realpathSync(path);
  try {
    const present = statIfPresent(`${real}-wal`) && statIfPresent(`${real}-shm`);
    if (present || actsAsOwner(real)) return connect(path, { readonly: true }, prepare);
  } catch (error) {
    const failure = sqliteFailure(error);
    if (failure !== 'denied' && failure !== 'disk') throw error;
  }
  const route = unlockedRoute(real);
  return connect(route.address, { readonly: true, path, route }, (database) => {
    for (const pragma of route.pragmas) database.pragma(pragma);
    prepare(database);
  });
}

/** Replaces side files that another user's program has left, once no program has the history open. */
export function reclaimSideFiles(path: string, timeout: number): void {
  const real = realpathSync(path);
  const [log, index] = [`${real}-wal`, `${real}-shm`];
  if (!isWritable(real) || (isWritable(log) && isWritable(index))) return;
  const reclaim = (database: Database): void => {
    database.exec('PRAGMA locking_mode = EXCLUSIVE; SELECT 1 FROM sqlite_schema');
    try {
      rmSync(index, { force: true });
      if (isWritable(log)) return;
      rmSync(`${log}.partial`, { force: true });
      copyFileSync(log, `${log}.partial`);
      moveIntoPlace(`${log}.partial`, log);
    } catch (error) {
      const cause = `${log} or ${index} belongs to another user (${messageOf(error)})`;
      throw new InputError(`${cause}: give both to the owner of ${path}`);
    }
  };
  connect(path, { timeout }, reclaim).close();
}

/** An exclusive connection keeps the log's index in its own memory, and with `unix-none` it locks nobody out. */
function unlockedRoute(path: string): Route {
  const { href } = pathToFileURL(path);
  if (sizeOf(`${path}-wal`) <= LOG_HEADER_BYTES) return { address: `${href}?immutable=1`, pragmas: [] };
  return { address: `${href}?vfs=unix-none`, pragmas: ['locking_mode = EXCLUSIVE'] };
}

function isWritable(path: string): boolean {
  try {
    accessSync(path, constants.W_OK);
    return true;
  } catch (error) {
    return codeOf(error) !== 'EACCES';
  }
}
