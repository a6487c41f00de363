// Keeps the totals by day in step with the events and the pruned counts, where recording alone does not.
import { describeRow, type Location, MAX_SLICES, ROWS } from '../../spec/geometry.js';
import { grouped } from '../../text/numbers.js';
import {
  addLine,
  type DayLine,
  LINE_COLUMNS,
  lineWriter,
  packPlaces,
  placeIn,
  readDayLines,
  SLICE_PLACES,
} from '../day-rows.js';
import { type Device, listDevices } from '../devices.js';
import { locationAt, PLACE, placeOf } from '../place.js';
import type { Database } from '../store/database.js';
import { dayTallier, EVENT_DAY } from '../store/day-counts.js';

/** A day's lines are merged when they pass this size. Merged, those of one outcome take at most an eighth of it. */
const MAX_DAY_BYTES = 1 << 20;

/** Takes a row out of `day_rows`. Call it inside a transaction, after the tally. */
export function dropDayRows(database: Database, device: Device, location: Location): void {
  const place = placeOf(location);
  const holding = database.prepare<[number, number, Buffer], DayLine & { id: number }>(
    `SELECT rowid AS id, ${LINE_COLUMNS} FROM day_rows WHERE device = ? AND slice = ? AND instr(rows, ?)`,
  );
  const update = database.prepare('UPDATE day_rows SET rows = ? WHERE rowid = ?');
  const remove = database.prepare('DELETE FROM day_rows WHERE rowid = ?');
  for (const line of holding.all(device.id, location.slice, packPlaces([place]))) {
    const others = placesIn(line).filter((listed) => listed !== place);
    if (others.length > 0) update.run(packPlaces(others), line.id);
    else remove.run(line.id);
  }
}

/** Merges the lines of days that had a storm of errors, so that a pruned history stays small. Each step is one day. */
export function* mergeDayRows(database: Database, maxBytes = MAX_DAY_BYTES): Generator<void> {
  const large = database.prepare<[number], { device: number; day: string }>(
    'SELECT device, day FROM day_rows GROUP BY device, day HAVING sum(length(rows)) > ?',
  );
  for (const { device, day } of large.all(maxBytes)) {
    yield database.transaction(() => mergeDay(database, device, day)).immediate();
  }
}

function mergeDay(database: Database, device: number, day: string): void {
  const take = database.prepare<[number, string], DayLine>(
    `DELETE FROM day_rows WHERE device = ? AND day = ? RETURNING ${LINE_COLUMNS}`,
  );
  const kinds = new Map<string, { line: DayLine; counts: Float64Array }>();
  for (const line of take.all(device, day)) {
    const key = `${line.slice} ${line.onSpare} ${line.outcome}`;
    const kind = kinds.get(key) ?? { line, counts: new Float64Array(MAX_SLICES * SLICE_PLACES) };
    addLine(kind.counts, line);
    kinds.set(key, kind);
  }
  const write = lineWriter(database);
  for (const { line, counts } of kinds.values()) {
    const byCount = new Map<number, number[]>();
    counts.forEach((count, place) => {
      if (count > 0 && !byCount.get(count)?.push(place)) byCount.set(count, [place]);
    });
    for (const [eachHad, places] of byCount) write(device, { ...line, eachHad, rows: packPlaces(places) });
  }
}

/** Where `day_rows` disagrees with the totals by day or with the rows' counts. */
export function checkRollups(database: Database, device: Device): string[] {
  const { days, rows } = compare(database, device);
  return [
    ...days.map((day) => `the rows listed for ${day} do not add up to that day's counts`),
    ...rows.map(({ place, counted, listed }) => {
      return `${describeRow(locationAt(place))} has a count of ${grouped(counted)}, but its days add up to ${grouped(listed)}`;
    }),
  ];
}

/**
 * Makes the totals by day anew, from the events and the pruned counts. Only `day_rows` knows the outcomes of pruned
 * errors, so its days that still agree are kept. Call it inside a transaction.
 */
export function rebuildRollups(database: Database): void {
  dayTallier(database)();
  database.exec(`
    DELETE FROM main.day_counts;
    INSERT INTO main.day_counts SELECT device, day, slice, bank, subbank, sum(count) FROM (
      SELECT device, ${EVENT_DAY} AS day, slice, bank, subbank, 1 AS count FROM main.events UNION ALL
      SELECT device, day, slice, bank, subbank, count FROM main.pruned_counts)
    GROUP BY device, day, slice, bank, subbank;
    DELETE FROM main.day_rows WHERE device NOT IN (SELECT id FROM main.devices)`);
  for (const device of listDevices(database)) {
    const { days } = compare(database, device);
    if (days.length > 0) rebuildDays(database, device, days);
    if (compare(database, device).rows.length > 0) rebuildDays(database, device, null);
  }
}

/** With null, every day. */
function rebuildDays(database: Database, device: Device, days: readonly string[] | null): void {
  const chosen = 'device = @id AND (@days IS NULL OR day IN (SELECT value FROM json_each(@days)))';
  const parameters = { id: device.id, days: days && JSON.stringify(days) };
  database.prepare(`DELETE FROM main.day_rows WHERE ${chosen}`).run(parameters);
  const insert = database.prepare(`
    INSERT INTO main.day_rows
    SELECT @id, day, slice, on_spare, outcome, errors, 0, unhex(group_concat(printf('%04x', place % ${SLICE_PLACES}), ''))
    FROM (
      SELECT ${PLACE} AS place, ${EVENT_DAY} AS day, slice, on_spare, action AS outcome, count(*) AS errors
      FROM main.events NOT INDEXED WHERE ${chosen} GROUP BY place, day, on_spare, action UNION ALL
      SELECT ${PLACE}, day, slice, 0, 'unknown', count FROM main.pruned_counts WHERE ${chosen})
    GROUP BY day, slice, on_spare, outcome, errors`);
  insert.run(parameters);
}

interface Differences {
  readonly days: string[];
  readonly rows: { place: number; counted: number; listed: number }[];
}

function compare(database: Database, device: Device): Differences {
  const listed = new Float64Array(MAX_SLICES * SLICE_PLACES);
  /** For each day and sub-bank, the errors listed less those counted. */
  const surplus = new Map<string, Float64Array>();
  const surplusOn = (day: string): Float64Array => {
    if (!surplus.has(day)) surplus.set(day, new Float64Array(listed.length / ROWS));
    return surplus.get(day) as Float64Array;
  };
  for (const line of readDayLines(database, device.id)) {
    addLine(listed, line);
    const subbanks = surplusOn(line.day);
    for (let at = 0; at < line.rows.length; at += 2) subbanks[Math.floor(placeIn(line, at) / ROWS)] += line.eachHad;
  }
  const byDay = database.prepare<[number], [string, number, number]>(`
    SELECT day, ${PLACE} / ${ROWS}, count FROM (SELECT *, 0 AS row FROM daily_errors) WHERE device = ?`);
  for (const [day, subbank, count] of byDay.raw().iterate(device.id)) surplusOn(day)[subbank] -= count;

  const counted = new Float64Array(listed.length);
  const byRow = database.prepare<[number], [number, number]>(`SELECT ${PLACE}, count FROM row_counts WHERE device = ?`);
  for (const [place, count] of byRow.raw().iterate(device.id)) counted[place] = count;
  const rows: Differences['rows'] = [];
  counted.forEach((count, place) => {
    if (count !== listed[place]) rows.push({ place, counted: count, listed: listed[place] });
  });
  return { days: [...surplus].flatMap(([day, subbanks]) => (subbanks.some(Boolean) ? [day] : [])), rows };
}

function placesIn(line: DayLine): number[] {
  return Array.from({ length: line.rows.length >> 1 }, (_, index) => placeIn(line, 2 * index));
}
