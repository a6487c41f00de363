// When a history is lost under the daemon and no copy can be made, the counts in memory are all that is left of it.
import type { Location } from '../../spec/geometry.js';
import { type DeviceCounts, loadCounts, type RowCounts, type StoredSpare } from '../counts.js';
import { placeOf } from '../place.js';
import type { DeviceTables } from './tables.js';

export interface KnownCounts {
  readonly rows: readonly (Location & RowCounts)[];
  readonly spares: readonly Omit<StoredSpare, 'row' | 'retired' | 'acknowledged'>[];
}

const RAISE_ROW = `
  UPDATE row_counts SET spare_errors = max(spare_errors, @spareErrors)
  WHERE (device, slice, bank, subbank, row) = (@device, @slice, @bank, @subbank, @row)`;
const RAISE_SPARE = `
  INSERT INTO spares (device, slice, bank, subbank, spare, errors) VALUES (@device, @slice, @bank, @subbank, @spare, @errors)
  ON CONFLICT DO UPDATE SET errors = max(errors, @errors)`;

export function knownCounts({ subbanks }: DeviceCounts): KnownCounts {
  const all = [...subbanks.values()];
  return {
    rows: all.flatMap(({ place, rows }) => [...rows.values()].map((row) => ({ ...place, ...row }))),
    spares: all.flatMap(({ place, spareErrors }) => spareErrors.map((errors, spare) => ({ ...place, spare, errors }))),
  };
}

/** Adds the errors that a history lacks, with no event and no date. The remaps must then be chosen afresh. */
export function raiseCounts(tables: DeviceTables, { rows, spares }: KnownCounts): void {
  const { database, device } = tables;
  const stored = new Map(loadCounts(database, device).counts.map((row) => [placeOf(row), row.count]));
  for (const row of rows) {
    const missing = row.count - (stored.get(placeOf(row)) ?? 0);
    if (missing > 0) tables.appendPruned({ ...row, time: null, failedSpare: null }, missing, 0);
    database.cached(RAISE_ROW).run({ ...row, device: device.id });
  }
  for (const spare of spares) database.cached(RAISE_SPARE).run({ ...spare, device: device.id });
  tables.versionSeen = undefined;
}
