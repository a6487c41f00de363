// Rows and their counts, for life or between two days.
import { type Location, MAX_BANKS, MAX_SLICES, ROWS, SUBBANKS } from '../../spec/geometry.js';
import { addLine, readDayLines, SLICE_PLACES } from '../day-rows.js';
import { type Device, subbanksOfDevice } from '../devices.js';
import { isoTime } from '../event.js';
import { locationAt, PLACE, placeOf } from '../place.js';
import type { Database } from '../store/database.js';
import { dayCondition } from './days.js';
import { type Devices, type EventFilter, placeCondition } from './event-scope.js';
import { lastErrorTime, SKEW_MS } from './events.js';
import { type Background, measureBackground } from './evidence.js';
import { devicesWith, wantedPlaces } from './summary.js';

export interface RowCount extends Location {
  readonly count: number;
  readonly remapped: boolean;
  readonly spare: number | null;
  /** The time of its last error. */
  readonly lastError: string | null;
}

export const VERDICTS = ['unproven', 'defect'] as const;
export type Verdict = (typeof VERDICTS)[number];

/** Its `count` and `spareErrors` are of the days asked for, and all else is of its whole life. */
export interface RankedRow extends RowCount {
  readonly firstError: string | null;
  readonly lifetime: number;
  /** How much of `count` came while a spare served it, and so was the spare's fault. */
  readonly spareErrors: number;
  /** It is `unproven` while chance could explain the row's own errors. */
  readonly verdict: Verdict;
  readonly device: string;
}

type RowFilter = Pick<EventFilter, keyof Location | 'since' | 'until'>;

/** Lifetime counts, highest first. */
export function listRows(database: Database, device: Device, place: Partial<Location> = {}, limit = -1): RowCount[] {
  const query = database.prepare<[number], [number, number, number, number, number, number | null, number | null]>(`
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

/** Programs get the released order, by `count`. People get the order by `own` errors, which leave out a spare's. */
export type RowOrder = 'count' | 'own';

interface Ranking {
  /** The worst come first. */
  readonly rows: RankedRow[];
  /** What each device's verdicts rest on. */
  readonly backgrounds: Background[];
}

export function rankRows(
  database: Database,
  devices: Devices,
  filter: RowFilter,
  limit = Number.POSITIVE_INFINITY,
  order: RowOrder = 'count',
): Ranking {
  const snapshot = database.transaction((): Ranking[] =>
    devicesWith(devices, filter).map((device) => rankDevice(database, device, filter, limit, order)),
  );
  const rankings = snapshot();
  if (rankings.length === 1) return rankings[0];
  const rows = rankings.flatMap((ranking) => ranking.rows);
  const rank = (row: RankedRow): number => rankOf(row.count, order === 'own' ? row.spareErrors : 0, row.remapped);
  rows.sort((a, b) => rank(b) - rank(a));
  return { rows: rows.slice(0, limit), backgrounds: rankings.flatMap(({ backgrounds }) => backgrounds) };
}

/** Among equals, a row whose spare is to blame for the rest of its errors comes last, and one that has a spare first. */
function rankOf(count: number, excused: number, remapped: boolean): number {
  return 4 * (count - excused) + 2 * Number(excused === 0) + Number(remapped);
}

export function verdictOn(errors: number, limit: number): Verdict {
  return errors < limit ? 'unproven' : 'defect';
}

type StoredSpare = Omit<Location, 'row'> & { spare: number; errors: number; place: number | null };
type Details = [
  lifetime: number,
  spareErrors: number,
  first: string | null,
  last: string | null,
  lastTime: number | null,
];

function rankDevice(database: Database, device: Device, filter: RowFilter, limit: number, order: RowOrder): Ranking {
  const stored = database
    .prepare<[number], StoredSpare>(
      `SELECT slice, bank, subbank, spare, errors, ${PLACE} AS place FROM spares WHERE device = ?`,
    )
    .all(device.id);
  const spares = new Map(stored.map(({ place, spare }) => [place, spare]));
  const { counts, list } = countForLife(database, device);
  const background = measureBackground(device, list, stored);
  const inSpares = (filter.since ?? filter.until) === undefined ? null : keepDays(database, device, filter, counts);
  const excused = order === 'own' ? (inSpares ?? countInSpares(database, device)) : null;
  const rankAt = (place: number): number => rankOf(counts[place], excused?.[place] ?? 0, spares.has(place));
  const places = worstPlaces(counts, wantedPlaces(database, device, filter), rankAt, limit);
  const future = Date.now() + SKEW_MS;
  const rows = readDetails(database, device, places).map(
    ([lifetime, spareErrors, firstError, last, lastTime], rank) => {
      const place = places[rank];
      const location = locationAt(place);
      const { slice, bank, subbank, row } = location;
      const spare = spares.get(place) ?? null;
      // biome-ignore format: the released fields, and then the later ones
      return {
      slice, bank, subbank, row, count: counts[place], remapped: spare !== null, spare,
      lastError: Number(lastTime) > future ? isoTime(lastErrorTime(database, device, location, lastTime)) : last,
      verdict: verdictOn(lifetime - spareErrors, background.rowLimit),
      firstError, lifetime, spareErrors: inSpares?.[place] ?? spareErrors, device: device.name,
    };
    },
  );
  return { rows, backgrounds: [background] };
}

/** `counts` is by place, as `placeOf` numbers it. Here and below, one text costs far less than handing over each value. */
function countForLife(database: Database, device: Device): { counts: Float64Array; list: number[] } {
  const query = database.prepare<[object], string>(`
    SELECT json_group_array(count * ${ROWS} + row) FROM row_counts
    WHERE (device, slice, bank, subbank) = (${device.id}, @slice, @bank, @subbank)`);
  const counts = new Float64Array(MAX_SLICES * SLICE_PLACES);
  const list: number[] = [];
  for (const subbank of subbanksOfDevice(device)) {
    const first = placeOf({ ...subbank, row: 0 });
    const packed: number[] = JSON.parse(query.pluck().get(subbank) as string);
    for (let index = 0; index < packed.length; index++) {
      const count = Math.floor(packed[index] / ROWS);
      counts[first + packed[index] - count * ROWS] = count;
      list.push(count);
    }
  }
  return { counts, list };
}

/** How much of each lifetime count was in a spare, by place. */
function countInSpares(database: Database, device: Device): Float64Array {
  const query = database.prepare<[number], [place: number, errors: number]>(
    `SELECT ${PLACE}, spare_errors FROM row_counts WHERE device = ? AND spare_errors > 0`,
  );
  const inSpares = new Float64Array(MAX_SLICES * SLICE_PLACES);
  for (const [place, errors] of query.raw().all(device.id)) inSpares[place] = errors;
  return inSpares;
}

/** Turns lifetime counts into those of the filter's days, and gives how much of each was in a spare. */
function keepDays(database: Database, device: Device, filter: RowFilter, counts: Float64Array): Float64Array {
  const days = dayCondition(filter);
  const surplus = database.prepare<[number], number>(
    `SELECT total(length(rows) * iif(${days}, 1, -1)) FROM day_rows WHERE device = ?`,
  );
  // Where those days have most of the history, it is quicker to take the others away.
  if (Number(surplus.pluck().get(device.id)) > 0) {
    for (const line of readDayLines(database, device.id, `NOT ${days}`))
      addLine(counts, { ...line, eachHad: -line.eachHad });
  } else {
    counts.fill(0);
    for (const line of readDayLines(database, device.id, days)) addLine(counts, line);
  }
  const inSpares = new Float64Array(counts.length);
  for (const line of readDayLines(database, device.id, `${days} AND on_spare`)) addLine(inSpares, line);
  return inSpares;
}

/** Rows are put in groups by their rank, which is much quicker than sorting them all. */
function worstPlaces(
  counts: Float64Array,
  wanted: Uint8Array,
  rankAt: (place: number) => number,
  limit: number,
): number[] {
  const groups = new Map<number, number[]>();
  for (let place = wanted.indexOf(1), last = wanted.lastIndexOf(1); place <= last; place++) {
    if (!(wanted[place] && counts[place] > 0)) continue;
    const rank = rankAt(place);
    if (!groups.get(rank)?.push(place)) groups.set(rank, [place]);
  }
  const ranked = [...groups].sort(([a], [b]) => b - a).map(([, places]) => places);
  return ([] as number[]).concat(...ranked).slice(0, limit);
}

function readDetails(database: Database, device: Device, places: readonly number[]): Details[] {
  const iso = (column: string): string => `strftime('%Y-%m-%dT%H:%M:%fZ', ${column} / 1000.0, 'unixepoch')`;
  const query = database.prepare<[string], string>(`
    SELECT json_group_array(json_array(count, spare_errors, ${iso('first_time')}, ${iso('last_time')}, last_time))
    FROM (SELECT value AS place FROM json_each(?)) LEFT JOIN row_counts
    ON (device, slice, bank, subbank, row) = (${device.id}, place / ${SLICE_PLACES},
      place / ${SUBBANKS * ROWS} % ${MAX_BANKS}, place / ${ROWS} % ${SUBBANKS}, place % ${ROWS})`);
  return JSON.parse(query.pluck().get(JSON.stringify(places)) as string);
}
