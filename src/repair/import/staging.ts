// Takes what the readers find, and sorts the reports into streams and series.
import type { LoggedError, LogSink, Source } from '../../formats/logs/logged-error.js';
import { LOG_END, LOG_START, type Timestamps } from '../../formats/logs/timestamps.js';
import type { DeviceDescription } from '../../history/devices.js';
import { placeOf } from '../../history/place.js';
import { SKEW_MS } from '../../history/queries/events.js';
import { grouped } from '../../text/numbers.js';
import { InputError } from '../../text/refusal.js';
import { BURST, momentOf } from './compare.js';
import { Hosts } from './hosts.js';
import { ReportTable } from './reports.js';

interface Position {
  readonly file: string;
  readonly line: number;
}

const MAX_LINES_LISTED = 10;
const MAX_STREAMS = 1000;

/** Lines to tell the user about: how many there are, and the first of them. */
export class LineList {
  count = 0;
  readonly first: Position[] = [];
  private last: Position | undefined;

  add(file: string, line: number): void {
    if (file === this.last?.file && line === this.last.line) return;
    this.last = { file, line };
    if (++this.count <= MAX_LINES_LISTED) this.first.push(this.last);
  }
}

/**
 * One source's reports in one file. A *series* is a stretch of them in which the clocks run one way, so an error can
 * come twice in it only in a row. Where logs that overlap were joined, the clocks turn back and a new series begins.
 * An export is one series, in whatever order a spreadsheet has left it.
 */
export class Stream {
  reports = 0;
  series = 0;
  /** False while the clocks alone show that no error came twice. */
  mayRepeat = false;
  private last: Timestamps;
  private direction = 0;
  /** The earliest and the latest moment of each series. */
  private readonly starts: number[] = [];
  private readonly ends: number[] = [];

  constructor(
    readonly id: number,
    readonly file: number,
    readonly source: Source,
    readonly first: Timestamps,
  ) {
    this.last = first;
  }

  add(next: Timestamps): void {
    if (this.reports++ > 0) this.follow(this.last, next);
    this.last = next;
    const [{ series, starts, ends }, moment] = [this, momentOf(next)];
    if (moment === 0) return;
    starts[series] = Math.min(moment, starts[series] ?? moment);
    ends[series] = Math.max(moment, ends[series] ?? moment);
  }

  /** Whether a report is in the first burst of its series, and whether in the last. */
  edgeOf(series: number, moment: number, width: number): number {
    const reach = Math.max(BURST, width);
    return (
      (moment - this.starts[series] <= reach ? LOG_START : 0) | (this.ends[series] - moment <= reach ? LOG_END : 0)
    );
  }

  private follow(last: Timestamps, next: Timestamps): void {
    if (this.source.reporter === 'export') {
      if (this.turns(last.id ?? last.time, next.id ?? next.time)) this.mayRepeat = true;
    } else if (
      this.turns(last.time ?? last.clock, next.time ?? next.clock) ||
      this.turns(last.seqnum, next.seqnum) ||
      (last.boot === next.boot && this.turns(last.uptime, next.uptime))
    )
      this.startSeries();
  }

  startSeries(): void {
    [this.series, this.direction, this.mayRepeat] = [this.series + 1, 0, true];
  }

  private turns(from: number | null, to: number | null): boolean {
    if (from === null || to === null) return false;
    const step = Math.sign(to - from);
    this.mayRepeat ||= step === 0;
    this.direction ||= step;
    return step !== 0 && step !== this.direction;
  }
}

/** The files' reports, held until all have been read, so that no lock waits on a pipe. */
export class StagingTable implements LogSink {
  /** The errors reported, copies included. */
  reports = 0;
  skipped = 0;
  readonly table = new ReportTable();
  readonly streams: Stream[] = [];
  readonly hosts: Hosts;
  readonly damagedLines = new LineList();
  readonly futureLines = new LineList();
  /** A later time than this is not believed. */
  readonly latest = Date.now() + SKEW_MS;
  /** The first error that we exported from a simulated device. */
  simulated: (LoggedError & Position) | undefined;
  /** The first that is not from one. */
  real: Position | undefined;
  /** The first error in each bank of each slice, in the files' order. */
  private readonly firstInBank = new Map<string, LoggedError & Position>();
  private file = '';
  private files = 0;
  /** Those of the current file. */
  private readonly open = new Map<string, Stream>();
  private last: Stream | undefined;

  constructor(hosts?: readonly string[]) {
    this.hosts = new Hosts(hosts);
  }

  /** The errors that follow are from this file. */
  startFile(name: string): void {
    [this.file, this.files] = [name, this.files + 1];
    this.open.clear();
  }

  error(error: LoggedError): void {
    const { time, source, line } = error;
    if (!this.hosts.admit(source)) return;
    this.reports++;
    const place = placeOf(error);
    if (!this.table.imported.places.has(place)) {
      const bank = `${error.slice} ${error.bank}`;
      if (!this.firstInBank.has(bank)) this.firstInBank.set(bank, { ...error, file: this.file });
    }
    if (source.simulated) this.simulated ??= { ...error, file: this.file };
    else this.real ??= { file: this.file, line };
    if (time !== null && time > this.latest) this.futureLines.add(this.file, line);
    const stream = source === this.last?.source ? this.last : this.streamOf(error);
    this.last = stream;
    stream.add(error.timestamps);
    this.table.add(stream.id, stream.series, place, error);
  }

  joined(): void {
    for (const stream of this.open.values()) stream.startSeries();
  }

  damaged(line: number): void {
    this.damagedLines.add(this.file, line);
  }

  skip(lines: number): void {
    this.skipped += lines;
  }

  firstOutside({ slices, banks }: Pick<DeviceDescription, 'slices' | 'banks'>): (LoggedError & Position) | undefined {
    return [...this.firstInBank.values()].find(({ slice, bank }) => slice >= slices || bank >= banks);
  }

  /** Those that say most come first: they give the events their dates, and tie the clocks of the others together. */
  bestFirst(): Stream[] {
    const worth = ({ first: { time, clock, uptime }, source }: Stream): number =>
      8 * Number(clock !== null && uptime !== null && time !== null) +
      4 * Number(time !== null) +
      2 * Number(clock !== null && uptime !== null) +
      Number(source.reporter === 'kernel');
    const start = ({ first }: Stream): number => first.time ?? first.clock ?? first.uptime ?? 0;
    return this.streams.toSorted((a, b) => worth(b) - worth(a) || start(a) - start(b));
  }

  close(): void {
    this.table.close();
  }

  private streamOf({ source, timestamps, receipt }: LoggedError): Stream {
    const key = `${source.reporter} ${source.form} ${source.tag} ${receipt?.sender}`;
    let stream = this.open.get(key);
    if (stream) return stream;
    if (this.open.size === MAX_STREAMS)
      throw new InputError(
        `the errors come from more than ${grouped(MAX_STREAMS)} programs or devices: split the file`,
      );
    stream = new Stream(this.streams.length, this.files, source, timestamps);
    this.streams.push(stream);
    this.open.set(key, stream);
    return stream;
  }
}
