import type { Location } from '../../spec/geometry.js';
import { loadCounts, type Remaps, type StoredCounts } from '../counts.js';
import { addDayRows } from '../day-rows.js';
import type { Device, SubbankLocation } from '../devices.js';
import { type Decision, type EngineReset, eventSql, type FoundBy } from '../event.js';
import { placeOf } from '../place.js';
import { type Line, lineWriter } from '../timeline/lines.js';
import type { Database } from './connection.js';
import { CountedUevents } from './counted-uevents.js';
import { countPruned, dayOf, dayTallier, LAST_EVENT_ID, TALLY_EVERY_EVENTS } from './day-counts.js';

/** An error, as a back end or a log reports it. */
export interface ErrorReport extends Location {
  /** Milliseconds since 1970. */
  readonly time: number | null;
  readonly raw: number | null;
  readonly foundBy: FoundBy;
  /** The spare that was serving the row, if one was. */
  readonly failedSpare: number | null;
  /** The reset that answers it. */
  readonly reset: EngineReset | null;
}

/** What tells one recorded error from another in any copy of the history, which an id does not. */
export type EventKey = Pick<ErrorReport, keyof Location | 'time' | 'reset'>;

/** An error was answered by another reset than its event says. */
export interface Amendment extends Omit<EventKey, 'reset'> {
  readonly from: EngineReset | null;
  readonly to: EngineReset | null;
}

/** A daemon numbers its changes, and each commit stores the number of the last one in it. */
export interface BacklogPosition {
  readonly run: string;
  readonly sequence: number;
}

/** All that a driver remembers of a device. */
export interface StoredState extends StoredCounts {
  readonly ticket: number;
  readonly backlog: BacklogPosition | null;
}

/** All that counting needs of an error. */
type Counted = Pick<ErrorReport, keyof Location | 'time' | 'failedSpare'>;

const INSERT_EVENT = `
  INSERT INTO events (device, ${eventSql()}) VALUES (?, ${eventSql({ id: `${LAST_EVENT_ID} + 1` }, () => '?')})`;
const ADD_TO_ROW = `
  INSERT INTO row_counts (device, slice, bank, subbank, row, count, spare_errors, last_event, first_time, last_time)
  VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)
  ON CONFLICT DO UPDATE SET
    count = count + excluded.count,
    spare_errors = spare_errors + excluded.spare_errors,
    first_time = coalesce(min(first_time, excluded.first_time), first_time, excluded.first_time),
    last_event = max(last_event, excluded.last_event),
    last_time = coalesce(max(last_time, excluded.last_time), last_time, excluded.last_time)`;
const ADD_TO_DAY = `
  INSERT INTO day_counts (device, slice, bank, subbank, day, count) VALUES (?, ?, ?, ?, ?, ?)
  ON CONFLICT DO UPDATE SET count = count + excluded.count`;
const ADD_TO_SPARE = `
  INSERT INTO spares (device, slice, bank, subbank, spare, errors) VALUES (?, ?, ?, ?, ?, ?)
  ON CONFLICT DO UPDATE SET errors = errors + excluded.errors`;
const SET_SPARE = `
  INSERT INTO spares (device, slice, bank, subbank, spare, row, retired) VALUES (?, ?, ?, ?, ?, ?, ?)
  ON CONFLICT DO UPDATE SET row = excluded.row, retired = excluded.retired`;
const SAVE_PROGRESS = `
  UPDATE devices SET resets = max(resets + ?, 0), ticket = ifnull(?, ticket),
    backlog_run = ifnull(?, backlog_run), backlog_sequence = ifnull(?, backlog_sequence)
  WHERE id = ?`;
const AMEND_RESET = `
  UPDATE events SET reset = ? WHERE id = (
    SELECT max(id) FROM events INDEXED BY events_by_row
    WHERE (device, slice, bank, subbank, row, time) = (?, ?, ?, ?, ?, ?) AND reset IS ? AND found_by != 'import')`;
const LAST_RECORDED = `
  SELECT slice, bank, subbank, row, time, reset FROM events NOT INDEXED
  WHERE device = ? AND found_by != 'import' ORDER BY id DESC LIMIT 1`;

/** The SQL for one device, run in the caller's transaction. Counts move by differences, so writers never undo each other. */
export class DeviceTables {
  /** The id of the last event appended. */
  lastEvent = 0;
  readonly uevents: CountedUevents;
  /** SQLite's `data_version` at the last `load`. */
  versionSeen: number | undefined;

  constructor(
    readonly database: Database,
    readonly device: Device,
  ) {
    this.uevents = new CountedUevents(database, device);
  }

  /** Stores an event with its count, and gives its id. */
  append(report: ErrorReport, { action, spare, displaced }: Decision): number {
    const { slice, bank, subbank, row, time, raw, foundBy, failedSpare, reset } = report;
    const onSpare = Number(failedSpare !== null);
    // biome-ignore format: the same order as the columns
    const id = Number(this.database.cached(INSERT_EVENT).run(
      this.device.id, time, slice, bank, subbank, row, onSpare, raw, foundBy, action, spare, displaced, reset,
    ).lastInsertRowid);
    this.lastEvent = id;
    this.count(report, 1, id);
    if (id % TALLY_EVERY_EVENTS === 0) dayTallier(this.database)();
    return id;
  }

  /** Counts several errors like this one, and stores no events for them. They rank as recent as `afterEvent`. */
  appendPruned(report: Counted, errors: number, afterEvent: number): void {
    const { slice, bank, subbank, time } = report;
    this.count(report, errors, afterEvent);
    countPruned(this.database, this.device.id, report, errors);
    this.database.cached(ADD_TO_DAY).run(this.device.id, slice, bank, subbank, dayOf(time), errors);
    const onSpare = report.failedSpare !== null;
    addDayRows(this.database, this.device.id, { place: placeOf(report), day: dayOf(time), onSpare, count: errors });
  }

  saveSlots({ slice, bank, subbank }: SubbankLocation, remaps: Remaps): void {
    for (const [spare, remap] of remaps.entries()) {
      const retired = remap === 'retired';
      const row = retired ? null : remap;
      this.database.cached(SET_SPARE).run(this.device.id, slice, bank, subbank, spare, row, Number(retired));
    }
  }

  appendLine(line: Line): void {
    lineWriter(this.database, this.device)(line);
  }

  /** Counts a job that was given up, or notes that jobs go well again. */
  saveJobs(lost: boolean): void {
    const changes = lost
      ? 'jobs_lost = jobs_lost + 1, jobs_lost_lately = jobs_lost_lately + 1'
      : 'jobs_lost_lately = 0';
    this.database.cached(`UPDATE devices SET ${changes} WHERE id = ?`).run(this.device.id);
  }

  savePolicy(name: string): void {
    this.database.prepare('UPDATE devices SET policy = ? WHERE id = ?').run(name, this.device.id);
  }

  saveProgress(moreResets: number, ticket: number | null, position?: BacklogPosition): void {
    this.database.cached(SAVE_PROGRESS).run(moreResets, ticket, position?.run, position?.sequence, this.device.id);
  }

  amendReset({ slice, bank, subbank, row, time, from, to }: Amendment): void {
    this.database.cached(AMEND_RESET).run(to, this.device.id, slice, bank, subbank, row, time, from);
  }

  /** The last error that a driver recorded, as against an import. */
  lastRecorded(): EventKey | undefined {
    return this.database.cached<EventKey>(LAST_RECORDED).get(this.device.id);
  }

  hasFailed({ slice, bank, subbank, row }: Location): boolean {
    const query = 'SELECT 1 FROM row_counts WHERE (device, slice, bank, subbank, row) = (?, ?, ?, ?, ?)';
    return this.database.cached(query).get(this.device.id, slice, bank, subbank, row) !== undefined;
  }

  /** Whether another connection has written since the last `load`. */
  changedElsewhere(): boolean {
    return this.dataVersion() !== this.versionSeen;
  }

  load(): StoredState {
    const query = 'SELECT ticket, backlog_run AS run, backlog_sequence AS sequence FROM devices WHERE id = ?';
    const snapshot = this.database.transaction((): StoredState => {
      const progress = this.database.cached<Partial<BacklogPosition> & { ticket: number }>(query).get(this.device.id);
      const { ticket = 0, run, sequence = 0 } = progress ?? {};
      const memory = { ticket, backlog: run ? { run, sequence } : null, ...loadCounts(this.database, this.device) };
      this.versionSeen = this.dataVersion();
      return memory;
    });
    return snapshot();
  }

  /** Adds errors to their row and spare. The caller stores their events, the last of which is `event`. */
  count(last: Counted, errors: number, event: number, firstTime = last.time): void {
    const { slice, bank, subbank, row, time, failedSpare } = last;
    const inSpare = failedSpare === null ? 0 : errors;
    const { database, device } = this;
    database.cached(ADD_TO_ROW).run(device.id, slice, bank, subbank, row, errors, inSpare, event, firstTime, time);
    if (failedSpare !== null) database.cached(ADD_TO_SPARE).run(device.id, slice, bank, subbank, failedSpare, errors);
  }

  private dataVersion(): number {
    return this.database.cached<number>('PRAGMA data_version').pluck().get() as number;
  }
}
