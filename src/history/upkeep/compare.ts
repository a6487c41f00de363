// Finds the errors that one history holds and another lacks. All that replaces or removes a history asks this first.
//
// An id means nothing across histories, so two events are one error if they have the same device, row and time. A
// pruned error has only its row and day, and is paired with whatever the other history has left over there.
import { pathToFileURL } from 'node:url';
import { IMPORTED_DEVICE } from '../store/cards.js';
import type { Database } from '../store/database.js';
import { EVENT_DAY } from '../store/day-counts.js';

/** What became of the errors of the `other` history. */
export interface Comparison {
  /** Those that this history lacks, and has neither forgotten nor pruned. */
  readonly missing: number;
  /** Those that `forget` has dropped from this history. */
  readonly forgotten: number;
  /** Those that are taken to be here on the evidence of their row and day alone. */
  readonly matchedByDay: number;
}

/** A log stamps an error a little after the kernel saw it, and may keep only the second. */
const LOG_SLACK_MS = 2000;

export const ROW = 'device, slice, bank, subbank, row';

/** The key of a row, in the table with this alias. */
export function rowOf(alias: string, device = `${alias}.device`): string {
  return `(${device}, ${alias}.slice, ${alias}.bank, ${alias}.subbank, ${alias}.row)`;
}

/**
 * Attaches a history of any format as `other`, read-only, and compares the two. Once for a connection. These temporary
 * tables stay, with `other`'s device ids: `missing_events` (so many of a row and time), `missing_pruned` (so many of
 * a row and day), and `device_pairs`.
 */
export function compareWith(database: Database, other: string): Comparison {
  database.prepare('ATTACH ? AS other').run(`${pathToFileURL(other).href}?mode=ro`);
  return database.transaction((): Comparison => {
    pairDevices(database);
    listUnmatched(database);
    dropLogged(database);
    const unmatched = countMissing(database);
    dropForgotten(database);
    const remembered = countMissing(database);
    dropPruned(database);
    dropUndated(database);
    const missing = countMissing(database);
    const matchedByDay = sharesNewestEvent(database) ? 0 : remembered - missing;
    return { missing, forgotten: unmatched - remembered, matchedByDay };
  })();
}

export function columnsOf(database: Database, schema: string, table: string): string[] {
  return database.prepare<string[], string>('SELECT name FROM pragma_table_info(?, ?)').pluck().all(table, schema);
}

/** By name, except that a card takes over the device of the errors that were imported before it was seen. */
function pairDevices(database: Database): void {
  database.exec(`
    CREATE TEMP TABLE device_pairs (theirs INTEGER PRIMARY KEY, ours INTEGER);
    INSERT INTO device_pairs SELECT o.id, m.id FROM other.devices AS o LEFT JOIN main.devices AS m USING (name);
    UPDATE device_pairs SET ours = theirs WHERE ours IS NULL AND EXISTS (
      SELECT 1 FROM other.devices AS o JOIN main.devices AS m USING (id, backend)
      WHERE id = theirs AND '${IMPORTED_DEVICE}' IN (o.name, m.name) AND m.name NOT IN (SELECT name FROM other.devices))`);
}

/** In SQL, how many events a history has in this row at the time of the event `e`. */
function eventsAt(schema: string, row: string): string {
  return `(
    SELECT count(*) FROM ${schema}.events AS twin INDEXED BY events_by_row
    WHERE ${rowOf('twin')} = ${row} AND twin.time IS e.time)`;
}

/** Each side's events that the other side has no event for. Ours matter only in rows that `other` has pruned. */
function listUnmatched(database: Database): void {
  const firstTime = (schema: string): string =>
    columnsOf(database, schema, 'row_counts').includes('first_time') ? 'first_time' : 'NULL';
  const span = (schema: string): string => `
    SELECT ${ROW}, count AS lifetime, pruned, ifnull(${firstTime(schema)}, -9e18) AS first, ifnull(last_time, 9e18) AS last
    FROM ${schema}.row_counts`;
  database.exec(`
    CREATE TEMP VIEW their_rows AS ${span('other')};
    CREATE TEMP VIEW our_rows AS
      SELECT theirs AS device, ours, slice, bank, subbank, row, lifetime, first, last
      FROM device_pairs JOIN (${span('main')}) AS r ON r.device = ours;
    CREATE TEMP TABLE missing_events AS
      SELECT ${ROW}, time, ${EVENT_DAY} AS day, max(found_by = 'import') AS imported,
        count(*) - ${eventsAt('main', rowOf('e', 'ours'))} AS errors
      FROM other.events AS e INDEXED BY events_by_row CROSS JOIN device_pairs ON theirs = device
      GROUP BY ${ROW}, time HAVING errors > 0;
    CREATE TEMP TABLE missing_pruned AS SELECT ${ROW}, day, count AS errors FROM other.pruned_counts;
    CREATE TEMP TABLE extra_events AS
      SELECT r.device, r.slice, r.bank, r.subbank, r.row, ${EVENT_DAY} AS day,
        count(*) - ${eventsAt('other', rowOf('r'))} AS errors
      FROM their_rows AS r CROSS JOIN device_pairs ON theirs = r.device
      CROSS JOIN main.events AS e INDEXED BY events_by_row ON ${rowOf('e')} = ${rowOf('r', 'ours')}
      WHERE pruned > 0 AND ifnull(time BETWEEN first AND last, true)
      GROUP BY r.device, r.slice, r.bank, r.subbank, r.row, time HAVING errors > 0`);
}

/** Pairs the events that are left, oldest first, where one history has imported an error that the other timed itself. */
function dropLogged(database: Database): void {
  const near = database.prepare<[], { line: number; errors: number; id: number }>(`
    SELECT m.rowid AS line, errors, e.id FROM missing_events AS m CROSS JOIN device_pairs ON theirs = m.device
    CROSS JOIN main.events AS e INDEXED BY events_by_row
    ON ${rowOf('e')} = ${rowOf('m', 'ours')} AND e.time BETWEEN m.time - ${LOG_SLACK_MS} AND m.time + ${LOG_SLACK_MS}
    WHERE imported != (found_by = 'import') AND ${eventsAt('other', rowOf('m'))} = 0 ORDER BY m.time, e.time`);
  const [left, taken] = [new Map<number, number>(), new Set<number>()];
  for (const { line, errors, id } of near.iterate()) {
    if (taken.has(id) || left.get(line) === 0) continue;
    left.set(line, (left.get(line) ?? errors) - 1);
    taken.add(id);
  }
  const lower = database.prepare('UPDATE missing_events SET errors = ? WHERE rowid = ?');
  for (const [line, errors] of left) lower.run(errors, line);
}

/** A `forget` that only we know of explains the earlier errors in its place, unless they are more than it dropped. */
function dropForgotten(database: Database): void {
  const records = database.prepare<[], { errors: number }>(`
    SELECT theirs AS device, slice, bank, subbank, row, time, errors
    FROM main.audit AS a JOIN device_pairs ON ours = a.device WHERE NOT EXISTS (
      SELECT 1 FROM other.audit AS o WHERE (${rowOf('o')} IS ${rowOf('a', 'theirs')}) AND o.time = a.time)
    ORDER BY a.id`);
  const inPlace =
    'device = @device AND (@row IS NULL OR (slice, bank, subbank, row) = (@slice, @bank, @subbank, @row))';
  const parts = [
    `missing_events WHERE ${inPlace} AND ifnull(time <= @time, true)`,
    `missing_pruned WHERE ${inPlace} AND (day = 'undated' OR day <= date(@time / 1000.0, 'unixepoch'))`,
  ];
  const count = database.prepare(`SELECT ${parts.map((part) => `(SELECT total(errors) FROM ${part})`).join(' + ')}`);
  for (const record of records.all()) {
    if ((count.pluck().get(record) as number) > record.errors) continue;
    for (const part of parts) database.prepare(`DELETE FROM ${part}`).run(record);
  }
}

/**
 * In each row and day, their pruned errors are paired with our extra events, and then with our pruned errors. Those of
 * ours that are left are paired with their oldest events. Nothing is paired outside the time in which a row has failed.
 */
function dropPruned(database: Database): void {
  database.exec(`
    UPDATE missing_pruned AS m SET errors = max(m.errors - x.errors, 0)
      FROM (SELECT ${ROW}, day, sum(errors) AS errors FROM extra_events GROUP BY ${ROW}, day) AS x
      WHERE ${rowOf('m')} = ${rowOf('x')} AND m.day = x.day;
    CREATE TEMP TABLE our_pruned AS
      SELECT t.device, t.slice, t.bank, t.subbank, t.row, p.day, o.first, o.last, count, min(count, ifnull(errors, 0)) *
        (p.day = 'undated' OR (o.first <= t.last AND t.first <= o.last)) AS paired
      FROM our_rows AS o JOIN their_rows AS t USING (${ROW})
      JOIN main.pruned_counts AS p ON ${rowOf('p')} = ${rowOf('o', 'ours')}
      LEFT JOIN missing_pruned AS m ON ${rowOf('m')} = ${rowOf('t')} AND m.day = p.day;
    CREATE INDEX temp.our_pruned_by_row ON our_pruned (${ROW}, day);
    UPDATE missing_pruned AS m SET errors = errors - paired FROM our_pruned AS p
      WHERE ${rowOf('m')} = ${rowOf('p')} AND m.day = p.day;
    UPDATE missing_events SET errors = min(errors, max(beyond, 0)) FROM (
      SELECT e.rowid AS line, sum(errors) OVER (PARTITION BY ${ROW}, day ORDER BY time) - (count - paired) AS beyond
      FROM missing_events AS e JOIN our_pruned USING (${ROW}, day) WHERE ifnull(time BETWEEN first AND last, true))
      WHERE missing_events.rowid = line`);
}

/** A salvage counts an error as undated when its day is lost, so it may be any of ours in that row that has no pair. */
function dropUndated(database: Database): void {
  database.exec(`
    UPDATE missing_pruned AS m SET errors = max(m.errors - unpaired, 0) FROM (
      SELECT ${ROW}, o.lifetime - (t.lifetime - missing) AS unpaired FROM (
        SELECT ${ROW}, sum(errors) AS missing FROM (
          SELECT ${ROW}, errors FROM missing_events UNION ALL SELECT ${ROW}, errors FROM missing_pruned)
        GROUP BY ${ROW})
      JOIN our_rows AS o USING (${ROW}) JOIN their_rows AS t USING (${ROW})) AS r
    WHERE ${rowOf('m')} = ${rowOf('r')} AND day = 'undated' AND unpaired > 0;
    DELETE FROM missing_events WHERE errors = 0;
    DELETE FROM missing_pruned WHERE errors = 0`);
}

function countMissing(database: Database): number {
  const sums = 'SELECT (SELECT total(errors) FROM missing_events) + (SELECT total(errors) FROM missing_pruned)';
  return database.prepare(sums).pluck().get() as number;
}

/** Then one history has grown out of the other, and to pair errors by their day is no guess. */
function sharesNewestEvent(database: Database): boolean {
  const query = database.prepare(`
    SELECT 1 FROM main.events AS m JOIN other.events AS o USING (id, ${ROW}, time)
    WHERE id = min((SELECT max(last_event) FROM main.row_counts), (SELECT max(last_event) FROM other.row_counts))`);
  return query.get() !== undefined;
}
