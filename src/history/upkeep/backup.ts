// Copies a history while it is in use.
import { existsSync, mkdirSync, renameSync } from 'node:fs';
import { mkdir, open, rename, rm, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { codeOf, messageOf } from '../../text/refusal.js';
import { CorruptFile, type Database, formatOf, inspectHistory } from '../store/database.js';
import { namesIn, removeDatabase, syncPath } from '../store/files.js';
import { lossReasons } from '../store/loss.js';
import { checkNotOvertaken, routeOf } from '../store/side-files.js';
import { schemaOnDisk } from '../store/stand-in.js';
import { backupsIn, noteBackupFolder, rotatedName } from './backup-folders.js';
import { copyCompactly, quickCheck } from './worker-statements.js';

const ABANDONED = /^history-\d{8}T\d{6}\.\d{3}Z\.db\.\d+\.partial(-wal|-shm|-journal)?$/;

/** Writes the history, as it is now, to one self-contained file. It appears whole and sound, or not at all. */
export async function backUp(database: Database, path: string): Promise<void> {
  const partial = `${path}.${process.pid}.partial`;
  const tidy = (): void => removeDatabase(partial);
  tidy();
  const file = await open(partial, 'wx', (await stat(database.name)).mode | 0o600);
  process.once('exit', tidy);
  try {
    await copyChecked(database.name, partial);
    await file.sync();
    await rename(partial, path);
    syncPath(dirname(path));
  } finally {
    await file.close();
    process.off('exit', tidy);
    tidy();
  }
}

/** Adds a backup named after the time, and gives its path. Of the files so named, only the `keep` newest stay. */
export async function backUpRotating(database: Database, folder: string, keep: number): Promise<string> {
  if (formatOf(database.name) === 0 || lossReasons(database).length > 0) {
    throw new Error('the history is lost, and copies of a new one would push out the backups of the old');
  }
  const path = join(folder, rotatedName());
  await mkdir(folder, { recursive: true });
  await backUp(database, path);
  noteBackupFolder(dirname(database.name), folder);
  const others = backupsIn([folder]).filter((other) => other !== path);
  const abandoned = namesIn(folder).flatMap((name) => (ABANDONED.test(name) ? join(folder, name) : []));
  for (const other of [...others.slice(keep - 1), ...abandoned]) await rm(other, { force: true });
  return path;
}

/** Backs up a history whose file has gone, through the connection that still has it. Null if that fails. */
export function rescue(database: Database, folder: string): string | null {
  const path = join(folder, rotatedName());
  const partial = `${path}.${process.pid}.partial`;
  try {
    if (!existsSync(folder)) mkdirSync(folder);
    database.prepare(`VACUUM ${schemaOnDisk(database)} INTO ?`).run(partial);
    syncPath(partial);
    renameSync(partial, path);
    syncPath(folder);
    return path;
  } catch {
    if (existsSync(partial)) removeDatabase(partial);
    return null;
  }
}

/** Unchecked, copies of a corrupt history would push out the good backups. */
async function copyChecked(from: string, to: string): Promise<void> {
  const source = inspectHistory(from);
  try {
    await copyCompactly(routeOf(source), to);
    checkNotOvertaken(source);
    const damage = await quickCheck(to);
    if (damage) throw new CorruptFile(from, damage);
  } catch (error) {
    throw /^SQLITE_(CORRUPT|NOTADB)/.test(codeOf(error)) ? new CorruptFile(from, messageOf(error)) : error;
  } finally {
    source.close();
  }
}
