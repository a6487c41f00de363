// Rebuilds a damaged history from all that can still be read in it, and from a backup.
import { chmodSync } from 'node:fs';
import { listDevices } from '../history/devices.js';
import { rebuild } from '../history/salvage/rebuild.js';
import { scanFile } from '../history/salvage/scan.js';
import { IMPORTED_DEVICE } from '../history/store/cards.js';
import { closing, UnfitFile } from '../history/store/connection.js';
import { type Database, explainStorage, inspectHistory, openHistory } from '../history/store/database.js';
import { ConnectionDisk } from '../history/store/disk.js';
import { historyPath, removeDatabase, sizeOf, statIfPresent } from '../history/store/files.js';
import { readLog } from '../history/store/log.js';
import { listBackups } from '../history/store/loss.js';
import { checkLog } from '../history/store/side-files.js';
import { backfillTimelines } from '../history/timeline/backfill.js';
import { copyBackup } from '../history/upkeep/backup-file.js';
import { findDamage, findDamageIn } from '../history/upkeep/check.js';
import { compareWith } from '../history/upkeep/compare.js';
import { replaceHistory } from '../history/upkeep/replace.js';
import { callStoppably } from '../history/upkeep/subprocess.js';
import { plural } from '../text/numbers.js';
import { InputError } from '../text/refusal.js';
import { bringUpToDate } from './ledger.js';

/** What a history holds, over all devices. */
interface Contents {
  readonly rows: number;
  readonly events: number;
  readonly errors: number;
}

interface Rebuilt {
  /** The backup that was consulted. */
  readonly backup: string | null;
  /** What is lost, or may be, in sentences. */
  readonly lost: readonly string[];
}

export interface Salvage extends Contents, Rebuilt {
  /** False if the history was sound, and is left as it was. */
  readonly rebuilt: boolean;
  /** Where the damaged file is kept. */
  readonly replaced: string | null;
}

/** Call it with all writers locked out. With no `backup` named, it takes the schedule's newest sound one. */
export async function salvage(stateDir: string, named?: string, stop?: AbortSignal): Promise<Salvage> {
  const history = historyPath(stateDir);
  if (await callStoppably(import.meta.url, isSound, [history], stop)) {
    return { ...contentsOf(history), rebuilt: false, replaced: null, backup: null, lost: [] };
  }
  const { built, replaced } = await replaceHistory(stateDir, (incoming, path) =>
    callStoppably(import.meta.url, buildSalvaged, [incoming, path, named ?? listBackups(stateDir)], stop),
  );
  return { ...contentsOf(history), rebuilt: true, replaced, backup: built.backup, lost: built.lost };
}

/** The log is looked at first: SQLite stops at a bad frame without a word, and may then write over the rest. */
export function isSound(path: string): boolean {
  const log = readLog(path);
  if (log && (log.badFrames > 0 || log.badLastCommit)) return false;
  // Another history's log is refused, for its pages would spoil a salvage too.
  checkLog(path, true);
  return sizeOf(path) > 0 && findDamageIn(path) === null;
}

/** `backups` is one that must be sound, or a list to take the first sound one from. */
export function buildSalvaged(
  incoming: string,
  path: string,
  backups: string | readonly string[],
): Rebuilt & { damaged: true } {
  const copy = `${incoming}.backup`;
  if (typeof backups === 'string') copyBackup(backups, copy);
  const backup = typeof backups === 'string' ? backups : copyFirstSound(backups, copy);
  const rebuilt = rebuildFile(incoming, path, backup && copy);
  if (!rebuilt) {
    throw new UnfitFile(`nothing can be read in ${path}`, 'name a backup with --backup, or move it away to start anew');
  }
  const { lost, usedBackup } = rebuilt;
  if (typeof backups === 'string' && !usedBackup) {
    throw new InputError(`${backup} is of another history, with other devices: name another backup, or none`);
  }
  const missing = usedBackup ? closing(openHistory(incoming), (salvaged) => compareWith(salvaged, copy).missing) : 0;
  if (missing > 0) {
    const remedy = `\`l3dpf restore ${backup} --keep-newer\` brings them back`;
    lost.push(`The backup has ${plural(missing, 'error')} that the salvaged history lacks: ${remedy}.`);
  }
  return { backup: usedBackup ? backup : null, lost, damaged: true };
}

/** Makes a sound history named `to` from a damaged one, and says what is lost. Null if nothing could be read. */
export function rebuildFile(
  to: string,
  damaged: string,
  backup: string | null,
): { lost: string[]; usedBackup: boolean } | null {
  const database = openHistory(to);
  try {
    const old = statIfPresent(damaged);
    if (old) chmodSync(to, old.mode | 0o600);
    // The file takes the history's place only when it is whole, so it needs no log until then.
    database.exec('PRAGMA journal_mode = MEMORY; PRAGMA foreign_keys = OFF');
    const scan = database.transaction(() => scanFile(damaged, database))();
    const usedBackup = backup !== null && hasSameDevices(database, backup);
    if (!usedBackup) openHistory(`${to}.empty`).close();
    database.prepare('ATTACH ? AS backup').run(usedBackup ? backup : `${to}.empty`);
    const lost = database.transaction(() => rebuild(database, scan))();
    database.exec('DETACH backup');
    if (listDevices(database).length === 0) return null;
    settle(database);
    database.pragma('journal_mode = WAL');
    return { lost, usedBackup };
  } catch (error) {
    throw explainStorage(error, to);
  } finally {
    database.close();
  }
}

/** The last step for a history that was put together from parts: chooses the remaps afresh, and checks the result. */
export function settle(database: Database): void {
  database.commit(() => backfillTimelines(database, Date.now()));
  for (const device of listDevices(database)) {
    // A ledger chooses when it opens, and saves what it chose.
    const trouble = bringUpToDate(new ConnectionDisk(database), device);
    if (trouble) throw new Error(`cannot write ${database.name} (${trouble}): check the disk`);
  }
  const damage = findDamage(database);
  const remedy = 'a plain `l3dpf restore BACKUP`, without --keep-newer, can still replace it';
  if (damage) throw new Error(`the history cannot be made sound (${damage}): ${remedy}`);
}

function copyFirstSound(backups: readonly string[], to: string): string | null {
  for (const backup of backups) {
    try {
      copyBackup(backup, to);
      return backup;
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      removeDatabase(to);
    }
  }
  return null;
}

/** Records name their device by its id, so another history's would be given to the wrong one. */
function hasSameDevices(database: Database, backup: string): boolean {
  const found = listDevices(database);
  return closing(openHistory(backup), listDevices).every(
    ({ id, name }) =>
      name === IMPORTED_DEVICE || found.every((device) => (device.id === id) === (device.name === name)),
  );
}

function contentsOf(path: string): Contents {
  const sql = 'SELECT count(*) AS rows, total(count - pruned) AS events, total(count) AS errors FROM row_counts';
  return closing(inspectHistory(path), (database) => database.prepare(sql).get() as Contents);
}
