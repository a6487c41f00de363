// SQLite keeps a log and an index of it beside a history, and even a reader makes them. A full or read-only folder has
// no room for them, and another user's would lock the daemon out. Here is how to do without, and how to get them back.
import { accessSync, constants, copyFileSync, realpathSync, rmSync, statSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { moveIntoPlace } from '../../formats/whole-file.js';
import { codeOf, InputError, messageOf } from '../../text/refusal.js';
import { CorruptFile, closing, connect, type Database, isSound, sqliteFailure, UnfitFile } from './connection.js';
import { sizeOf, statIfPresent } from './files.js';
import { isLogDamaged } from './log.js';

const LOG_HEADER_BYTES = 32;
/** A longer log is in use by a long write, and is not read through at each opening. */
const MAX_CHECKED_LOG_BYTES = 16 * 2 ** 20;
/** The largest histories whose every page is checked against a log: by any command, and by a daemon that starts. */
const [MAX_CHECKED_BYTES, MAX_THOROUGHLY_CHECKED_BYTES] = [2 ** 20, 64 * 2 ** 20];

const NEWEST_EVENT =
  'SELECT id, json_array(time, slice, bank, subbank, row) AS facts FROM events ORDER BY id DESC LIMIT 1';
/** An event's id is never used again, and only events up to the tally are ever removed. */
const KEEPS_EVENT = `
  SELECT ifnull((SELECT json_array(time, slice, bank, subbank, row) = @facts FROM events WHERE id = @id), last_event >= @id)
  FROM tally`;
const COUNTS_AGREE = 'SELECT total(count - pruned) = (SELECT count(*) FROM events) FROM row_counts';

/** Whether the side files that we make would belong to the file's owner. SQLite hands root's over. */
function actsAsOwner(path: string): boolean {
  const user = process.geteuid?.() ?? 0;
  return user === 0 || user === statSync(path).uid;
}

/** Opens a file to read. Where SQLite's side files cannot or must not be made, it takes no locks: see `isStale`. */
export function connectToRead(path: string, prepare?: (database: Database) => void): Database {
  const real = realpathSync(path);
  try {
    const present = statIfPresent(`${real}-wal`) && statIfPresent(`${real}-shm`);
    const afterClose = present ? undefined : () => removeEmptySideFiles(path);
    if (present || actsAsOwner(real)) return connect(path, { readonly: true, afterClose }, prepare);
  } catch (error) {
    const failure = sqliteFailure(error);
    if (failure !== 'denied' && failure !== 'disk') throw error;
  }
  if (sizeOf(`${real}-wal`) <= LOG_HEADER_BYTES) return connectWithoutLog(path, prepare);
  // An exclusive connection keeps the log's index in its own memory, and with `unix-none` it locks nobody out.
  return connect(`${pathToFileURL(real).href}?vfs=unix-none`, { readonly: true, path, unlocked: true }, (database) => {
    database.pragma('locking_mode = EXCLUSIVE');
    prepare?.(database);
  });
}

/** Refuses a log that SQLite would cut short, or apply to a file that it does not belong to. It notices neither. */
export function checkLog(path: string, thorough: boolean): void {
  if (sizeOf(path) === 0) return;
  const log = `${realpathSync(path)}-wal`;
  if (sizeOf(log) <= LOG_HEADER_BYTES) return;
  if ((thorough || sizeOf(log) <= MAX_CHECKED_LOG_BYTES) && isLogDamaged(path)) {
    throw new CorruptFile(path, `${log} has commits after a bad frame`);
  }
  if (!isLogForeign(path, sizeOf(path) <= (thorough ? MAX_THOROUGHLY_CHECKED_BYTES : MAX_CHECKED_BYTES))) return;
  const remedy = `move the log away to use ${path} as it is, or put the other history back`;
  throw new UnfitFile(`${log} was left by another history`, remedy);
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

/** Only a connection that may write removes them, and only if it is the last to close. */
function removeEmptySideFiles(path: string): void {
  try {
    if (statIfPresent(`${realpathSync(path)}-wal`)?.size !== 0) return;
    connect(path, { fileMustExist: true, timeout: 0 }, (database) => database.numberOf('user_version')).close();
  } catch {
    // They do no harm.
  }
}

function connectWithoutLog(path: string, prepare?: (database: Database) => void): Database {
  const address = `${pathToFileURL(realpathSync(path)).href}?immutable=1`;
  return connect(address, { readonly: true, path, unlocked: true }, prepare);
}

/** Nothing in a log names its file. But a history's own log never spoils a sound file, or changes a past event. */
export function isLogForeign(path: string, everyPage: boolean): boolean {
  try {
    return closing(connectWithoutLog(path), (alone) => !fitsLog(path, alone, everyPage) && isSound(alone));
  } catch {
    // A checkpoint that was cut off leaves the file unreadable without its log.
    return false;
  }
}

function fitsLog(path: string, alone: Database, everyPage: boolean): boolean {
  const newest = alone.prepare(NEWEST_EVENT).get() ?? { id: 0, facts: null };
  const fits = (database: Database): boolean => {
    const holds = (query: string): boolean => database.prepare(query).pluck().get(newest) === 1;
    return holds(KEEPS_EVENT) && (!everyPage || (isSound(database) && holds(COUNTS_AGREE)));
  };
  try {
    return closing(connectToRead(path), fits);
  } catch (error) {
    return sqliteFailure(error) !== 'corrupt';
  }
}

function isWritable(path: string): boolean {
  try {
    accessSync(path, constants.W_OK);
    return true;
  } catch (error) {
    return codeOf(error) !== 'EACCES';
  }
}
