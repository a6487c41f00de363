import type { Location } from '../../spec/geometry.js';
import type { Device } from '../devices.js';
import { isoTime } from '../event.js';
import type { Database } from '../store/database.js';
import { lastErrorTime, placeCondition } from './events.js';
import type { Background } from './evidence.js';

export interface RowCount extends Location {
  readonly count: number;
  readonly remapped: boolean;
  readonly spare: number | null;
  /** The time of its last error. */
  readonly lastError: string | null;
}

export const VERDICTS = ['unproven', 'defect'] as const;
export type Verdict = (typeof VERDICTS)[number];

export interface JudgedRow extends RowCount {
  /** It is `unproven` while chance could explain its count. Errors in a spare that served it count too. */
  readonly verdict: Verdict;
}

type Stored = [number, number, number, number, number, number | null, number | null];

/** Lifetime counts, highest first. */
export function listRows(database: Database, device: Device, place: Partial<Location> = {}, limit = -1): RowCount[] {
  const query = database.prepare<[number], Stored>(`
    SELECT slice, bank, subbank, row, count, spare, last_time
    FROM (SELECT * FROM row_counts WHERE ${placeCondition(device, place)})
    LEFT JOIN spares USING (device, slice, bank, subbank, row)
    ORDER BY count DESC, spare IS NULL, slice, bank, subbank, row LIMIT ?`);
  return query
    .raw()
    .all(limit)
    .map(([slice, bank, subbank, row, count, spare, time]) => {
      const lastError = isoTime(lastErrorTime(database, device, { slice, bank, subbank, row }, time));
      return { slice, bank, subbank, row, count, remapped: spare !== null, spare, lastError };
    });
}

export function judgeRows(rows: readonly RowCount[], { rowLimit }: Background): JudgedRow[] {
  return rows.map((row) => Object.assign(row, { verdict: verdictOn(row.count, rowLimit) }));
}

export function verdictOn(errors: number, limit: number): Verdict {
  return errors < limit ? 'unproven' : 'defect';
}
