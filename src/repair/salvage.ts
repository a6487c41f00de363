// Rebuilds a damaged history from all that can still be read in it, and from a backup.
import { chmodSync } from 'node:fs';
import { listDevices } from '../history/devices.js';
import { rebuild } from '../history/salvage/rebuild.js';
import { scanFile } from '../history/salvage/scan.js';
import { IMPORTED_DEVICE } from '../history/store/cards.js';
import { UnfitFile } from '../history/store/connection.js';
import {
  CorruptFile,
  type Database,
  explainStorage,
  formatOf,
  inspectHistory,
  migratedCopy,
  openHistory,
} from '../history/store/database.js';
import { historyPath, removeDatabase, statIfPresent } from '../history/store/files.js';
import { Journal } from '../history/store/journal.js';
import { listBackups } from '../history/store/loss.js';
import { shippedMigrations } from '../history/store/migrations.js';
import { findDamage } from '../history/upkeep/check.js';
import { replaceHistory } from '../history/upkeep/replace.js';
import { copyBackup } from '../history/upkeep/restore.js';
import { codeOf, InputError } from '../text/refusal.js';
import { Ledger } from './ledger.js';

/** What a history holds, over all devices. */
interface Contents {
  readonly rows: number;
  readonly events: number;
  readonly errors: number;
}

export interface Salvage extends Contents {
  /** False if the history was sound, and is left as it was. */
  readonly rebuilt: boolean;
  /** Where the damaged file is kept. */
  readonly replaced: string | null;
  /** The backup that was consulted. */
  readonly backup: string | null;
  /** What is lost, or may be, in sentences. */
  readonly lost: readonly string[];
}

/** Call it with all writers locked out. With no `backup` named, it takes the schedule's newest sound one. */
export function salvage(stateDir: string, named?: string): Salvage {
  const sound = contentsIfSound(historyPath(stateDir));
  if (sound) return { ...sound, rebuilt: false, replaced: null, backup: null, lost: [] };
  const { built, replaced } = replaceHistory(stateDir, (incoming, path) => {
    const copy = `${incoming}.backup`;
    if (named !== undefined) copyBackup(named, copy);
    const backup = named ?? copyNewestSound(listBackups(stateDir), copy);
    if (backup === null) openHistory(copy).close();
    return { backup, ...build(incoming, path, copy) };
  });
  return { ...built, rebuilt: true, replaced };
}

function contentsIfSound(path: string): Contents | null {
  let database: Database | undefined;
  try {
    const format = formatOf(path);
    if (format === 0) return null;
    database = format === shippedMigrations().length ? inspectHistory(path) : migratedCopy(path);
    return findDamage(database) ? null : contentsOf(database);
  } catch (error) {
    // A bad sector shows as an I/O error, and a wrecked schema as an error in our SQL.
    const cause = error instanceof Error ? (error.cause ?? error) : error;
    if (error instanceof CorruptFile || /^SQLITE_(CORRUPT|NOTADB|ERROR|IOERR)/.test(codeOf(cause))) return null;
    throw error;
  } finally {
    database?.close();
  }
}

function copyNewestSound(backups: readonly string[], to: string): string | null {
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

function build(incoming: string, path: string, backup: string): Contents & { lost: string[] } {
  const database = openHistory(incoming);
  try {
    const old = statIfPresent(path);
    if (old) chmodSync(incoming, old.mode | 0o600);
    // The file takes the history's place only when it is whole, so it needs no log until then.
    database.exec('PRAGMA journal_mode = MEMORY; PRAGMA foreign_keys = OFF');
    database.prepare('ATTACH ? AS backup').run(backup);
    const lost = database.transaction(() => {
      const scan = scanFile(path, database);
      checkSameDevices(database);
      return rebuild(database, scan);
    })();
    database.exec('DETACH backup');
    const devices = listDevices(database);
    if (devices.length === 0) {
      throw new UnfitFile(
        `nothing can be read in ${path}`,
        'name a backup with --backup, or move it away to start anew',
      );
    }
    // A ledger chooses the remaps afresh when it opens, and saves them.
    for (const device of devices) {
      const { trouble } = new Ledger(new Journal(database, device), Date.now, { keepRetired: true });
      if (trouble) throw new Error(`cannot write ${incoming} (${trouble}): check the disk`);
    }
    const damage = findDamage(database);
    if (damage) throw new Error(`${path} cannot be made sound (${damage}): \`l3dpf restore\` a backup`);
    const contents = contentsOf(database);
    database.pragma('journal_mode = WAL');
    return { ...contents, lost };
  } catch (error) {
    throw explainStorage(error, incoming);
  } finally {
    database.close();
  }
}

/** Records name their device by its id, so another history's would be given to the wrong one. */
function checkSameDevices(database: Database): void {
  const stranger = database.prepare<[], string>(`
    SELECT b.name FROM backup.devices AS b JOIN main.devices AS d
    ON (b.id = d.id) != (b.name = d.name) WHERE b.name != '${IMPORTED_DEVICE}'`);
  const name = stranger.pluck().get();
  if (name)
    throw new InputError(`the backup is of another history (its device ${name} differs): name one with --backup`);
}

function contentsOf(database: Database): Contents {
  const query = database.prepare<[], Contents>(`
    SELECT count(*) AS rows, total(count - pruned) AS events, total(count) AS errors FROM row_counts`);
  return query.get() as Contents;
}
