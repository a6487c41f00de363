// Makes a scanned history sound, and says what is lost. The backup, or an empty history, is attached as `backup`.
import { MAX_BANKS, SKUS } from '../../spec/geometry.js';
import { plural } from '../../text/numbers.js';
import { simulatedDevice } from '../devices.js';
import type { Database } from '../store/database.js';
import type { Log } from '../store/log.js';
import { ROW } from '../upkeep/compare.js';
import { rebuildRollups } from '../upkeep/rollups.js';
import { type CountRepairs, rebuildCounts } from './counts.js';
import { EVENT_INDEX, type Scan } from './scan.js';
import { dropStale } from './stale.js';
import { settleDisputes } from './vote.js';

const IMPORTS = 'Records of what was imported may be missing, so importing an old log again may count errors twice.';

/** Tables that nothing else repeats. They get what the backup has, and the rest of their damage is only reported. */
const UNREPEATED: Readonly<Record<string, string>> = {
  audit: 'Records of `forget` may be missing.',
  card_remaps: 'What was last written to a card may be missing: its present remaps will pass for ones set by hand.',
  counted_uevents: IMPORTS,
  imported_marks: IMPORTS,
  import_records: IMPORTS,
  losses: 'A warning that an earlier history was lost may be missing.',
  pruned_import_records: IMPORTS,
  timeline: 'Changes may be missing from the timeline.',
};

const SPARE = 'device, slice, bank, subbank, spare';

/** Gives what is lost, or may be, in sentences. */
export function rebuild(database: Database, { damaged, mayBeStale, log }: Scan): string[] {
  const lost = new Set(describeLog(log));
  if (!damaged.has('events')) {
    if (damaged.has(EVENT_INDEX)) database.exec('DELETE FROM listed_events');
    const undecided = damaged.has(EVENT_INDEX) ? 0 : settleDisputes(database);
    if (undecided > 0) lost.add(`The id, row or time of ${plural(undecided, 'event')} may be wrong.`);
  }
  // An entry of the timeline's index by spare looks just like one of the index by row.
  if (damaged.has(EVENT_INDEX)) {
    database.exec(
      `DELETE FROM listed_events WHERE (id, ${ROW}, time) IN (SELECT id, ${SPARE}, time FROM main.timeline)`,
    );
  }
  if (mayBeStale && !dropStale(database, damaged)) {
    lost.add('Counts may be too high: errors that were pruned or forgotten could not all be told from the others.');
  }
  for (const table of Object.keys(UNREPEATED).filter((name) => damaged.has(name))) {
    database.exec(`INSERT OR IGNORE INTO main.${table} SELECT * FROM backup.${table}`);
    lost.add(UNREPEATED[table]);
  }
  const repairs = rebuildCounts(database, damaged.has('row_counts'));
  if (damaged.has('spares')) {
    rebuildSpares(database);
    lost.add("Spares' own errors were recounted from the events, and may be too few or need `ack` again.");
  }
  if (rebuildDevices(database) > 0) lost.add('Counts of resets were recounted from the events, and may be too low.');
  rebuildRollups(database);
  return [...describeCounts(repairs, damaged), ...lost];
}

function describeLog(log: Log | null): string[] {
  const bad = `The write-ahead log was damaged in ${plural(log?.badFrames ?? 0, 'place')}.`;
  return [
    ...(log?.badFrames ? [`${bad} The commits after that were used, but a change made just there may be lost.`] : []),
    ...(log?.badLastCommit ? ['The last commit in the write-ahead log is damaged or unfinished, and is lost.'] : []),
  ];
}

function describeCounts(repairs: CountRepairs, damaged: ReadonlySet<string>): string[] {
  const { withoutRow, withoutEvent, withoutDay, surplus, rebuiltRows } = repairs;
  const totalsWhole = !['day_counts', 'tally', 'events'].some((table) => damaged.has(table));
  const noWitness = damaged.has('pruned_counts') || (damaged.has('events') && damaged.has(EVENT_INDEX));
  const lines: [unknown, string][] = [
    [withoutRow, `At least ${plural(withoutRow, 'error')} cannot be traced to a row, and left the counts.`],
    [damaged.has('row_counts') && noWitness, 'Counts may be too low: they were damaged, and so were their events.'],
    [totalsWhole && surplus, `Counts may be too high by ${plural(surplus, 'error')}, which the totals by day lacked.`],
    [withoutEvent, `${plural(withoutEvent, 'event')} could not be read. The errors stay counted, as if pruned.`],
    [withoutDay, `The event or the day of ${plural(withoutDay, 'error')} is lost. They stay counted, as undated.`],
    [rebuiltRows, `The counts of ${plural(rebuiltRows, 'row')} were rebuilt, and may need \`ack\` again.`],
  ];
  return lines.flatMap(([applies, text]) => (applies ? [text] : []));
}

/** A spare serves the row that last got it or kept it. The ledger then chooses afresh, which mends any that are stale. */
function rebuildSpares(database: Database): void {
  database.exec(`
    INSERT OR IGNORE INTO main.spares (${SPARE}, row, errors, acknowledged)
    SELECT ${SPARE}, row, errors, acknowledged FROM (
      SELECT ${SPARE}, row, max(id), sum(errors) AS errors, sum(acknowledged) AS acknowledged FROM (
        SELECT ${SPARE}, row, 0 AS id, errors, acknowledged FROM backup.spares UNION ALL
        SELECT ${SPARE}, row, id, on_spare AND action = 'kept', 0 FROM main.events
        WHERE spare IS NOT NULL AND id > (SELECT ifnull(max(last_event), 0) FROM backup.row_counts))
      GROUP BY ${SPARE});
    UPDATE main.spares AS s SET row = NULL WHERE spare = 1 AND EXISTS (
      SELECT 1 FROM main.spares WHERE (${SPARE}, row) = (s.device, s.slice, s.bank, s.subbank, 0, s.row))`);
}

/** Every device that a record refers to gets its line back. Says how many had lost it. */
function rebuildDevices(database: Database): number {
  const missing = database.prepare<[], { id: number; name: string | null }>(`
    SELECT id, coalesce(l.name, b.name) AS name FROM (
      ${referredDevices(database)} UNION SELECT id FROM listed_devices)
    LEFT JOIN listed_devices AS l USING (id) LEFT JOIN backup.devices AS b USING (id)
    WHERE id NOT IN (SELECT id FROM main.devices)`);
  const insert = database.prepare(`
    INSERT INTO main.devices (id, name, backend, slices, banks, last_used, resets) VALUES (@id, @name, @backend,
      max(@slices, (SELECT ifnull(max(slice), 0) + 1 FROM main.row_counts WHERE device = @id),
        ifnull((SELECT slices FROM backup.devices WHERE id = @id), 0)),
      ifnull((SELECT banks FROM backup.devices WHERE id = @id), @banks),
      (SELECT ifnull(max(last_event), 0) FROM main.row_counts WHERE device = @id),
      ifnull((SELECT resets FROM backup.devices WHERE id = @id), 0) + (SELECT count(reset) FROM main.events
        WHERE device = @id AND id > (SELECT ifnull(max(last_event), 0) FROM backup.row_counts)))`);
  const devices = missing.all();
  for (const { id, name } of devices) {
    const simulated = SKUS.map(simulatedDevice).find((device) => device.name === name);
    insert.run({
      id,
      ...(simulated ?? { name: name ?? `salvaged-${id}`, backend: 'i915', slices: 1, banks: MAX_BANKS }),
    });
  }
  return devices.length;
}

function referredDevices(database: Database): string {
  const tables = database.prepare<[], string>(`
    SELECT s.name FROM main.sqlite_schema AS s, pragma_foreign_key_list(s.name) AS k WHERE k."table" = 'devices'`);
  const selects = tables.pluck().all();
  return selects.map((table) => `SELECT DISTINCT device AS id FROM main.${table}`).join(' UNION ');
}
