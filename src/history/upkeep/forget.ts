// Drops errors for good, and keeps a record of having done so.
import type { Location } from '../../spec/geometry.js';
import type { Device } from '../devices.js';
import { isoTime } from '../event.js';
import { placeCondition } from '../queries/event-scope.js';
import { errorsByDay } from '../queries/summary.js';
import type { Database } from '../store/database.js';
import { dayTallier } from '../store/day-counts.js';
import { dropDayRows } from './rollups.js';

interface AuditRecord {
  readonly time: string;
  readonly user: string;
  /** Null for the whole device. */
  readonly place: Location | null;
  readonly errors: number;
}

type Stored = Location & { time: number; user: string; wholeDevice: number; errors: number };

/** The lifetime count of a row, or with null of the whole device. */
export function countErrors(database: Database, device: Device, place: Location | null): number {
  const query = database.prepare(`SELECT total(count) FROM row_counts WHERE ${placeCondition(device, place ?? {})}`);
  return query.pluck().get() as number;
}

/**
 * Drops the errors of a row, or with null of the whole device, and frees the spares that they held. Gives the errors
 * dropped, or null if there was nothing to drop. Call it inside a transaction that goes on to choose the remaps again.
 */
export function dropErrors(database: Database, device: Device, place: Location | null, user: string): number | null {
  const errors = countErrors(database, device, place);
  dayTallier(database)();
  const changes = place ? dropRow(database, device, place) : dropDevice(database, device);
  if (changes === 0) return null;
  const { slice = null, bank = null, subbank = null, row = null } = place ?? {};
  database
    .prepare(
      'INSERT INTO audit (device, time, user, slice, bank, subbank, row, errors) VALUES (?, ?, ?, ?, ?, ?, ?, ?)',
    )
    .run(device.id, Date.now(), user, slice, bank, subbank, row, errors);
  return errors;
}

/** The newest first. */
export function listAudit(database: Database, device: Device): AuditRecord[] {
  const query = database.prepare<[number], Stored>(`
    SELECT time, user, row IS NULL AS wholeDevice, errors, slice, bank, subbank, row FROM audit
    WHERE device = ? ORDER BY id DESC`);
  return query.all(device.id).map(({ time, user, wholeDevice, errors, ...place }) => {
    return { time: isoTime(time) as string, user, place: wholeDevice ? null : place, errors };
  });
}

/** A spare's errors stay with it: it is still bad, whichever row it serves next. */
function dropRow(database: Database, device: Device, place: Location): number {
  const { row: _, ...subbank } = place;
  const [inRow, inSubbank] = [placeCondition(device, place), placeCondition(device, subbank)];
  const lower = database.prepare(`UPDATE day_counts SET count = count - @errors WHERE ${inSubbank} AND day = @day`);
  for (const total of errorsByDay(database, device, place)) lower.run(total);
  dropDayRows(database, device, place);
  return change(database, [
    `DELETE FROM day_counts WHERE ${inSubbank} AND count <= 0`,
    ...['events', 'pruned_counts', 'row_counts'].map((table) => `DELETE FROM ${table} WHERE ${inRow}`),
    `UPDATE spares SET row = NULL WHERE ${inRow}`,
  ]);
}

/** The ticket stays, for a running driver goes on from it, and a GPU may still hold it beside a counted error. */
function dropDevice(database: Database, { id }: Device): number {
  const tables = ['events', 'pruned_counts', 'day_counts', 'day_rows', 'row_counts', 'spares'];
  return change(database, [
    ...tables.map((table) => `DELETE FROM ${table} WHERE device = ${id}`),
    `UPDATE devices SET resets = 0, jobs_lost = 0, jobs_lost_lately = 0, jobs_acknowledged = 0
    WHERE id = ${id} AND resets + jobs_lost > 0`,
  ]);
}

function change(database: Database, statements: readonly string[]): number {
  return statements.reduce((changes, sql) => changes + database.prepare(sql).run().changes, 0);
}
