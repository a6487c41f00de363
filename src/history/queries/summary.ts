// Errors added up by time or by place. They include pruned errors, and so agree with `status` and `rows`.
import { MAX_SLICES, ROWS } from '../../spec/geometry.js';
import { countBySubbank, readDayLines, SLICE_PLACES } from '../day-rows.js';
import { type Device, type SubbankLocation, subbanksOfDevice } from '../devices.js';
import { locationAt, PLACE, placeOf } from '../place.js';
import type { Database } from '../store/database.js';
import { EVENT_DAY } from '../store/day-counts.js';
import { dayCondition, type Period, periodOf } from './days.js';
import {
  type Devices,
  deviceList,
  type EventFilter,
  eventsIn,
  outcomeCondition,
  placeCondition,
} from './event-scope.js';

export type Total =
  | { readonly day: string; readonly errors: number }
  | { readonly week: string; readonly errors: number }
  | { readonly month: string; readonly errors: number }
  | (SubbankLocation & { readonly errors: number })
  | { readonly device: string; readonly errors: number };

export interface Summary {
  /** Periods come oldest first and `undated` last, sub-banks in order, and devices with the most errors first. */
  readonly totals: Total[];
  /** Errors that may match too. They have no event, and what the filter asks about went with it. */
  readonly unknown: number;
}

/** Takes some errors of a day. `subbank` is the place of its rows, divided by their number. */
type Add = (day: string, subbank: number, errors: number) => void;

/** `since` and `until` take in their whole UTC days. It yields between short steps. */
export function* summarize(
  database: Database,
  devices: Devices,
  filter: EventFilter,
  by: Period | 'subbank' | 'device',
): Generator<void, Summary> {
  const sums = new Map<string | number, number>();
  let unknown = 0;
  for (const device of devicesWith(devices, filter)) {
    if (by === 'device') sums.set(device.name, 0);
    const add: Add = (day, subbank, errors) => {
      const key = by === 'subbank' ? subbank : by === 'device' ? device.name : day;
      sums.set(key, (sums.get(key) ?? 0) + errors);
    };
    const { row, onSpare, action } = filter;
    const unacknowledged = filter.unacknowledged && hasAcknowledged(database, device, filter);
    if (row === undefined && !onSpare && !action && !unacknowledged) addDayCounts(database, device, filter, by, add);
    else unknown += addDayRows(database, device, { ...filter, unacknowledged }, by, add);
    if (unacknowledged) unknown += yield* addSinceAcknowledged(database, device, filter, add);
    yield;
  }
  return { totals: totalsOf(sums, by), unknown };
}

/** Runs a query that goes in steps to its end. */
export function finish<Result>(steps: Generator<void, Result>): Result {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}

export function errorsByDay(database: Database, device: Device, filter: EventFilter = {}): Total[] {
  return finish(summarize(database, device, filter, 'day')).totals;
}

/** Those that have the place. It must exist on one of them. */
export function devicesWith(devices: Devices, place: EventFilter): Device[] {
  placeCondition(devices, place);
  return deviceList(devices).filter(({ slices, banks }) => (place.slice ?? 0) < slices && (place.bank ?? 0) < banks);
}

/**
 * Errors in each of the `length` spans of `stepMs` that end with the one around `now`. They are counted from the events,
 * for a pruned error has no time of day. `pruned` is how many such errors the days that these spans touch have.
 */
export function* countRecent(
  database: Database,
  device: Device,
  filter: EventFilter,
  { now, stepMs, length }: { now: number; stepMs: number; length: number },
): Generator<void, { spans: { start: string; errors: number }[]; pruned: number }> {
  const first = (Math.floor(now / stepMs) + 1 - length) * stepMs;
  const count = database
    .prepare<[number, number], number>(`SELECT count(*) FROM ${eventsIn(device, filter)} AND time >= ? AND time < ?`)
    .pluck();
  const spans = [];
  for (let start = first; start <= now; start += stepMs) {
    yield;
    spans.push({ start: new Date(start).toISOString(), errors: count.get(start, start + stepMs) as number });
  }
  const pruned = database.prepare<[], number>(`
    SELECT total(p.count) FROM (
      SELECT device, slice, bank, subbank, row FROM row_counts
      WHERE ${placeCondition(device, filter)} AND pruned > 0 AND last_time >= ${first})
    CROSS JOIN pruned_counts AS p USING (device, slice, bank, subbank, row)
    WHERE ${dayCondition({ since: first, until: now })}`);
  return { spans, pruned: pruned.pluck().get() as number };
}

function hasAcknowledged(database: Database, device: Device, place: EventFilter): boolean {
  const query = database.prepare(
    `SELECT 1 FROM row_counts WHERE ${placeCondition(device, place)} AND acknowledged > 0`,
  );
  return query.get() !== undefined;
}

function addDayCounts(database: Database, device: Device, filter: EventFilter, by: string, add: Add): void {
  const query = database.prepare<[], Parameters<Add>>(`
    SELECT day, ${PLACE} / ${ROWS} AS place, sum(count) FROM (SELECT *, 0 AS row FROM daily_errors)
    WHERE ${placeCondition(device, filter)} AND ${dayCondition(filter)} GROUP BY ${by === 'subbank' ? 'place' : 'day'}`);
  for (const [day, subbank, errors] of query.raw().all()) add(day, subbank, errors);
}

/** Gives how many errors it could not judge. Of the unacknowledged, it adds those of rows that were never acknowledged. */
function addDayRows(database: Database, device: Device, filter: EventFilter, by: string, add: Add): number {
  const { onSpare, action, slice, bank, subbank, row, unacknowledged } = filter;
  const needsRows = by === 'subbank' || unacknowledged || (slice ?? bank ?? subbank ?? row) !== undefined;
  const wanted = wantedPlaces(database, device, filter);
  if (!wanted.includes(1)) return 0;
  const known = outcomeCondition(filter, 'outcome');
  const lines = readDayLines(database, device.id, `${dayCondition(filter)} AND (outcome = 'unknown' OR ${known})`);
  const listed = new Uint32Array(wanted.length / ROWS);
  let unknown = 0;
  for (const line of lines) {
    if (needsRows) countBySubbank(listed, line, wanted);
    else listed[0] = line.rows.length / 2;
    const doubtful = line.outcome === 'unknown' && (action !== undefined || (onSpare && !line.onSpare));
    for (let index = 0; index < listed.length; index++) {
      const errors = listed[index] * line.eachHad;
      if (doubtful) unknown += errors;
      else if (errors > 0) add(line.day, index, errors);
    }
    listed.fill(0);
  }
  return unknown;
}

/** A 1 for each row of the filter's place, as `placeOf` numbers them. */
export function wantedPlaces(database: Database, device: Device, filter: EventFilter): Uint8Array {
  const wanted = new Uint8Array(MAX_SLICES * SLICE_PLACES);
  if (filter.unacknowledged) {
    const never = database.prepare<[], string>(
      `SELECT json_group_array(${PLACE}) FROM row_counts WHERE ${placeCondition(device, filter)} AND acknowledged = 0`,
    );
    for (const place of JSON.parse(never.pluck().get() as string)) wanted[place] = 1;
    return wanted;
  }
  for (const subbank of subbanksOfDevice(device)) {
    const parts = ['slice', 'bank', 'subbank'] as const;
    if (parts.some((part) => (filter[part] ?? subbank[part]) !== subbank[part])) continue;
    const first = placeOf({ ...subbank, row: filter.row ?? 0 });
    wanted.fill(1, first, first + (filter.row === undefined ? ROWS : 1));
  }
  return wanted;
}

/** Only the events tell which errors of a row came after its acknowledgement. Gives how many of those are pruned. */
function* addSinceAcknowledged(
  database: Database,
  device: Device,
  filter: EventFilter,
  add: Add,
): Generator<void, number> {
  const rows = database.prepare<[], number[]>(`
    SELECT ${PLACE} / ${ROWS}, slice, bank, subbank, row, acknowledged_event, count - acknowledged FROM row_counts
    WHERE ${placeCondition(device, filter)} AND acknowledged > 0 AND count > acknowledged`);
  const days = database.prepare<number[], { day: string; events: number; matching: number }>(`
    SELECT day, count(*) AS events, sum(${dayCondition(filter)} AND ${outcomeCondition(filter)}) AS matching FROM (
      SELECT ${EVENT_DAY} AS day, on_spare, action FROM events INDEXED BY events_by_row
      WHERE (device, slice, bank, subbank, row) = (${device.id}, ?, ?, ?, ?) AND id > ? ORDER BY time DESC LIMIT ?)
    GROUP BY day`);
  let pruned = 0;
  for (const [subbank, ...row] of rows.raw().all()) {
    pruned += row[row.length - 1];
    for (const { day, events, matching } of days.all(...row)) {
      pruned -= events;
      if (matching > 0) add(day, subbank, matching);
    }
    yield;
  }
  return pruned;
}

function totalsOf(sums: Map<string | number, number>, by: Period | 'subbank' | 'device'): Total[] {
  if (by === 'device') {
    return [...sums].sort(([, a], [, b]) => b - a).map(([name, errors]) => ({ device: String(name), errors }));
  }
  const counted = [...sums].filter(([, errors]) => errors > 0).sort(([a], [b]) => (a < b ? -1 : 1));
  if (by === 'subbank') {
    return counted.map(([key, errors]) => {
      const { slice, bank, subbank } = locationAt(Number(key) * ROWS);
      return { slice, bank, subbank, errors };
    });
  }
  const periods = new Map<string, number>();
  for (const [day, errors] of counted) {
    const period = periodOf(String(day), by);
    periods.set(period, (periods.get(period) ?? 0) + errors);
  }
  return [...periods].map(([period, errors]) => ({ [by]: period, errors }) as Total);
}
