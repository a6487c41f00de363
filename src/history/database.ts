// Opening the history file: what is ours, what is too new, and what is broken.
import { existsSync, rmSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import type Sqlite from 'better-sqlite3';
import { AbsentError, codeOf, InputError, messageOf } from '../text/refusal.js';
import { APPLICATION_ID, migrate, shippedMigrations, versionOf } from './migrations.js';

// Importing a CommonJS package makes Node scan its source first, which a short command would feel.
export const Connection: typeof Sqlite = createRequire(import.meta.url)('better-sqlite3');

export type Database = Sqlite.Database;
export type Statement<Parameters extends unknown[], Row = unknown> = Sqlite.Statement<Parameters, Row>;

export const IN_MEMORY = ':memory:';

/** What SQLite adds to a database's name for the files that it keeps beside it. */
export const SIDE_FILES = ['-wal', '-shm', '-journal'] as const;

/** A file that cannot serve as a history. The remedy is for the one in the state folder. */
export class UnfitFile extends InputError {
  constructor(
    readonly reason: string,
    remedy: string,
  ) {
    super(`${reason}: ${remedy}`);
  }
}

export class CorruptFile extends UnfitFile {
  constructor(path: string, damage: string) {
    super(`${path} is corrupt (${damage})`, '`l3dpf restore` a backup, or move it away to start anew');
  }
}

export function historyPath(stateDir: string): string {
  return join(stateDir, 'history.db');
}

/** Opens a history for writing, creating or migrating it as needed. */
export function openHistory(path: string): Database {
  // A writable connection may checkpoint, so a file that we will refuse is only ever opened to read.
  if (existsSync(path)) inspectHistory(path).close();
  return connect(path, {}, (database) => {
    // A commit writes a few bytes on each of several pages, so small pages make it quicker. The log is still 4 MB.
    database.pragma('page_size = 1024');
    database.pragma('wal_autocheckpoint = 4000');
    database.pragma('journal_mode = WAL');
    database.pragma('synchronous = FULL');
    database.pragma('journal_size_limit = 8388608');
    migrate(database, shippedMigrations());
  });
}

/** Opens an existing history for queries. */
export function readHistory(path: string): Database {
  checkPresent(path);
  const database = inspectHistory(path);
  const version = versionOf(database);
  if (version === shippedMigrations().length) return database;
  database.close();
  if (version === 0) throw noHistory(path);
  return openHistory(path);
}

/** A folder that we may not look into is not one with no history. */
function checkPresent(path: string): void {
  try {
    statSync(path);
  } catch (error) {
    if (codeOf(error) !== 'EACCES') throw noHistory(path);
    throw new InputError(`cannot use ${path} (permission denied): run this as the daemon's user, or as root`);
  }
}

/** Opens an existing history for writing. */
export function editHistory(path: string): Database {
  readHistory(path).close();
  return openHistory(path);
}

export function removeDatabase(path: string): void {
  for (const suffix of ['', ...SIDE_FILES]) rmSync(path + suffix, { force: true });
}

export function noHistory(path: string): AbsentError {
  return new AbsentError(`there is no history yet in ${path}: start \`l3dpf daemon\`, or name another --state-dir`);
}

/** Puts SQLite's complaint about a file in words that name the remedy. Other errors pass unchanged. */
export function explainStorage(error: unknown, path: string): unknown {
  const code = codeOf(error);
  const reason = messageOf(error);
  if (/^SQLITE_(CORRUPT|NOTADB)/.test(code)) return new CorruptFile(path, reason);
  if (/^SQLITE_(CANTOPEN|READONLY|PERM)/.test(code)) {
    return new InputError(`cannot use ${path} (${reason}): check the permissions of the file and its folder`);
  }
  if (code.startsWith('SQLITE_BUSY')) return new Error(`${path} is locked by another writer: try again later`);
  return /^SQLITE_(FULL|IOERR)/.test(code) ? new Error(`cannot write ${path} (${reason}): check the disk`) : error;
}

/** Opens a file of any format up to ours, and never changes it. */
export function inspectHistory(path: string): Database {
  return connect(path, { readonly: true }, (database) => {
    const empty = database.prepare('SELECT 1 FROM sqlite_schema').get() === undefined;
    if (!empty && database.pragma('application_id', { simple: true }) !== APPLICATION_ID) {
      throw new UnfitFile(`${path} is some other program's database`, 'move it away, or name another --state-dir');
    }
    const [version, known] = [versionOf(database), shippedMigrations().length];
    if (version > known) {
      throw new InputError(`${path} is from a newer l3dpf (format ${version}; this one knows ${known}): upgrade l3dpf`);
    }
  });
}

function connect(path: string, options: Sqlite.Options, prepare: (database: Database) => void): Database {
  let database: Database | undefined;
  try {
    database = new Connection(path, options);
    prepare(database);
    return database;
  } catch (error) {
    database?.close();
    throw explainStorage(error, path);
  }
}
