// Copies a history while it is in use. An older backup goes only when a newer one holds all of its errors.
import { mkdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { moveIntoPlace, partialPath, syncPath } from '../../formats/whole-file.js';
import { plural } from '../../text/numbers.js';
import { InputError, messageOf } from '../../text/refusal.js';
import { closing, isDamage } from '../store/connection.js';
import { CorruptFile, type Database, explainStorage, formatOf, inspectHistory } from '../store/database.js';
import { namesIn, removeDatabase, sizeOf, timeStamp } from '../store/files.js';
import { lossReasons } from '../store/loss.js';
import { backupsIn, noteBackupFolder, rotatedName } from './backup-folders.js';
import { findDamageIn } from './check.js';
import { compareWith } from './compare.js';
import { callStoppably } from './subprocess.js';

const ABANDONED = /^history-\d{8}T\d{6}\.\d{3}Z\.db\.\d+\.partial(-wal|-shm|-journal)?$/;

/** An older backup that was given another name, and not removed. */
export interface KeptBackup {
  readonly file: string;
  /** Its errors that the newer backup lacks, or null if it is too damaged to tell. */
  readonly errors: number | null;
}

/** Writes the history, as it is now, to one self-contained file. It appears whole and sound, or not at all. */
export async function backUp(database: Database, path: string, stop?: AbortSignal): Promise<KeptBackup | null> {
  if (sizeOf(path) > 0) refuseAfterLoss(database, `it would replace ${path}`);
  const partial = partialPath(path);
  try {
    removeDatabase(partial);
    writeFileSync(partial, '', { flag: 'wx', mode: statSync(database.path).mode | 0o600 });
    const errors = await callStoppably(import.meta.url, writeBackup, [database.path, partial, path], stop);
    const kept = errors === 0 ? null : setAside(path, errors);
    moveIntoPlace(partial, path);
    return kept;
  } finally {
    removeDatabase(partial);
  }
}

/** Adds a backup named after the time. Of the files so named, only the `keep` newest stay. */
export async function backUpRotating(
  database: Database,
  folder: string,
  keep: number,
  stop?: AbortSignal,
): Promise<{ path: string; kept: KeptBackup[] }> {
  refuseAfterLoss(database, 'it would push out the older backups');
  const path = join(folder, rotatedName());
  mkdirSync(folder, { recursive: true });
  await backUp(database, path, stop);
  noteBackupFolder(dirname(database.path), folder);
  for (const name of namesIn(folder)) if (ABANDONED.test(name)) rmSync(join(folder, name), { force: true });
  const backups = [path, ...backupsIn([folder]).filter((other) => other !== path)];
  const kept: KeptBackup[] = [];
  while (backups.length > keep) {
    const oldest = backups.pop() as string;
    // The next oldest is asked too, or after a loss every backup from before it would be kept.
    const newer = [...new Set([backups[backups.length - 1], path])];
    const errors = await callStoppably(import.meta.url, countOnlyIn, [oldest, newer], stop);
    if (errors === 0) rmSync(oldest, { force: true });
    else kept.push(setAside(oldest, errors));
  }
  syncPath(folder);
  return { path, kept };
}

export function describeKept({ file, errors }: KeptBackup): string {
  if (errors === null) return `the older backup is damaged and could not be compared, so it is kept as ${file}`;
  return `the older backup has ${plural(errors, 'error')} that the new one lacks, so it is kept as ${file}`;
}

/** Makes a copy that `restore` would accept, and gives `countOnlyIn` for the file that it is to replace. */
export function writeBackup(history: string, copy: string, older: string): number | null {
  const source = inspectHistory(history);
  try {
    source.prepare('VACUUM INTO ?').run(copy);
    source.checkNotStale();
  } catch (error) {
    throw isDamage(error) ? new CorruptFile(history, messageOf(error)) : explainStorage(error, copy);
  } finally {
    source.close();
  }
  const damage = findDamageIn(copy);
  if (damage) throw new CorruptFile(history, damage);
  syncPath(copy);
  return countOnlyIn(older, [copy]);
}

/** The fewest errors of an older backup that any one of the newer ones lacks. Null if damage keeps that unknown. */
export function countOnlyIn(older: string, newer: readonly string[]): number | null {
  if (sizeOf(older) === 0 || !statSync(older).isFile()) return 0;
  let fewest: number | null = null;
  for (const path of newer) {
    try {
      const { missing } = closing(inspectHistory(path), (database) => compareWith(database, older));
      if (missing === 0) return 0;
      fewest = Math.min(missing, fewest ?? missing);
    } catch (error) {
      if (!isDamage(error) && !(error instanceof InputError)) throw error;
    }
  }
  return fewest;
}

function refuseAfterLoss(database: Database, harm: string): void {
  const [loss] = formatOf(database.path) === 0 ? [`${database.path} has gone`] : lossReasons(database);
  if (loss) throw new Error(`no backup is made while the history is lost, as ${harm}; ${loss}`);
}

function setAside(path: string, errors: number | null): KeptBackup {
  const file = path.replace(/(\.db)?$/, `.kept-${timeStamp()}$1`);
  moveIntoPlace(path, file);
  return { file, errors };
}
