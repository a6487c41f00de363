// Adds to a history what `compareWith` has found missing from it, and all else that only the other history knows.
import { addDayRows } from '../day-rows.js';
import { PLACE as PLACE_NUMBER } from '../place.js';
import { lastEventId } from '../queries/events.js';
import { IMPORTED_DEVICE } from '../store/cards.js';
import type { Database } from '../store/database.js';
import { dayTallier } from '../store/day-counts.js';
import { columnsOf, ROW, rowOf } from './compare.js';

/** The tables that follow from the errors. Every other table with a device is a list of records, and is merged as one. */
const COUNTED = ['events', 'row_counts', 'pruned_counts', 'day_counts', 'day_rows', 'spares'];
const PLACE = 'slice, bank, subbank, row';
const ADD_UP = 'ON CONFLICT DO UPDATE SET count = count + excluded.count';

/** Both must have the current format. Call it inside a transaction, and then choose the remaps again. */
export function mergeMissing(database: Database): void {
  addDevices(database);
  const lastId = lastEventId(database);
  addEvents(database, lastId);
  addCounts(database, lastId);
  takeState(database, lastId);
  const tables = database.prepare<[], string>(`
    SELECT s.name FROM main.sqlite_schema AS s, pragma_foreign_key_list(s.name, 'main') AS k WHERE k."table" = 'devices'`);
  for (const table of tables.pluck().all()) if (!COUNTED.includes(table)) addRecords(database, table);
}

function addDevices(database: Database): void {
  database.exec(`
    INSERT INTO main.devices (name, backend, slices, banks, last_used)
      SELECT name, backend, slices, banks, 0 FROM other.devices JOIN device_pairs ON theirs = id WHERE ours IS NULL;
    UPDATE device_pairs SET ours = (
      SELECT m.id FROM main.devices AS m JOIN other.devices AS o USING (name) WHERE o.id = theirs) WHERE ours IS NULL`);
}

/** They get new ids, in the order of their old ones. */
function addEvents(database: Database, lastId: number): void {
  const details = columnsOf(database, 'main', 'events').filter((name) => name !== 'id' && name !== 'device');
  database.exec(`
    INSERT INTO main.events (id, device, ${details})
    SELECT ${lastId} + row_number() OVER (ORDER BY id), ours, ${details} FROM (
      SELECT e.*, m.errors, row_number() OVER (PARTITION BY m.rowid ORDER BY id DESC) AS nth
      FROM missing_events AS m CROSS JOIN other.events AS e INDEXED BY events_by_row
      ON ${rowOf('e')} = ${rowOf('m')} AND e.time IS m.time)
    JOIN device_pairs ON theirs = device WHERE nth <= errors`);
}

function addCounts(database: Database, lastId: number): void {
  database.exec(`
    CREATE TEMP VIEW added_pruned AS
      SELECT ours AS device, ${PLACE}, day, errors FROM missing_pruned JOIN device_pairs ON theirs = device;
    INSERT INTO main.pruned_counts (${ROW}, day, count) SELECT * FROM added_pruned WHERE true ${ADD_UP};
    INSERT INTO main.day_counts SELECT device, day, slice, bank, subbank, errors FROM added_pruned WHERE true ${ADD_UP};
    INSERT INTO main.row_counts (${ROW}, count, pruned, spare_errors, last_event, first_time, last_time)
    SELECT a.*, o.first_time, o.last_time FROM (
      SELECT ${ROW}, sum(errors), sum(pruned), sum(on_spare), max(id) FROM (
        SELECT ${ROW}, 1 AS errors, 0 AS pruned, on_spare, id FROM main.events WHERE id > ${lastId} UNION ALL
        SELECT ${ROW}, errors, errors, 0, ${lastId} FROM added_pruned)
      GROUP BY ${ROW}) AS a
    JOIN device_pairs ON ours = a.device LEFT JOIN other.row_counts AS o ON ${rowOf('o')} = ${rowOf('a', 'theirs')}
    WHERE true ON CONFLICT DO UPDATE SET
      count = count + excluded.count,
      pruned = pruned + excluded.pruned,
      spare_errors = spare_errors + excluded.spare_errors,
      last_event = max(last_event, excluded.last_event),
      first_time = coalesce(min(first_time, excluded.first_time), first_time, excluded.first_time),
      last_time = coalesce(max(last_time, excluded.last_time), last_time, excluded.last_time)`);
  dayTallier(database)();
  const pruned = database.prepare<[], { device: number; place: number; day: string; count: number }>(
    `SELECT device, ${PLACE_NUMBER} AS place, day, errors AS count FROM added_pruned`,
  );
  for (const errors of pruned.all()) addDayRows(database, errors.device, { ...errors, onSpare: false });
}

/**
 * The other history was in use last, so it knows the spares' rows, the ticket and how far the backlog file was read.
 * A total is ours plus the added events', or the other's if that is more: it may include ours, or have begun anew.
 */
function takeState(database: Database, lastId: number): void {
  database.exec(`
    INSERT INTO main.spares (device, slice, bank, subbank, spare, errors)
      SELECT device, slice, bank, subbank, spare, count(*) FROM main.events
      WHERE id > ${lastId} AND on_spare AND action = 'kept' GROUP BY device, slice, bank, subbank, spare
      ON CONFLICT DO UPDATE SET errors = errors + excluded.errors;
    INSERT INTO main.spares (device, slice, bank, subbank, spare, row, retired, errors)
      SELECT ours, slice, bank, subbank, spare, row, retired, errors
      FROM other.spares JOIN device_pairs ON theirs = device WHERE true
      ON CONFLICT DO UPDATE SET row = excluded.row, retired = excluded.retired, errors = max(errors, excluded.errors);
    UPDATE main.row_counts AS c SET spare_errors = min(max(c.spare_errors, o.spare_errors), c.count)
      FROM other.row_counts AS o JOIN device_pairs ON theirs = o.device WHERE ${rowOf('c')} = ${rowOf('o', 'ours')};
    UPDATE main.devices AS d SET
      name = iif(d.name = '${IMPORTED_DEVICE}', o.name, d.name),
      slices = max(d.slices, o.slices),
      banks = max(d.banks, o.banks),
      last_used = o.last_used + ${database.prepare('SELECT total(last_used) FROM main.devices').pluck().get()},
      resets = max(o.resets, d.resets + (SELECT count(reset) FROM main.events WHERE id > ${lastId} AND device = d.id)),
      jobs_lost = max(d.jobs_lost, o.jobs_lost),
      jobs_lost_lately = o.jobs_lost_lately,
      jobs_acknowledged = max(d.jobs_lost, o.jobs_lost) - (o.jobs_lost - o.jobs_acknowledged),
      policy = o.policy,
      ticket = o.ticket,
      backlog_sequence = CASE WHEN o.backlog_run IS NULL THEN d.backlog_sequence
        WHEN o.backlog_run = d.backlog_run THEN max(d.backlog_sequence, o.backlog_sequence) ELSE o.backlog_sequence END,
      backlog_run = ifnull(o.backlog_run, d.backlog_run)
    FROM other.devices AS o JOIN device_pairs ON theirs = o.id WHERE d.id = ours`);
}

/** A record that stands several times in the other table is here as often afterwards. */
function addRecords(database: Database, table: string): void {
  const all = columnsOf(database, 'main', table);
  const columns = all.filter((name) => name !== 'id' && name !== 'device').map((name) => `"${name}"`);
  const position = all.includes('id') ? 'id' : '0';
  const lines = (source: string, device: string, ours: number): string =>
    `SELECT ${device} AS device, ${columns}, ${position} AS position, ${ours} AS is_ours FROM ${source}`;
  // An import record is the same one after a longer log has cleared its edge.
  const sameRecord = `PARTITION BY device, ${columns.filter((name) => name !== '"edge"')}`;
  database.exec(`
    INSERT OR REPLACE INTO main.${table} (device, ${columns}) SELECT device, ${columns} FROM (
      SELECT *, sum(is_ours) OVER (${sameRecord}) AS held,
        row_number() OVER (${sameRecord}, is_ours ORDER BY position) AS nth
      FROM (${lines(`main.${table}`, 'device', 1)} UNION ALL
        ${lines(`other.${table} JOIN device_pairs ON theirs = device`, 'ours', 0)}))
    WHERE NOT is_ours AND nth > held ORDER BY position`);
}
