// The files that users name as backups: which may be read, and which may be written over.
import { existsSync, realpathSync, type Stats, statSync, writeFileSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { codeOf, InputError, messageOf } from '../../text/refusal.js';
import { closing, UnfitFile } from '../store/connection.js';
import {
  CorruptFile,
  type Database,
  explainStorage,
  historyPath,
  inspectHistory,
  openHistory,
} from '../store/database.js';
import { versionOf } from '../store/migrations.js';
import { findDamage } from './check.js';

const OWN_FILES =
  /^(history\.db($|-|\.incoming)|daemon\.|monitor\.|backlog$|backup-folder$|has-history$|(schedules|hooks|clock|(silicon|arrivals)-\w+)\.json$)/;
const REMEDY = 'name an uncompressed file that `l3dpf backup` wrote';

/** Opens a backup of any format up to ours, and never changes it. */
export function openBackup(file: string): Database {
  if (!statOf(file)?.isFile()) throw new InputError(`there is no file at ${file}: ${REMEDY}`);
  let backup: Database;
  try {
    backup = inspectHistory(resolve(file));
  } catch (error) {
    throw refusalOfBackup(error, file);
  }
  if (versionOf(backup) > 0) return backup;
  backup.close();
  throw new InputError(`${file} is empty: ${REMEDY}`);
}

/** Makes a history of the current format from a backup, or refuses it. The copy will be used, so the copy is checked. */
export function copyBackup(file: string, to: string): void {
  const backup = openBackup(file);
  try {
    writeFileSync(to, '', { mode: statSync(file).mode | 0o600 });
    backup.prepare('VACUUM INTO ?').run(to);
    const damage = closing(openHistory(to), findDamage);
    if (damage) throw new InputError(`${file} is damaged (${damage}): name another backup`);
  } catch (error) {
    throw refusalOfBackup(explainStorage(error, to), file);
  } finally {
    backup.close();
  }
}

/** The remedies for an unfit history make no sense for a backup. */
function refusalOfBackup(error: unknown, file: string): unknown {
  if (error instanceof CorruptFile) return new InputError(`${file} is damaged, or is no database: ${REMEDY}`);
  return error instanceof UnfitFile ? new InputError(`${error.reason}: ${REMEDY}`) : error;
}

/** Where a backup named `file` is to go. It may replace an empty file or an earlier backup, and nothing else. */
export function backupTarget(file: string, stateDir: string): string {
  if (file === '' || file === '-' || file.endsWith('/')) throw new InputError('a backup goes to a file: name one');
  const found = statOf(file);
  const path = found ? realpathSync(file) : resolve(file);
  if (!statOf(dirname(path))?.isDirectory()) throw new InputError(`there is no folder ${dirname(path)}: create it`);
  const reserved = isSameFile(dirname(path), stateDir) && OWN_FILES.test(basename(path));
  if (reserved || isSameFile(path, historyPath(stateDir))) {
    throw new InputError(`${file} is one of the state folder's own files: name another`);
  }
  if (!found || (found.isFile() && (found.size === 0 || isBackup(path)))) return path;
  throw new InputError(`${file} exists and is not an earlier backup: remove it, or name another file`);
}

export function isSameFile(one: string, other: string): boolean {
  const [a, b] = [statOf(one), statOf(other)];
  return a !== undefined && a.dev === b?.dev && a.ino === b.ino;
}

/** A history in use has a write-ahead log, and a backup never has. */
function isBackup(path: string): boolean {
  if (existsSync(`${path}-wal`)) return false;
  try {
    return closing(openBackup(path), (database) => database.pragma('journal_mode', { simple: true })) !== 'wal';
  } catch (error) {
    if (error instanceof InputError) return false;
    throw error;
  }
}

function statOf(path: string): Stats | undefined {
  try {
    return statSync(path);
  } catch (error) {
    if (['ENOENT', 'ENOTDIR'].includes(codeOf(error))) return undefined;
    throw new InputError(`cannot use ${path} (${messageOf(error)}): check the path and its permissions`);
  }
}
