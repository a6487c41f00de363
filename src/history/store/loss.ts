// A history that has been removed or emptied must not pass for one that never had an error.
import { closeSync, existsSync, openSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { AbsentError } from '../../text/refusal.js';
import { isoTime } from '../event.js';
import { backupFolders, backupsIn } from '../upkeep/backup-folders.js';
import type { Database } from './connection.js';
import { HISTORY_NAME, namesIn, PAGE_BYTES, sizeOf } from './files.js';

/** An empty file, which outlasts the history. */
const MARKER = 'has-history';

/** Files that only a folder with a history gets, in this release or an earlier one. */
const TRACES = new RegExp(`^(${MARKER}|schedules\\.json|replaced-.*\\.db(-wal)?)$`);

/** Leaves a sign that the folder has a history. A full disk may refuse it, and the next writer tries again. */
export function markFolder(stateDir: string): void {
  try {
    closeSync(openSync(join(stateDir, MARKER), 'wx'));
  } catch {
    // Most often it is there already.
  }
}

/** For a history that is missing or holds nothing: what became of it, or null if the folder shows that it never had one. */
export function findLoss(path: string): string | null {
  if (basename(path) !== HISTORY_NAME) return null;
  const stateDir = dirname(path);
  const orphanedLog = sizeOf(path) === 0 && sizeOf(`${path}-wal`) > 0;
  const traces = orphanedLog || namesIn(stateDir).some((name) => TRACES.test(name)) || listBackups(stateDir).length > 0;
  return traces ? `${path} was ${existsSync(path) ? 'emptied' : 'removed'}` : null;
}

export function noHistory(path: string): AbsentError {
  const loss = sizeOf(path) > PAGE_BYTES ? null : findLoss(path);
  if (loss) return new AbsentError(`the history is lost, because ${loss}: ${lossRemedy(dirname(path))}`);
  return new AbsentError(`there is no history yet in ${path}: start \`l3dpf daemon\`, or name another --state-dir`);
}

/** The way back from a loss. */
function lossRemedy(stateDir: string): string {
  const [newest] = listBackups(stateDir);
  if (newest) return `run \`l3dpf restore ${newest} --keep-newer\`, the newest backup`;
  return `run \`l3dpf restore BACKUP --keep-newer\` (there is no backup in ${backupFolders(stateDir).join(' or ')})`;
}

/** The scheduled backups, the newest first. */
export function listBackups(stateDir: string): string[] {
  return backupsIn(backupFolders(stateDir));
}

export function noteLoss(database: Database, reason: string): void {
  database.prepare('INSERT INTO losses (time, reason) VALUES (?, ?)').run(Date.now(), reason);
}

/** Reasons for the health to be `failing`, until they are acknowledged. */
export function lossReasons(database: Database): string[] {
  const losses = database.prepare<[], { time: number; reason: string }>('SELECT time, reason FROM losses').all();
  return losses.map(({ time, reason }) => {
    const remedy = `stop the daemon and ${lossRemedy(dirname(database.path))}, or run \`l3dpf ack\` to accept the loss`;
    return `the counts before ${isoTime(time)} are lost, because ${reason}: ${remedy}`;
  });
}

/** Says whether there was one. */
export function acknowledgeLoss(database: Database): boolean {
  return database.prepare('DELETE FROM losses').run().changes > 0;
}
