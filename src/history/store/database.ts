// Opening the history file: what is ours, what is too new, what is broken, and what is gone.
import { statSync } from 'node:fs';
import { dirname } from 'node:path';
import { AbsentError, codeOf, InputError } from '../../text/refusal.js';
import { Connection, connect, type Database, explainStorage, IN_MEMORY, named, UnfitFile } from './connection.js';
import { moveSideFiles, replacedPath, sizeOf } from './files.js';
import { findLoss, lossRemedy, noteLoss } from './loss.js';
import { APPLICATION_ID, migrate, shippedMigrations, versionOf } from './migrations.js';
import { actsAsOwner, connectToRead, reclaimSideFiles } from './side-files.js';

export type { Database, Statement } from './connection.js';
export { Connection, CorruptFile, explainStorage, IN_MEMORY } from './connection.js';
export { historyPath, SIDE_FILES } from './files.js';

/** How long to wait for another writer's lock. */
const PATIENCE_MS = 5000;

/** A commit writes a few bytes on each of several pages, so small pages make it quicker. The log is still 4 MB. */
export const PAGE_BYTES = 1024;
const WRITER_SETTINGS = [
  `page_size = ${PAGE_BYTES}`,
  'wal_autocheckpoint = 4000',
  'journal_mode = WAL',
  'synchronous = FULL',
  'journal_size_limit = 8388608',
];

let emptyHistory: Buffer | undefined;

/** Opens a history for writing, creating or migrating it as needed. */
export function openHistory(path: string, timeout = PATIENCE_MS): Database {
  if (path === IN_MEMORY) return historyInMemory();
  try {
    // A writable connection may checkpoint, so a file that we will refuse is only ever opened to read.
    const loss = formatOf(path) === 0 ? findLoss(path) : null;
    if (sizeOf(path) > 0) reclaimSideFiles(path, timeout);
    // SQLite deletes a log that it finds beside an empty file.
    else if (sizeOf(`${path}-wal`) > 0) moveSideFiles(path, replacedPath(path));
    return connect(path, { timeout }, (database) => {
      applyWriterSettings(database, 'main');
      migrate(database, shippedMigrations(), (from) => from === 0 && loss && noteLoss(database, loss));
    });
  } catch (error) {
    throw explainStorage(error, path);
  }
}

export function applyWriterSettings(database: Database, schema: string): void {
  for (const setting of WRITER_SETTINGS) database.pragma(`${schema}.${setting}`);
}

/** Gives a writer a new log and index, with all commits in the file itself. It fails while another has the file open. */
export function renewSideFiles(database: Database, schema: string): void {
  // First, because leaving the mode drops the log even if its commits could not be moved.
  const [{ busy }] = database.pragma(`${schema}.wal_checkpoint(FULL)`) as { busy: number }[];
  if (busy) throw new Error('database is locked');
  database.pragma(`${schema}.journal_mode = DELETE`);
  applyWriterSettings(database, schema);
  // The files are made by the first read.
  database.exec(`SELECT 1 FROM ${schema}.sqlite_schema`);
}

/** Opens an existing history for queries. One of an older format is migrated, in memory if the file cannot be. */
export function readHistory(path: string): Database {
  if (!isPresent(path)) throw noHistory(path);
  const database = inspectHistory(path);
  const version = versionOf(database);
  if (version === shippedMigrations().length) return database;
  database.close();
  if (version === 0) throw noHistory(path);
  try {
    if (actsAsOwner(path)) return openHistory(path);
  } catch (error) {
    if (error instanceof UnfitFile) throw error;
  }
  return migratedCopy(path);
}

/** Opens an existing history for writing. */
export function editHistory(path: string): Database {
  if (formatOf(path) === 0) throw noHistory(path);
  return openHistory(path);
}

export function noHistory(path: string): AbsentError {
  const loss = sizeOf(path) > PAGE_BYTES ? null : findLoss(path);
  if (loss) return new AbsentError(`the history is lost, because ${loss}: ${lossRemedy(dirname(path))}`);
  return new AbsentError(`there is no history yet in ${path}: start \`l3dpf daemon\`, or name another --state-dir`);
}

/** Opens a file of any format up to ours, and never changes it. */
export function inspectHistory(path: string): Database {
  try {
    return connectToRead(path, (database) => checkOurs(database, path));
  } catch (error) {
    throw explainStorage(error, path);
  }
}

/** 0 where there is no history. */
export function formatOf(path: string): number {
  if (!isPresent(path)) return 0;
  const database = inspectHistory(path);
  try {
    return versionOf(database);
  } finally {
    database.close();
  }
}

function checkOurs(database: Database, path: string): void {
  const empty = database.prepare('SELECT 1 FROM sqlite_schema').get() === undefined;
  if (!empty && database.pragma('application_id', { simple: true }) !== APPLICATION_ID) {
    throw new UnfitFile(`${path} is some other program's database`, 'move it away, or name another --state-dir');
  }
  const [version, known] = [versionOf(database), shippedMigrations().length];
  if (version > known) {
    throw new InputError(`${path} is from a newer l3dpf (format ${version}; this one knows ${known}): upgrade l3dpf`);
  }
}

/** A folder that we may not look into is not one with no history. */
function isPresent(path: string): boolean {
  try {
    return statSync(path).size > 0;
  } catch (error) {
    if (codeOf(error) !== 'EACCES') return false;
    throw new InputError(`cannot use ${path} (permission denied): run this as the daemon's user, or as root`);
  }
}

/** A soak opens thousands, and copying an image is much quicker than running the migrations. */
function historyInMemory(): Database {
  if (!emptyHistory) {
    const model = new Connection(IN_MEMORY);
    model.pragma(`page_size = ${PAGE_BYTES}`);
    migrate(model, shippedMigrations());
    emptyHistory = model.serialize();
    model.close();
  }
  return new Connection(emptyHistory);
}

/** For queries on a file of an older format that must stay as it is. */
export function migratedCopy(path: string): Database {
  const source = inspectHistory(path);
  try {
    // Bytes 18 and 19 say whether the file has a write-ahead log, which a database in memory cannot have.
    const copy = new Connection(source.serialize().fill(1, 18, 20));
    migrate(copy, shippedMigrations());
    return named(copy, path);
  } catch (error) {
    throw explainStorage(error, path);
  } finally {
    source.close();
  }
}
