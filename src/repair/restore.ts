// Puts a backup in the history's place, and accounts for the errors that only the replaced history has.
import { explainStorage, formatOf, historyPath, openHistory } from '../history/store/database.js';
import { sizeOf } from '../history/store/files.js';
import { copyBackup, isSameFile, openBackup } from '../history/upkeep/backup-file.js';
import { compareWith } from '../history/upkeep/compare.js';
import { mergeMissing } from '../history/upkeep/merge.js';
import { replaceHistory } from '../history/upkeep/replace.js';
import { callStoppably } from '../history/upkeep/subprocess.js';
import { InputError, messageOf } from '../text/refusal.js';
import { isSound, rebuildFile, settle } from './salvage.js';

interface RestoreOptions {
  readonly keepNewer?: boolean;
  readonly stop?: AbortSignal;
}

/** What became of the errors of the replaced history. */
interface Account {
  /** Those that the backup lacks, and the restored history too. Null if the replaced file cannot be read at all. */
  readonly dropped: number | null;
  /** Those that the backup lacks, and that were added to it. */
  readonly kept: number;
  readonly forgotten: number;
  readonly matchedByDay: number;
  /** Then the numbers cover only what could be read. */
  readonly damaged: boolean;
}

export interface Restored extends Account {
  /** Where the replaced history is kept. */
  readonly replaced: string | null;
}

/** Changes nothing unless the backup is sound and nobody else writes. */
export async function restoreHistory(
  stateDir: string,
  file: string,
  lockOutWriters: () => { release(): void },
  { keepNewer = false, stop }: RestoreOptions = {},
): Promise<Restored> {
  if (isSameFile(file, historyPath(stateDir))) throw new InputError(`${file} is the history itself: name a backup`);
  openBackup(file).close();
  const lock = lockOutWriters();
  try {
    const { built, replaced } = await replaceHistory(stateDir, (incoming, path) =>
      callStoppably(import.meta.url, buildRestored, [incoming, path, file, keepNewer], stop),
    );
    return { replaced, ...built };
  } finally {
    lock.release();
  }
}

export function buildRestored(incoming: string, path: string, backup: string, keepNewer: boolean): Account {
  copyBackup(backup, incoming);
  const { readable, damaged } = makeReadable(path, incoming, keepNewer);
  if (!readable) return { dropped: damaged ? null : 0, kept: 0, forgotten: 0, matchedByDay: 0, damaged };
  const database = openHistory(incoming);
  try {
    const { missing, ...rest } = compareWith(database, readable);
    if (!keepNewer) return { dropped: missing, kept: 0, ...rest, damaged };
    database.transaction(mergeMissing)(database);
    database.exec('DETACH other');
    settle(database);
    return { dropped: 0, kept: missing, ...rest, damaged };
  } catch (error) {
    throw explainStorage(error, incoming);
  } finally {
    database.close();
  }
}

/** A sound file of the current format with all that the history holds: itself, or a copy made beside `incoming`. */
function makeReadable(path: string, incoming: string, needed: boolean): { readable: string | null; damaged: boolean } {
  const copy = `${incoming}.replaced`;
  if (sizeOf(path) === 0 && sizeOf(`${path}-wal`) === 0) return { readable: null, damaged: false };
  try {
    if (!isSound(path)) return { readable: rebuildFile(copy, path, incoming) ? copy : null, damaged: true };
    if (formatOf(path) === formatOf(incoming)) return { readable: path, damaged: false };
    copyBackup(path, copy);
    return { readable: copy, damaged: false };
  } catch (error) {
    // Whatever is wrong with a history, a plain restore can replace it.
    if (!needed) return { readable: null, damaged: true };
    throw new Error(`cannot read the newer errors, so restore without --keep-newer (${messageOf(error)})`);
  }
}
