// Rows and their counts, for life or between two days.
import { type Location, MAX_BANKS, MAX_SLICES, ROWS, SUBBANKS } from '../../spec/geometry.js';
import { addLine, readDayLines, SLICE_PLACES } from '../day-rows.js';
import type { Device } from '../devices.js';
import { isoTime } from '../event.js';
import { locationAt, PLACE } from '../place.js';
import type { Database } from '../store/database.js';
import { dayCondition } from './days.js';
import { type Devices, type EventFilter, placeCondition } from './event-scope.js';
import { lastErrorTime } from './events.js';
import type { Background } from './evidence.js';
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

/** The rows with the most errors come first, and among equals those that have a spare. */
export function rankRows(
  database: Database,
  devices: Devices,
  filter: RowFilter,
  backgroundOf: (device: Device) => Pick<Background, 'rowLimit'>,
  limit = Number.POSITIVE_INFINITY,
): RankedRow[] {
  const snapshot = database.transaction((): RankedRow[][] =>
    devicesWith(devices, filter).map((device) => rankDevice(database, device, filter, backgroundOf(device), limit)),
  );
  const ranked = snapshot();
  if (ranked.length === 1) return ranked[0];
  return ranked
    .flat()
    .sort((a, b) => b.count - a.count || Number(b.remapped) - Number(a.remapped))
    .slice(0, limit);
}

export function verdictOn(errors: number, limit: number): Verdict {
  return errors < limit ? 'unproven' : 'defect';
}

/** Errors by place, as `placeOf` numbers it. */
interface Counts {
  readonly all: Float64Array;
  /** Left out where the counts are for life, since the rows' own records then have it. */
  readonly inSpares?: Float64Array;
}

type Stored = [lifetime: number, spareErrors: number, firstTime: number | null, lastTime: number | null];

function rankDevice(
  database: Database,
  device: Device,
  filter: RowFilter,
  { rowLimit }: Pick<Background, 'rowLimit'>,
  limit: number,
): RankedRow[] {
  const forLife = filter.since === undefined && filter.until === undefined;
  const { all, inSpares } = (forLife ? countForLife : countDays)(database, device, filter);
  const served = database.prepare<[number], [number, number]>(
    `SELECT ${PLACE}, spare FROM spares WHERE device = ? AND row IS NOT NULL`,
  );
  const spares = new Map(served.raw().all(device.id));
  const places = worstPlaces(all, spares, limit);
  // One text costs far less than handing over each value.
  const details = database.prepare<[string], string>(`
    SELECT json_group_array(json_array(count, spare_errors, first_time, last_time))
    FROM (SELECT value AS place FROM json_each(?)) LEFT JOIN row_counts
    ON (device, slice, bank, subbank, row) = (${device.id}, place / ${SLICE_PLACES},
      place / ${SUBBANKS * ROWS} % ${MAX_BANKS}, place / ${ROWS} % ${SUBBANKS}, place % ${ROWS})`);
  const stored: Stored[] = JSON.parse(details.pluck().get(JSON.stringify(places)) as string);
  return places.map((place, rank) => {
    const [lifetime, spareErrors, firstTime, lastTime] = stored[rank];
    const location = locationAt(place);
    const { slice, bank, subbank, row } = location;
    const spare = spares.get(place) ?? null;
    // biome-ignore format: the released fields, and then the later ones
    return {
      slice, bank, subbank, row, count: all[place], remapped: spare !== null, spare,
      lastError: isoTime(lastErrorTime(database, device, location, lastTime)),
      verdict: verdictOn(lifetime - spareErrors, rowLimit),
      firstError: isoTime(firstTime), lifetime, spareErrors: inSpares?.[place] ?? spareErrors, device: device.name,
    };
  });
}

function countForLife(database: Database, device: Device, place: RowFilter): Counts {
  const query = database.prepare<[], [string, string]>(
    `SELECT json_group_array(${PLACE}), json_group_array(count) FROM row_counts WHERE ${placeCondition(device, place)}`,
  );
  const [places, counts] = (query.raw().get() as string[]).map((text): number[] => JSON.parse(text));
  const all = new Float64Array(MAX_SLICES * SLICE_PLACES);
  for (let index = 0; index < places.length; index++) all[places[index]] = counts[index];
  return { all };
}

function countDays(database: Database, device: Device, filter: RowFilter): Counts {
  const wanted = wantedPlaces(database, device, filter);
  const [all, inSpares] = [new Float64Array(wanted.length), new Float64Array(wanted.length)];
  for (const line of readDayLines(database, device.id, dayCondition(filter))) {
    addLine(line.onSpare ? inSpares : all, line);
  }
  for (let place = 0; place < all.length; place++) all[place] = (all[place] + inSpares[place]) * wanted[place];
  return { all, inSpares };
}

/** Rows are put in groups by their count, which is much quicker than sorting them all. */
function worstPlaces(counts: Float64Array, spares: ReadonlyMap<number, number>, limit: number): number[] {
  const groups = new Map<number, number[]>();
  for (let place = 0; place < counts.length; place++) {
    if (counts[place] === 0) continue;
    const rank = counts[place] + (spares.has(place) ? 0.5 : 0);
    if (!groups.get(rank)?.push(place)) groups.set(rank, [place]);
  }
  const ranked = [...groups].sort(([a], [b]) => b - a).map(([, places]) => places);
  return ([] as number[]).concat(...ranked).slice(0, limit);
}
