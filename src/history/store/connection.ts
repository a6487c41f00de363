// Connections to SQLite, and its error codes in words that name the remedy. No other file reads those codes.
import { statfsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import type Sqlite from 'better-sqlite3';
import { codeOf, InputError, messageOf } from '../../text/refusal.js';
import { statIfPresent } from './files.js';

// Read once, at the first connection. Only a URI can ask SQLite to leave the side files alone.
process.env.SQLITE_USE_URI = '1';

// Importing a CommonJS package makes Node scan its source first, which a short command would feel.
const Library: typeof Sqlite = createRequire(import.meta.url)('better-sqlite3');

export type Database = Connection;
export type Statement<Parameters extends unknown[], Row = unknown> = Sqlite.Statement<Parameters, Row>;

export const IN_MEMORY = ':memory:';

interface Options extends Sqlite.Options {
  readonly path?: string;
  readonly unlocked?: boolean;
  readonly afterClose?: () => void;
}

export class Connection extends Library {
  /** The history that it answers for. `name` is what SQLite opened, which may be a URI or a private copy. */
  readonly path: string;
  /** It reads with no locks, because SQLite's side files cannot or must not be made. */
  readonly unlocked: boolean;
  private readonly stamp: string | undefined;
  private readonly afterClose: (() => void) | undefined;
  private readonly statements = new Map<string, Statement<unknown[]>>();
  private immediate: ((writes: () => void) => void) | undefined;

  constructor(address: string | Buffer, { path, unlocked = false, afterClose, ...options }: Options = {}) {
    super(address, options);
    this.path = path ?? this.name;
    this.unlocked = unlocked;
    this.afterClose = afterClose;
    this.stamp = unlocked ? stampOf(this.path) : undefined;
  }

  /** Whether a writer has changed the file under a reader that holds no locks, whose answers may then be wrong. */
  get isStale(): boolean {
    return this.stamp !== undefined && this.stamp !== stampOf(this.path);
  }

  checkNotStale(): void {
    if (this.isStale) throw new Error(`${this.path} changed while it was being read: try again`);
  }

  override close(): this {
    super.close();
    this.afterClose?.();
    return this;
  }

  /** Like `prepare`, but once for each connection. For SQL that has no values in its text. */
  cached<Row = unknown>(sql: string): Statement<unknown[], Row> {
    if (!this.statements.has(sql)) this.statements.set(sql, this.prepare(sql));
    return this.statements.get(sql) as Statement<unknown[], Row>;
  }

  /** Makes the writes durable together, or throws and makes none. */
  commit(writes: () => void): void {
    this.immediate ??= this.transaction((work: () => void) => work()).immediate;
    this.immediate(writes);
  }

  numberOf(pragma: string): number {
    return this.pragma(pragma, { simple: true }) as number;
  }
}

/** Gives a connection that `prepare` has accepted, or closes it. */
export function connect(address: string | Buffer, options: Options, prepare?: (database: Database) => void): Database {
  const database = new Connection(address, options);
  try {
    prepare?.(database);
    return database;
  } catch (error) {
    database.close();
    throw error;
  }
}

/** Gives what `use` gives, and closes the connection. */
export function closing<Result>(database: Database, use: (database: Database) => Result): Result {
  try {
    return use(database);
  } finally {
    database.close();
  }
}

/** Moves commits from the log into the file, and says whether it moved all. `TRUNCATE` waits for readers. */
export function checkpoint(database: Database, mode: 'PASSIVE' | 'TRUNCATE'): boolean {
  const [{ busy, log, checkpointed }] = database.pragma(`wal_checkpoint(${mode})`) as Record<string, number>[];
  return busy === 0 && log === checkpointed;
}

export function isSound(database: Database): boolean {
  return database.pragma('integrity_check(1)', { simple: true }) === 'ok';
}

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

const FAILURES = [
  ['corrupt', /^SQLITE_(CORRUPT|NOTADB)/],
  ['locked', /^SQLITE_BUSY/],
  ['denied', /^SQLITE_(CANTOPEN|READONLY|PERM)/],
  ['disk', /^SQLITE_(FULL|IOERR)/],
  ['other', /^SQLITE_/],
] as const;

/** What SQLite complained of, even after `explainStorage`. Null for an error that is not SQLite's. */
export function sqliteFailure(error: unknown): (typeof FAILURES)[number][0] | null {
  if (error instanceof CorruptFile) return 'corrupt';
  const code = codeOf(error instanceof StorageTrouble ? error.cause : error);
  return FAILURES.find(([, codes]) => codes.test(code))?.[0] ?? null;
}

/** For an error in reading. A bad sector shows as an I/O error, and a wrecked schema as an error in our SQL. */
export function isDamage(error: unknown): boolean {
  const code = codeOf(error instanceof Error ? (error.cause ?? error) : error);
  return sqliteFailure(error) === 'corrupt' || /^SQLITE_(ERROR|CONSTRAINT|IOERR_(READ|SHORT|CORRUPT))/.test(code);
}

/** Puts SQLite's complaint about a file in words that name the remedy. Other errors pass unchanged. */
export function explainStorage(error: unknown, path: string): unknown {
  if (error instanceof CorruptFile || error instanceof StorageTrouble) return error;
  const [failure, reason, options] = [sqliteFailure(error), messageOf(error), { cause: error }];
  if (failure === 'corrupt') return new CorruptFile(path, reason);
  if (failure === 'locked') return new StorageTrouble(`${path} is locked by another writer: try again later`, options);
  if (failure === 'denied' && !isFull(dirname(path))) {
    return new InputError(`cannot use ${path} (${reason}): check the permissions of the file and its folder`);
  }
  if (failure !== 'denied' && failure !== 'disk') return error;
  return new StorageTrouble(`cannot write ${path} (${reason}): check the disk`, options);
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

/** Commits go to the log, which spoils nothing for a reader until a checkpoint has changed the file itself. */
function stampOf(path: string): string {
  const stats = statIfPresent(path);
  return `${stats?.ino} ${stats?.size} ${stats?.mtimeMs}`;
}
