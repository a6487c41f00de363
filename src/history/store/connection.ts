// Connections to SQLite, and its complaints in words that name the remedy.
import { statfsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import type Sqlite from 'better-sqlite3';
import { codeOf, InputError, messageOf } from '../../text/refusal.js';

// Read once, at the first connection. Only a URI can ask SQLite to leave the side files alone.
process.env.SQLITE_USE_URI = '1';

// Importing a CommonJS package makes Node scan its source first, which a short command would feel.
export const Connection: typeof Sqlite = createRequire(import.meta.url)('better-sqlite3');

export type Database = Sqlite.Database;
export type Statement<Parameters extends unknown[], Row = unknown> = Sqlite.Statement<Parameters, Row>;

export const IN_MEMORY = ':memory:';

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
    super(
      `${path} is corrupt (${damage})`,
      'stop the daemon, and run `l3dpf salvage` or `l3dpf restore BACKUP --keep-newer`',
    );
  }
}

/** The disk is full or failing, or another writer has the lock. It may pass. */
export class StorageTrouble extends Error {}

/** Puts SQLite's complaint about a file in words that name the remedy. Other errors pass unchanged. */
export function explainStorage(error: unknown, path: string): unknown {
  const code = codeOf(error);
  const reason = messageOf(error);
  const options = { cause: error };
  if (/^SQLITE_(CORRUPT|NOTADB)/.test(code)) return new CorruptFile(path, reason);
  if (code.startsWith('SQLITE_BUSY')) {
    return new StorageTrouble(`${path} is locked by another writer: try again later`, options);
  }
  const refused = /^SQLITE_(CANTOPEN|READONLY|PERM)/.test(code);
  if (refused && !isFull(dirname(path))) {
    return new InputError(`cannot use ${path} (${reason}): check the permissions of the file and its folder`);
  }
  if (!refused && !/^SQLITE_(FULL|IOERR)/.test(code)) return error;
  return new StorageTrouble(`cannot write ${path} (${reason}): check the disk`, options);
}

/** Gives a connection that `prepare` has accepted, or closes it. */
export function connect(address: string, options: Sqlite.Options, prepare: (database: Database) => void): Database {
  const database = new Connection(address, options);
  try {
    prepare(database);
    return database;
  } catch (error) {
    database.close();
    throw error;
  }
}

/** The same connection, whose `name` is the file that it stands for. */
export function named(database: Database, path: string): Database {
  return Object.create(database, { name: { value: path } });
}

/** Whether the folder's disk has no block left for us, or no room for one more file. */
export function isFull(folder: string): boolean {
  try {
    const { files, ffree, blocks, bfree, bavail } = statfsSync(folder);
    return (files > 0 && ffree === 0) || (blocks > 0 && (process.geteuid?.() === 0 ? bfree : bavail) === 0);
  } catch {
    return false;
  }
}
