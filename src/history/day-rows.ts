// Reads and writes `day_rows`: every error by day, row and outcome. A trigger adds the events, as the tally passes them.
import { MAX_BANKS, ROWS, SUBBANKS } from '../spec/geometry.js';
import type { Event } from './event.js';
import type { Database } from './store/database.js';

/** It is unknown for an error that never had an event, or whose event went before this table was made. */
export type Outcome = Event['action'] | 'unknown';

/** Rows of one slice that each had `eachHad` errors on one day, with one outcome. */
export interface DayLine {
  /** YYYY-MM-DD in UTC, or `undated`. */
  readonly day: string;
  readonly slice: number;
  readonly onSpare: 0 | 1;
  readonly outcome: Outcome;
  readonly eachHad: number;
  /** Two bytes for each row: see `placeIn`. */
  readonly rows: Uint8Array;
}

export const SLICE_PLACES = MAX_BANKS * SUBBANKS * ROWS;

const ROW_BITS = Math.log2(ROWS);

export const LINE_COLUMNS = 'day, slice, on_spare AS onSpare, outcome, each_had AS eachHad, rows';

/** A device's lines that meet a condition in SQL. Read to the end before the database is used again. */
export function readDayLines(database: Database, device: number, condition = 'true'): Iterable<DayLine> {
  const from = (table: string): string =>
    `SELECT ${LINE_COLUMNS} FROM ${table} WHERE device = ${device} AND ${condition}`;
  return database.prepare<[], DayLine>(`${from('day_rows')} UNION ALL ${from('untallied_rows')}`).iterate();
}

/** The row whose two bytes start at `offset`, as `placeOf` numbers it. */
export function placeIn({ slice, rows }: DayLine, offset: number): number {
  return slice * SLICE_PLACES + ((rows[offset] << 8) | rows[offset + 1]);
}

/** Adds a line's errors to the counts, which are by place. */
export function addLine(counts: Float64Array, { slice, rows, eachHad }: DayLine): void {
  const first = slice * SLICE_PLACES;
  for (let offset = 0; offset < rows.length; offset += 2) {
    counts[first + ((rows[offset] << 8) | rows[offset + 1])] += eachHad;
  }
}

/** Adds up by sub-bank how many of a line's rows have a 1 in `wanted`, which is by place. */
export function countBySubbank(counts: Uint32Array, { slice, rows }: DayLine, wanted: Uint8Array): void {
  const first = slice * SLICE_PLACES;
  for (let offset = 0; offset < rows.length; offset += 2) {
    const place = first + ((rows[offset] << 8) | rows[offset + 1]);
    counts[place >> ROW_BITS] += wanted[place];
  }
}

export function packPlaces(places: readonly number[]): Buffer {
  const rows = Buffer.alloc(2 * places.length);
  for (const [index, place] of places.entries()) rows.writeUInt16BE(place % SLICE_PLACES, 2 * index);
  return rows;
}

export function lineWriter(database: Database): (device: number, line: DayLine) => void {
  const append = database.prepare(`
    INSERT INTO day_rows VALUES (@device, @day, @slice, @onSpare, @outcome, @eachHad, 0, @rows)
    ON CONFLICT DO UPDATE SET rows = CAST(rows || excluded.rows AS BLOB)`);
  return (device, line) => void append.run({ device, ...line });
}

/** For errors that are counted with no event, which the trigger never sees. */
export function addDayRows(
  database: Database,
  device: number,
  errors: { place: number; day: string; onSpare: boolean; count: number },
): void {
  const { place, day, onSpare, count } = errors;
  const slice = Math.floor(place / SLICE_PLACES);
  const rows = packPlaces([place]);
  lineWriter(database)(device, { day, slice, onSpare: onSpare ? 1 : 0, outcome: 'unknown', eachHad: count, rows });
}
