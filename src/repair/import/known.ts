// What the history knows of the files' rows, as reports to pair theirs with. It only reads.
import { timestampsOfExport, timestampsOfMark, timestampsOfReceipt } from '../../formats/logs/timestamps.js';
import { DAY, SECOND } from '../../formats/logs/wall-time.js';
import type { Receipt } from '../../formats/uevent.js';
import { PLACE } from '../../history/place.js';
import type { Database } from '../../history/store/database.js';
import { Pruned, type Span } from './prune.js';
import { CLOCKS, type Pool, reportOf } from './reports.js';
import type { StagingTable } from './staging.js';

const ROW = 'device, slice, bank, subbank, row';
const IN_FILES = 'IN (SELECT value FROM json_each(@places))';

/**
 * Fills the pools that the files can be compared with, and gives what was pruned from them. With `elsewhere`, an error
 * that release 0.1.0 put in a simulated device is known too.
 */
export function loadKnown(database: Database, device: number, staging: StagingTable, elsewhere: boolean): Pruned {
  const { table, streams } = staging;
  const { places, first, last, widest } = table.imported;
  const [from, to] = [(first - SECOND) / 1000, (last + widest + SECOND) / 1000];
  const scope = { device, places: JSON.stringify([...places]), from, to };
  const rows = <Row extends unknown[]>(sql: string): Iterable<Row> =>
    database.prepare<[object], Row>(sql).raw().iterate(scope);
  const has = (...reporters: string[]): boolean => streams.some(({ source }) => reporters.includes(source.reporter));

  // What files have said before, and the uevents that were counted. One that a record stands for is `linked`.
  const loadImports = (owner: string, marked: string, pool?: Pool): void => {
    for (const row of rows(`SELECT ${CLOCKS}, NULL, place, id FROM import_records
      WHERE ${owner} AND ${marked} AND place ${IN_FILES}`)) {
      const record = reportOf(row);
      table.addKnown(pool ?? 'imports', record.place, record, record.key);
    }
    for (const [place, mark, count] of rows<[number, string, number]>(`
      SELECT ${PLACE}, mark, count FROM imported_marks WHERE ${owner} AND ${PLACE} ${IN_FILES}`)) {
      for (let left = count; left > 0; left--) table.addKnown(pool ?? 'imports', place, timestampsOfMark(mark));
    }
    for (const [place, seqnum, uptime, sender, linked] of rows<[number, number, number, Receipt['sender'], number]>(`
      SELECT ${PLACE}, seqnum, uptime, sender, ${PLACE} || ' ' || seqnum IN
        (SELECT place || ' ' || seqnum FROM import_records WHERE ${owner} AND seqnum NOT NULL)
      FROM counted_uevents WHERE ${owner} AND ${PLACE} ${IN_FILES} AND ${has('uevent') || (!pool && has('kernel', 'listener'))}`)) {
      const receipt = timestampsOfReceipt({ seqnum, uptime, sender });
      table.addKnown(pool ?? (linked ? 'linked' : 'receipts'), place, receipt);
    }
  };
  loadImports('device = @device', 'true');
  if (elsewhere) loadImports("device IN (SELECT id FROM devices WHERE backend = 'sim')", 'mark NOT NULL', 'simulated');

  // Any event may be in an export, and those that the daemon `heard` from a card may be in its logs.
  const events = (condition: string): Iterable<[number, number, number | null]> =>
    rows(`SELECT ${PLACE}, id, time FROM row_counts CROSS JOIN events INDEXED BY events_by_row USING (${ROW})
      WHERE device = @device AND ${PLACE} ${IN_FILES} AND ${condition}`);
  const times = ['time BETWEEN @from AND @to', `time IS NULL AND ${table.imported.axes.has('mark')}`];
  for (const condition of has('export') ? times : [])
    for (const [place, id, time] of events(condition)) table.addKnown('events', place, timestampsOfExport(time, id));
  for (const [place, , time] of has('kernel', 'listener') ? events("found_by = 'uevent' AND time NOT NULL") : [])
    table.addKnown('heard', place, { ...timestampsOfExport(time, null), timedBy: 'uevent' });
  table.flush();

  // Where an import record outlives its event, that error is not among those known only by their day.
  const pruned = new Pruned();
  for (const span of rows<Span>(`
    SELECT place, axis, lowest, highest, count FROM pruned_import_records WHERE device = @device AND place ${IN_FILES}`))
    pruned.add(span);
  for (const span of rows<Span>(`
    WITH days AS MATERIALIZED (
      SELECT ${ROW}, ${PLACE} AS place, unixepoch(day) / 86400 AS day, pruned_counts.count, first_time, last_time
      FROM row_counts CROSS JOIN pruned_counts USING (${ROW}) WHERE device = @device AND ${PLACE} ${IN_FILES}
        AND ifnull(1000 * unixepoch(pruned_counts.day) BETWEEN @from - 86400000 AND @to, true)),
    recorded AS MATERIALIZED (
      SELECT place, time / ${DAY} AS day, count(*) AS count FROM import_records
      WHERE (SELECT count(*) FROM days) AND device = @device AND place IN (SELECT place FROM days) GROUP BY 1, 2)
    SELECT place, ifnull(day, 'undated'), ifnull(first_time, 0) * 1000, ifnull(last_time, 0) * 1000 + 999,
      d.count - iif(r.count IS NULL, 0, max(0, r.count - (
        SELECT count(*) FROM events WHERE (${ROW}) = (d.device, d.slice, d.bank, d.subbank, d.row)
          AND time BETWEEN d.day * 86400000 AND d.day * 86400000 + 86399999)))
    FROM days AS d LEFT JOIN recorded AS r USING (place, day)`))
    pruned.add(span);
  return pruned;
}
