import type { Database } from '../../history/database.js';
import { type Device, listDevices } from '../../history/devices.js';
import { Journal } from '../../history/journal.js';
import { Ranking } from '../ranking.js';
import { Duplicates } from './duplicates.js';
import type { StagingTable } from './staging.js';
import { targetDevice } from './target.js';

export interface Imported {
  readonly device: Device;
  readonly imported: number;
  /** Those of them that have no wall-clock time. */
  readonly undated: number;
}

/** Counts the staged errors that are new, in one transaction. `file` is their source's name in messages. */
export function importStaged(database: Database, staging: StagingTable, file: string, deviceName?: string): Imported {
  staging.sort();
  const transaction = database.transaction((): Imported => {
    const device = targetDevice(database, staging, file, deviceName);
    // Naming a device asks for a copy there. Otherwise an export is not counted again beside the device that it is from.
    const homes = deviceName === undefined ? listDevices(database) : [];
    const duplicates = new Duplicates(database, device, (from) => homes.find(({ name }) => name === from) ?? device);
    return { device, ...countNew(staging, duplicates, new Journal(database, device)) };
  });
  return transaction.immediate();
}

function countNew(staging: StagingTable, duplicates: Duplicates, journal: Journal): Omit<Imported, 'device'> {
  const ranking = new Ranking(journal.load());
  for (const place of ranking.rechoose()) journal.saveSlots(place, ranking.slots(place));
  let imported = 0;
  let undated = 0;
  for (const error of staging.sorted()) {
    if (!duplicates.admit(error)) continue;
    const { slice, bank, subbank, row, time } = error;
    // A log does not say whether a spare was serving the row. Only our own exports do.
    const { raw = null, failedSpare = null } = error.exported ?? {};
    const decision = ranking.count(error);
    journal.append({ slice, bank, subbank, row, time, raw, failedSpare, foundBy: 'import', reset: null }, decision);
    if (decision.action === 'remapped') journal.saveSlots(error, ranking.slots(error));
    imported++;
    if (time === null) undated++;
  }
  return { imported, undated };
}
