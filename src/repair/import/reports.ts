// The reports of the files and of the history, in one table of a temporary database, so that memory stays flat.
import type { LoggedError } from '../../formats/logs/logged-error.js';
import type { Stamper, Timestamps } from '../../formats/logs/timestamps.js';
import { SECOND, timesOfClock } from '../../formats/logs/wall-time.js';
import { BatchInsert } from '../../history/store/batch-insert.js';
import { Connection, type Statement } from '../../history/store/database.js';
import { clocksOf, compare, LOGGERS, type Match, slackOf } from './compare.js';

/** As in the history's `import_records`. */
export const CLOCKS = 'time, clock, width, zoned, timed_by, uptime, uptime_by, boot, seqnum, mark, edge';
export const CLOCK_VALUES = '?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?';
/** What `reportOf` reads. */
const REPORT = `${CLOCKS}, id, place, key, series, stream, line`;
/** A file's report that leaves an import record. With a stamp, its mark serves only to find what release 0.1.0 stored. */
export const IS_KEPT = "ifnull(outcome = 'unrecorded', true)";
export const MARK_TO_KEEP = 'iif(ifnull(width, uptime) IS NULL, mark, NULL)';

/** A list of reports that has no error twice. Two lists may have the same error. `loadKnown` tells what each holds. */
export type Pool = 'imports' | 'events' | 'heard' | 'receipts' | 'linked' | 'simulated';

/** What became of a file's report, unless it is a new error. The history has the error, though perhaps no import record. */
export type Outcome = 'duplicate' | 'unrecorded' | 'elsewhere';

export interface Report extends Timestamps {
  readonly place: number;
  readonly key: number;
  readonly series: number;
  /** Null for one from the history. */
  readonly stream: number | null;
  /** In a log. Several errors have one line where syslog only counted them. */
  readonly line: number | null;
}

export interface Partner {
  readonly known: Report;
  readonly match: Match;
}

const AXES = ['id', 'seqnum', 'uptime', 'time', 'clock', 'mark'] as const;
type Axis = (typeof AXES)[number];
type Window = [axis: Axis, from: number | string, to: number | string, stampers: string | null];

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
    this.stampers.add(timedBy).add(uptimeBy);
    this.first = Math.min(this.first, time ?? this.first);
    this.last = Math.max(this.last, time ?? 0);
    this.widest = Math.max(this.widest, width ?? 0);
    this.unzoned ||= zoned === 0;
  }

  canMatchExactly(by: Stamper | null): boolean {
    for (const other of this.stampers) if (slackOf(by, other) < SECOND) return true;
    return false;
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
  /** By key, the series that last paired with each report, counting from 1 through all streams. */
  private claims = new Uint32Array();
  series = 1;
  private readonly searches = new Map<Axis, Statement<unknown[], unknown[]>>();
  private readonly statements = new Map<string, Statement<unknown[], unknown[]>>();

  constructor() {
    // Only a report in a pool can be paired. `at` is the time that its event would have.
    this.database.exec(`
      PRAGMA journal_mode = OFF;
      PRAGMA cache_size = -16000;
      CREATE TABLE reports (
        key INTEGER PRIMARY KEY, stream INT, series INT, place INT, at INT, raw INT, spare INT, id INT,
        time INT, clock INT, width INT, zoned INT, timed_by, uptime INT, uptime_by, boot, seqnum INT, mark, edge INT,
        line INT, receipt, pool, hidden INT, outcome, record INT, amended INT);
      BEGIN`);
    const insert = (columns: string, row: string): BatchInsert =>
      new BatchInsert(this.database, `reports (${columns})`, row);
    const [own, values] = ['stream, series, place, at, raw, spare, id', '?, ?, ?, ?, ?, ?, ?'];
    this.inserts = {
      any: insert(`${own}, line, receipt, ${CLOCKS}`, `${values}, ?, ?, ${CLOCK_VALUES}`),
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
      this.inserts.any.add(
        stream,
        series,
        place,
        at,
        raw,
        failedSpare,
        id,
        error.line,
        receipt,
        ...valuesOf(timestamps),
      );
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

  /** Gives each of the files' stamped reports its `edge`. */
  markEdges(edgeOf: (stream: number, series: number, moment: number, width: number) => number): void {
    this.database.function('edge_of', (a, b, c, d) => edgeOf(Number(a), Number(b), Number(c), Number(d)));
    const edge = 'edge_of(stream, series, coalesce(time, clock, uptime), width)';
    this.database.exec(`UPDATE reports SET amended = 1, edge = ${edge}
      WHERE stream NOT NULL AND ifnull(width, uptime) NOT NULL AND ${edge}`);
  }

  /** Call it once all reports are in, and before any is paired. */
  start(): void {
    this.database.exec(`
      CREATE INDEX by_series ON reports (stream, series) WHERE stream NOT NULL;
      CREATE INDEX hidden ON reports (hidden) WHERE hidden`);
    this.claims = new Uint32Array(this.sql<[number]>('SELECT ifnull(max(key), 0) + 1 FROM reports').all()[0][0]);
    this.database.function('claimed_by', (key) => this.claims[Number(key)]);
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
  find(pool: Pool, report: Report): Partner | undefined {
    const extent = this.pools.get(pool);
    if (!extent?.places.has(report.place)) return undefined;
    for (const near of [false, true]) {
      const judge = (row: unknown[], axis: Axis): Partner | undefined => {
        const known = reportOf(row);
        // udev's copy of a uevent may come so late that it fits two boots, so it takes none away from the next report.
        const taken = axis !== 'seqnum' && this.claims[known.key] === this.series;
        // Thousands may have one stamp, and each search would pass all that are taken.
        if (taken) this.sql('UPDATE reports SET hidden = 1 WHERE key = ?').run(known.key);
        const match = taken ? null : compare(known, report);
        return match && (near || match !== 'near') ? { known, match } : undefined;
      };
      for (const [axis, from, to, by] of windowsOf(report, extent, near)) {
        // The first is nearly always the one, and much quicker to get by itself.
        const search = this.searches.get(axis) ?? this.makeSearch(axis);
        const first = search.get(pool, report.place, from, to, by);
        let partner = first && judge(first, axis);
        for (const row of first && !partner ? search.iterate(pool, report.place, from, to, by) : []) {
          partner = judge(row, axis);
          if (partner) break;
        }
        if (partner) return partner;
      }
    }
    return undefined;
  }

  /** No other report of the current series can then pair with it. */
  claim({ key }: Report): void {
    this.claims[key] = this.series;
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
    this.series++;
    this.sql('UPDATE reports SET hidden = NULL WHERE hidden').run();
    const kept = `stream = ? AND series = ? AND ${IS_KEPT}`;
    this.sql(`UPDATE reports SET pool = 'imports', mark = ${MARK_TO_KEEP} WHERE ${kept}`).run(stream, series);
  }

  close(): void {
    this.database.close();
  }

  private makeSearch(axis: Axis): Statement<unknown[], unknown[]> {
    const open = `pool NOT NULL AND ${axis} NOT NULL${axis === 'seqnum' ? '' : ' AND hidden IS NULL'}`;
    this.database.exec(`CREATE INDEX by_${axis} ON reports (place, pool, ${axis}, width) WHERE ${open}`);
    const search = this.sql(`
      SELECT ${REPORT} FROM reports INDEXED BY by_${axis} WHERE ${open} AND pool = ? AND place = ?
        AND ${axis} BETWEEN ? AND ? AND ifnull(instr(?, timed_by), true) ORDER BY ${axis}, width`);
    this.searches.set(axis, search);
    return search;
  }
}

export function valuesOf(timestamps: Timestamps): unknown[] {
  const { time, clock, width, zoned, timedBy, uptime, uptimeBy, boot, seqnum, mark, edge } = timestamps;
  return [time, clock, width, zoned, timedBy, uptime, uptimeBy, boot, seqnum, mark, edge];
}

/** For a row that begins with the columns of `REPORT`, or with the first of them. */
export function reportOf(row: readonly unknown[]): Report {
  // biome-ignore format: the same order as the columns
  return {
    time: row[0], clock: row[1], width: row[2], zoned: row[3], timedBy: row[4], uptime: row[5], uptimeBy: row[6],
    boot: row[7], seqnum: row[8], mark: row[9], edge: row[10], id: row[11], place: row[12], key: row[13],
    series: row[14], stream: row[15], line: row[16],
  } as Report;
}

/** Where to look for a report's partner: at its very readings, or `near` them. */
function windowsOf(report: Timestamps, extent: Extent, near: boolean): Window[] {
  const { time, clock, width, zoned, timedBy, uptime, uptimeBy } = report;
  const windows: Window[] = [];
  const look = (axis: Axis, at: number | null, before = 0, after = before, by: string | null = null): void => {
    if (at !== null && extent.axes.has(axis)) windows.push([axis, at - before, at + after, by]);
  };
  const [uptimeReach, reach] = near ? [extent.reach(uptimeBy, null), extent.reach(timedBy, width)] : [0, 0];
  if (!near) look('seqnum', report.seqnum);
  if (!near || uptimeReach > 0) look('uptime', uptime, uptimeReach);
  if (width !== null && (near ? reach > 0 : extent.canMatchExactly(timedBy))) {
    // A storm has thousands in one second, so those that can only be near are passed over in SQL.
    const by = near ? null : LOGGERS.includes(timedBy) ? LOGGERS.join() : timedBy;
    const [before, after] = !near && timedBy === 'export' ? [0, 0] : [extent.widest + reach - 1, width + reach - 1];
    const times = time === null && clock !== null ? timesOfClock(clock, extent.first, extent.last) : [time];
    for (const at of times) look('time', at, before, after, by);
    if (!zoned || extent.unzoned) for (const at of clocksOf(report, true)) look('clock', at, before, after, by);
  }
  if (!near) look('id', report.id);
  if (!near && report.mark !== null && extent.axes.has('mark')) windows.push(['mark', report.mark, report.mark, null]);
  return windows;
}
