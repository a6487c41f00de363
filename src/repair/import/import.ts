import { UNNAMED_SPARE } from '../../formats/logs/logged-error.js';
import { type Device, listDevices, subbanksOfDevice } from '../../history/devices.js';
import { locationAt } from '../../history/place.js';
import { BulkEvents } from '../../history/store/bulk-events.js';
import type { Database } from '../../history/store/database.js';
import { DeviceTables } from '../../history/store/tables.js';
import type { Location } from '../../spec/geometry.js';
import { Ranking } from '../ranking.js';
import { type Doubts, Duplicates } from './duplicates.js';
import type { StagingTable } from './staging.js';
import { targetDevice } from './target.js';

export interface ImportOptions {
  readonly device?: string;
  /** Finds out all that an import would, and keeps none of it. */
  readonly dryRun?: boolean;
  /** Is told of the errors that have been dealt with, now and then. */
  readonly advance?: (errors: number) => void;
}

export interface Imported {
  readonly device: Device;
  /** The device that other commands show unless they are told otherwise. */
  readonly lastUsed: Device;
  readonly imported: number;
  /** Those of them that have no wall-clock time. */
  readonly undated: number;
  /** The rows that they are in, those with most first. */
  readonly rows: readonly (Location & { readonly errors: number })[];
  readonly doubts: Doubts;
}

const PROGRESS_STEP = 1024;
/** Events arrive in order of time, so they reach all over the index by row. */
const CACHE_KIB = 64 * 1024;

/** Counts the staged errors that are new, in one transaction. */
export function importStaged(database: Database, staging: StagingTable, options: ImportOptions = {}): Imported {
  staging.end();
  database.pragma(`cache_size = -${CACHE_KIB}`);
  // The only foreign key is the device. To be able to undo a batch for it, SQLite would copy each page that it changes.
  const checked = database.pragma('foreign_keys', { simple: true });
  database.pragma('foreign_keys = OFF');
  database.exec('BEGIN IMMEDIATE');
  try {
    const imported = countNew(database, staging, options);
    if (!options.dryRun) database.exec('COMMIT');
    return imported;
  } finally {
    if (database.inTransaction) database.exec('ROLLBACK');
    database.pragma(`foreign_keys = ${checked}`);
  }
}

function countNew(database: Database, staging: StagingTable, { device: name, advance }: ImportOptions): Imported {
  const device = targetDevice(database, staging, name);
  const devices = listDevices(database);
  // Naming a device asks for a copy there. Otherwise an error is not counted again beside the device that has it.
  const duplicates = new Duplicates(database, device, staging, name === undefined ? devices : []);
  const tables = new DeviceTables(database, device);
  const ranking = new Ranking(tables.load());
  const before = subbanksOfDevice(device).map((place) => ({ place, slots: ranking.slots(place) }));
  ranking.rechoose();
  const events = new BulkEvents(tables);
  const totals = { imported: 0, undated: 0 };
  let done = 0;
  // A spare is retired only after it has failed before, most likely under the same row.
  const lastFailed = new Map<number, number>();
  for (const channel of staging.channels.bestFirst()) {
    duplicates.sift(channel, ({ place, time: told, raw, failedSpare: named }, isNew) => {
      if (++done % PROGRESS_STEP === 0) advance?.(PROGRESS_STEP);
      const failedSpare = named === UNNAMED_SPARE ? (lastFailed.get(place) ?? 0) : named;
      if (failedSpare !== null) lastFailed.set(place, failedSpare);
      if (!isNew) return;
      const { slice, bank, subbank, row } = locationAt(place);
      const time = told !== null && told <= staging.latest ? told : null;
      const error = { slice, bank, subbank, row, time, raw, failedSpare };
      events.append(error, ranking.count(error));
      totals.imported++;
      if (time === null) totals.undated++;
    });
    events.flush();
  }
  duplicates.close();
  const rows = events.end().sort((a, b) => b.errors - a.errors);
  for (const { place, slots } of before)
    if (ranking.slots(place) !== slots) tables.saveSlots(place, ranking.remaps(place));
  return { device, lastUsed: devices[0], ...totals, rows, doubts: duplicates.doubts };
}
