// The reports of the files and of the history, in one table of a temporary database, so that memory stays flat.
import type { LoggedError } from '../../formats/logs/logged-error.js';
import type { Stamper, Timestamps } from '../../formats/logs/timestamps.js';
import { SECOND, timesOfClock } from '../../formats/logs/wall-time.js';
import { BatchInsert } from '../../history/store/batch-insert.js';
import { Connection, type Statement } from '../../history/store/database.js';
import { clocksOf, compare, type Match, slackOf } from './compare.js';

/** As in the history's `import_records`. */
export const CLOCKS = 'time, clock, width, zoned, timed_by, uptime, uptime_by, boot, seqnum, mark';
export const CLOCK_VALUES = '?, ?, ?, ?, ?, ?, ?, ?, ?, ?';
/** What `reportOf` reads. */
export const REPORT = `${CLOCKS}, id, place, key, series, seen_by`;

/** A list of reports that has no error twice. Two lists may have the same error. `loadKnown` tells what each holds. */
export type Pool = 'imports' | 'events' | 'heard' | 'receipts' | 'linked' | 'simulated';

/** What became of a report from a file. A new error has none. */
export type Outcome = 'duplicate' | 'unrecorded' | 'elsewhere';

export interface Report extends Timestamps {
  readonly place: number;
  readonly key: number;
  readonly series: number;
  /** The stream that last reported this error, if any has. */
  readonly seenBy: number | null;
}

export interface Partner {
  readonly known: Report;
  readonly match: Match;
}

const AXES = ['id', 'seqnum', 'uptime', 'time', 'clock', 'mark'] as const;
type Axis = (typeof AXES)[number];
type Window = [axis: Axis, from: number | string, to: number | string, stampers: string | null];

const SEARCHES = Object.fromEntries(
  AXES.map((axis) => [
    axis,
    `SELECT ${REPORT} FROM reports INDEXED BY by_${axis}
    WHERE ${freeOn(axis)} AND pool = ? AND place = ? AND ${axis} BETWEEN ? AND ?
      AND ifnull(instr(?, timed_by), true) ORDER BY ${axis}, width`,
  ]),
);

/** What some reports have, so that no search among them is wider than it need be. */
class Extent {
  readonly places = new Set<number>();
  readonly axes = new Set<Axis>();
  readonly stampers = new Set<Stamper | null>();
  first = Number.POSITIVE_INFINITY;
  last = 0;
  widest = 0;
  unzoned = false;

  add(place: number, report: Timestamps): void {
    const { time, width, zoned, timedBy, uptimeBy } = report;
    this.places.add(place);
    for (const axis of AXES) if (report[axis] !== null) this.axes.add(axis);
    this.stampers.add(timedBy ?? uptimeBy).add(uptimeBy ?? timedBy);
    if (time !== null) [this.first, this.last] = [Math.min(this.first, time), Math.max(this.last, time)];
    this.widest = Math.max(this.widest, width ?? 0);
    this.unzoned ||= zoned === 0;
  }

  /** How far from a stamp one of these can be, and still be of the same error. */
  reach(by: Stamper | null, width: number | null): number {
    let reach = by === 'export' && Math.max(this.widest, width ?? 0) > SECOND / 1000 ? SECOND / 2 : 0;
    for (const other of this.stampers) if (other) reach = Math.max(reach, slackOf(by, other));
    return reach;
  }
}

export class ReportTable {
  /** The matcher changes the rows that it has read while it reads on, which is safe. */
  private readonly database = new Connection('').unsafeMode();
  private readonly pools = new Map<Pool, Extent>();
  /** Of the files' reports and the history's import records together. */
  readonly imported = new Extent();
  private readonly inserts: Record<'any' | 'exported' | 'known', BatchInsert>;
  private readonly statements = new Map<string, Statement<unknown[], unknown[]>>();

  constructor() {
    // A report in a pool can be paired, unless one of the current series has `claimed` it. `at` is its event's time.
    this.database.exec(`
      PRAGMA journal_mode = OFF;
      PRAGMA cache_size = -16000;
      CREATE TABLE reports (
        key INTEGER PRIMARY KEY, stream INT, series INT, place INT, at INT, raw INT, spare INT, id INT,
        time INT, clock INT, width INT, zoned INT, timed_by, uptime INT, uptime_by, boot, seqnum INT, mark, receipt,
        pool, claimed INT, seen_by INT, outcome, record INT, amended INT);
      BEGIN`);
    const insert = (columns: string, row: string): BatchInsert =>
      new BatchInsert(this.database, `reports (${columns})`, row);
    const [own, values] = ['stream, series, place, at, raw, spare, id', '?, ?, ?, ?, ?, ?, ?'];
    this.inserts = {
      any: insert(`${own}, receipt, ${CLOCKS}`, `${values}, ?, ${CLOCK_VALUES}`),
      // Each value that is handed over takes time, and exports are long.
      exported: insert(`${own}, time, width, zoned, timed_by`, `${values}, ?, ?, 1, 'export'`),
      known: insert(`pool, place, record, id, ${CLOCKS}`, `?, ?, ?, ?, ${CLOCK_VALUES}`),
    };
  }

  /** Whether any report can be paired yet. */
  get hasPools(): boolean {
    return this.pools.size > 0;
  }

  /** A report from a file. */
  add(stream: number, series: number, place: number, error: LoggedError): void {
    const { time: at, timestamps, raw = null, failedSpare = null } = error;
    const { id, time, width, timedBy } = timestamps;
    this.imported.add(place, timestamps);
    if (timedBy === 'export') this.inserts.exported.add(stream, series, place, at, raw, failedSpare, id, time, width);
    else {
      const receipt = error.receipt ? JSON.stringify(error.receipt) : null;
      this.inserts.any.add(stream, series, place, at, raw, failedSpare, id, receipt, ...valuesOf(timestamps));
    }
  }

  /** A report from the history. `record` is its id among the import records. */
  addKnown(pool: Pool, place: number, timestamps: Timestamps, record: number | null = null): void {
    const extent = this.pools.get(pool) ?? new Extent();
    this.pools.set(pool, extent);
    extent.add(place, timestamps);
    if (pool === 'imports') this.imported.add(place, timestamps);
    this.inserts.known.add(pool, place, record, timestamps.id, ...valuesOf(timestamps));
  }

  flush(): void {
    for (const insert of Object.values(this.inserts)) insert.flush();
  }

  /** Call it once all reports are in, and before any is paired. */
  index(): void {
    const axes = new Set([this.imported, ...this.pools.values()].flatMap((extent) => [...extent.axes]));
    for (const axis of axes)
      this.database.exec(`CREATE INDEX by_${axis} ON reports (pool, place, ${axis}, width) WHERE ${freeOn(axis)}`);
    this.database.exec(`
      CREATE INDEX by_series ON reports (stream, series) WHERE stream NOT NULL;
      CREATE INDEX claims ON reports (claimed) WHERE claimed`);
  }

  /** Its rows come as arrays. */
  sql<Row extends unknown[]>(text: string): Statement<unknown[], Row> {
    let statement = this.statements.get(text);
    if (!statement) {
      statement = this.database.prepare(text);
      this.statements.set(text, statement.reader ? statement.raw() : statement);
    }
    return statement as Statement<unknown[], Row>;
  }

  *select(condition: string, ...values: unknown[]): Generator<Report> {
    for (const row of this.sql(`SELECT ${REPORT} FROM reports WHERE ${condition}`).iterate(...values))
      yield reportOf(row);
  }

  /** The best free partner in a pool. Of equals it is the earliest, which leaves the most for the reports that follow. */
  find(pool: Pool, place: number, report: Timestamps): Partner | undefined {
    const extent = this.pools.get(pool);
    if (!extent?.places.has(place)) return undefined;
    for (const near of [false, true]) {
      for (const [axis, ...window] of windowsOf(report, extent, near)) {
        for (const row of this.sql(SEARCHES[axis]).iterate(pool, place, ...window)) {
          const known = reportOf(row);
          const match = compare(known, report);
          if (match && (near || match !== 'near')) return { known, match };
        }
      }
    }
    return undefined;
  }

  claim({ key }: Report, stream: number): void {
    this.sql('UPDATE reports SET claimed = 1, seen_by = ? WHERE key = ?').run(stream, key);
  }

  amend({ key }: Report, timestamps: Timestamps): void {
    const values = valuesOf(timestamps);
    this.sql(`UPDATE reports SET amended = 1, (${CLOCKS}) = (${CLOCK_VALUES}) WHERE key = ?`).run(...values, key);
  }

  settle({ key }: Report, outcome: Outcome): void {
    this.sql('UPDATE reports SET outcome = ? WHERE key = ?').run(outcome, key);
  }

  /** Frees what a series has claimed, and lets later ones pair with what it has brought. */
  endSeries(stream: number, series: number): void {
    this.pools.set('imports', this.imported);
    this.sql('UPDATE reports SET claimed = NULL WHERE claimed').run();
    this.sql(`
      UPDATE reports SET pool = 'imports', seen_by = stream, mark = iif(ifnull(width, uptime) IS NULL, mark, NULL)
      WHERE stream = ? AND series = ? AND ifnull(outcome = 'unrecorded', true)`).run(stream, series);
  }

  close(): void {
    this.database.close();
  }
}

export function valuesOf(timestamps: Timestamps): unknown[] {
  const { time, clock, width, zoned, timedBy, uptime, uptimeBy, boot, seqnum, mark } = timestamps;
  return [time, clock, width, zoned, timedBy, uptime, uptimeBy, boot, seqnum, mark];
}

/** For a row that begins with the columns of `REPORT`, or with the first of them. */
export function reportOf(row: readonly unknown[]): Report {
  const [time, clock, width, zoned, timedBy, uptime, uptimeBy, boot, seqnum, mark, id, place, key, series, seenBy] =
    row;
  // biome-ignore format: the same order as the columns
  return { time, clock, width, zoned, timedBy, uptime, uptimeBy, boot, seqnum, mark, id, place, key, series, seenBy } as Report;
}

/** udev's copy of a uevent may come so late that it fits two boots, so it takes none away from the next report. */
function freeOn(axis: Axis): string {
  return `pool NOT NULL AND ${axis} NOT NULL${axis === 'seqnum' ? '' : ' AND claimed IS NULL'}`;
}

/** Where to look for a report's partner: at its very readings, or `near` them. */
function windowsOf(report: Timestamps, extent: Extent, near: boolean): Window[] {
  const { time, clock, width, zoned, timedBy, uptime, uptimeBy } = report;
  const windows: Window[] = [];
  const look = (axis: Axis, at: number | null, before = 0, after = before, by: string | null = null): void => {
    if (at !== null && extent.axes.has(axis)) windows.push([axis, at - before, at + after, by]);
  };
  const [uptimeReach, reach] = near ? [extent.reach(uptimeBy, null), extent.reach(timedBy, width)] : [0, 0];
  if (!near) for (const axis of ['id', 'seqnum'] as const) look(axis, report[axis]);
  if (!near || uptimeReach > 0) look('uptime', uptime, uptimeReach);
  if (width !== null && (near ? reach > 0 : timedBy !== 'dmesg')) {
    // A storm has thousands in one second, so those that can only be near are passed over in SQL.
    const by = near ? null : [...extent.stampers].filter((other) => slackOf(timedBy, other) < SECOND).join();
    const [before, after] = !near && timedBy === 'export' ? [0, 0] : [extent.widest + reach - 1, width + reach - 1];
    const times = time === null && clock !== null ? timesOfClock(clock, extent.first, extent.last) : [time];
    for (const at of times) look('time', at, before, after, by);
    if (!zoned || extent.unzoned) for (const at of clocksOf(report, true)) look('clock', at, before, after, by);
  }
  if (!near && report.mark !== null && extent.axes.has('mark')) windows.push(['mark', report.mark, report.mark, null]);
  return windows;
}
