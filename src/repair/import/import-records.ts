// The history's record of what files have said about each error.
import { hasStamp, type Timestamps, timestampsOfMark } from '../../formats/logs/timestamps.js';
import type { Device } from '../../history/devices.js';
import { PLACE } from '../../history/place.js';
import { BatchInsert } from '../../history/store/batch-insert.js';
import type { Database, Statement } from '../../history/store/database.js';

export const COLUMNS = 'time, clock, width, zoned, timed_by, uptime, uptime_by, boot, seqnum, mark';
export const VALUES = '?, ?, ?, ?, ?, ?, ?, ?, ?, ?';

const STEP_MARKS = 1000;

export function valuesOf(timestamps: Timestamps): unknown[] {
  const { time, clock, width, zoned, timedBy, uptime, uptimeBy, boot, seqnum, mark } = timestamps;
  return [time, clock, width, zoned, timedBy, uptime, uptimeBy, boot, seqnum, mark];
}

export class ImportRecords {
  private readonly logged: BatchInsert;
  private readonly exported: BatchInsert;
  private readonly replace: Statement<unknown[]>;

  constructor(database: Database, { id }: Device) {
    this.logged = new BatchInsert(database, `import_records (device, place, ${COLUMNS})`, `${id}, ?, ${VALUES}`);
    const columns = 'import_records (device, place, time, width, zoned, timed_by)';
    this.exported = new BatchInsert(database, columns, `${id}, ?, ?, 1000, 1, 'export'`);
    this.replace = database.prepare(`UPDATE import_records SET (${COLUMNS}) = (${VALUES}) WHERE id = ?`);
  }

  add(place: number, timestamps: Timestamps): void {
    if (timestamps.timedBy === 'export') this.exported.add(place, timestamps.time);
    else this.logged.add(place, ...valuesOf(hasStamp(timestamps) ? { ...timestamps, mark: null } : timestamps));
  }

  update(id: number, timestamps: Timestamps): void {
    this.replace.run(...valuesOf(timestamps), id);
  }

  flush(): void {
    this.logged.flush();
    this.exported.flush();
  }
}

/** Turns some of the marks that release 0.1.0 stored into records. False once none is left. Call it in a transaction. */
export function upgradeMarks(database: Database): boolean {
  const key = 'device, mark, slice, bank, subbank, row';
  const some = `FROM imported_marks ORDER BY ${key} LIMIT ${STEP_MARKS}`;
  const marks = database.prepare<[], [number, number, string, number]>(`SELECT device, ${PLACE}, mark, count ${some}`);
  const insert = database.prepare(`INSERT INTO import_records (device, place, ${COLUMNS}) VALUES (?, ?, ${VALUES})`);
  for (const [device, place, mark, count] of marks.raw().all()) {
    const values = valuesOf(timestampsOfMark(mark));
    for (let left = count; left > 0; left--) insert.run(device, place, ...values);
  }
  return database.prepare(`DELETE FROM imported_marks WHERE (${key}) IN (SELECT ${key} ${some})`).run().changes > 0;
}
