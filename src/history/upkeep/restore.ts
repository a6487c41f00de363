// Puts a backup in the history's place.
import { statSync, writeFileSync } from 'node:fs';
import { InputError } from '../../text/refusal.js';
import { connect } from '../store/connection.js';
import { explainStorage, formatOf, historyPath, openHistory } from '../store/database.js';
import { sizeOf } from '../store/files.js';
import { isSameFile, openBackup, refusalOfBackup } from './backup-file.js';
import { findDamage } from './check.js';
import { replaceHistory } from './replace.js';

const PATIENCE_MS = 1000;

/** Changes nothing unless the backup is sound and nobody else writes. Gives where the replaced history is kept. */
export function restoreHistory(
  stateDir: string,
  file: string,
  lockOutWriters: () => { release(): void },
): string | null {
  if (isSameFile(file, historyPath(stateDir))) throw new InputError(`${file} is the history itself: name a backup`);
  openBackup(file).close();
  const lock = lockOutWriters();
  try {
    const { replaced } = replaceHistory(stateDir, (incoming, path) => {
      copyBackup(file, incoming);
      if (!emptyLog(path)) throw new Error(`another program is using ${path}: close it, and try again`);
    });
    return replaced;
  } finally {
    lock.release();
  }
}

/** Makes a history of the current format from a backup, or refuses it. The copy will be used, so the copy is checked. */
export function copyBackup(file: string, to: string): void {
  const backup = openBackup(file);
  try {
    writeFileSync(to, '', { mode: statSync(file).mode | 0o600 });
    backup.prepare('VACUUM INTO ?').run(to);
    const copy = openHistory(to);
    try {
      const damage = findDamage(copy);
      if (damage) throw new InputError(`${file} is damaged (${damage}): name another backup`);
    } finally {
      copy.close();
    }
  } catch (error) {
    throw refusalOfBackup(explainStorage(error, to), file);
  } finally {
    backup.close();
  }
}

/** With its log empty a history is one file, which can be replaced in one step. False if another program holds it. */
function emptyLog(path: string): boolean {
  try {
    if (sizeOf(`${path}-shm`) === 0 || formatOf(path) === 0) return true;
    const database = connect(path, { timeout: PATIENCE_MS }, () => {});
    try {
      return database.pragma('wal_checkpoint(TRUNCATE)', { simple: true }) === 0;
    } finally {
      database.close();
    }
  } catch {
    // An unfit history is the usual reason for a restore. It keeps its log.
    return true;
  }
}
