// Opening the history file: what is ours, what is too new, what is broken, and what is gone.
import { mkdtempSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { codeOf, InputError } from '../../text/refusal.js';
import { Connection, closing, connect, type Database, explainStorage, IN_MEMORY, UnfitFile } from './connection.js';
import { moveSideFiles, PAGE_BYTES, replacedPath, sizeOf } from './files.js';
import { findLoss, noHistory, noteLoss } from './loss.js';
import { APPLICATION_ID, migrate, shippedMigrations, versionOf } from './migrations.js';
import { checkLog, connectToRead, reclaimSideFiles } from './side-files.js';

export type { Database, Statement } from './connection.js';
export { Connection, CorruptFile, explainStorage, IN_MEMORY } from './connection.js';
export { historyPath, PAGE_BYTES, SIDE_FILES } from './files.js';
export { noHistory } from './loss.js';

/** How long to wait for another writer's lock. */
const LOCK_TIMEOUT_MS = 5000;

const WRITER_SETTINGS = [
  `page_size = ${PAGE_BYTES}`,
  'wal_autocheckpoint = 4000',
  'journal_mode = WAL',
  'synchronous = FULL',
  'journal_size_limit = 8388608',
];

/** A private copy of a larger history goes to a temporary file. */
const MAX_COPY_IN_MEMORY_BYTES = 256 * 2 ** 20;

let emptyHistory: Buffer | undefined;

/** Opens a history for writing, creating or migrating it as needed. A `thorough` check of its log takes longer. */
export function openHistory(path: string, { timeout = LOCK_TIMEOUT_MS, thorough = false } = {}): Database {
  if (path === IN_MEMORY) return historyInMemory();
  try {
    if (isPresent(path)) checkLog(path, thorough);
    // A writable connection may checkpoint, so a file that we will refuse is only ever opened to read.
    const loss = formatOf(path) === 0 ? findLoss(path) : null;
    if (sizeOf(path) > 0) reclaimSideFiles(path, timeout);
    // SQLite deletes a log that it finds beside an empty file.
    else if (sizeOf(`${path}-wal`) > 0) moveSideFiles(path, replacedPath(path));
    return connect(path, { timeout }, (database) => {
      for (const setting of WRITER_SETTINGS) database.pragma(setting);
      migrate(database, shippedMigrations(), (from) => from === 0 && loss && noteLoss(database, loss));
    });
  } catch (error) {
    throw explainStorage(error, path);
  }
}

/** Opens an existing history for queries, and never changes it. One of an older format is answered from a copy. */
export function readHistory(path: string): Database {
  if (!isPresent(path)) throw noHistory(path);
  checkLog(path, false);
  const database = inspectHistory(path);
  const version = versionOf(database);
  if (version === shippedMigrations().length) return database;
  database.close();
  if (version === 0) throw noHistory(path);
  return copyHistory(path);
}

/** A private copy of what `openHistory` would give. It may be written, and is gone once it is closed. */
export function copyHistory(path: string): Database {
  try {
    if (formatOf(path) > 0) return closing(inspectHistory(path), migratedCopy);
  } catch (error) {
    throw explainStorage(error, path);
  }
  const [database, loss] = [historyInMemory(path), findLoss(path)];
  if (loss) noteLoss(database, loss);
  return database;
}

/** Opens an existing history for writing. */
export function editHistory(path: string): Database {
  if (formatOf(path) === 0) throw noHistory(path);
  return openHistory(path);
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
  return isPresent(path) ? closing(inspectHistory(path), versionOf) : 0;
}

function checkOurs(database: Database, path: string): void {
  const empty = database.prepare('SELECT 1 FROM sqlite_schema').get() === undefined;
  if (!empty && database.numberOf('application_id') !== APPLICATION_ID) {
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
function historyInMemory(path?: string): Database {
  emptyHistory ??= closing(new Connection(IN_MEMORY), (model) => {
    migrate(model.exec(`PRAGMA page_size = ${PAGE_BYTES}`), shippedMigrations());
    return model.serialize();
  });
  return new Connection(emptyHistory, { path });
}

function migratedCopy(source: Database): Database {
  const { path } = source;
  const upgrade = (copy: Database): void => {
    source.checkNotStale();
    copy.pragma('journal_mode = MEMORY');
    migrate(copy, shippedMigrations());
  };
  // Bytes 18 and 19 say whether the file has a write-ahead log, which a database in memory cannot have.
  if (sizeOf(path) <= MAX_COPY_IN_MEMORY_BYTES) return connect(source.serialize().fill(1, 18, 20), { path }, upgrade);
  const folder = mkdtempSync(join(tmpdir(), 'l3dpf-'));
  try {
    source.prepare('VACUUM INTO ?').run(join(folder, 'copy.db'));
    return connect(join(folder, 'copy.db'), { path }, upgrade);
  } catch (error) {
    throw explainStorage(error, folder);
  } finally {
    rmSync(folder, { recursive: true });
  }
}
