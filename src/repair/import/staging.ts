import type { LoggedError, LogSink } from '../../formats/logs/logged-error.js';
import { type Timestamps, timestampsOfExport } from '../../formats/logs/timestamps.js';
import type { Receipt } from '../../formats/uevent.js';
import type { DeviceDescription } from '../../history/devices.js';
import { placeOf } from '../../history/place.js';
import { SKEW_MS } from '../../history/queries/events.js';
import { BatchInsert } from '../../history/store/batch-insert.js';
import { Connection } from '../../history/store/database.js';
import { type Channel, Channels } from './channels.js';
import { Copies } from './copies.js';
import { Hosts } from './hosts.js';
import { LineList, type Position } from './line-list.js';

export interface StagedError {
  readonly place: number;
  /** Milliseconds since 1970. */
  readonly time: number | null;
  readonly raw: number | null;
  readonly failedSpare: number | null;
  readonly timestamps: Timestamps;
  readonly receipt?: Receipt;
}

type Stored = [
  place: number,
  time: number | null,
  id: number | null,
  raw: number | null,
  spare: number | null,
  details: string | null,
];

/** The files' errors, held in a temporary database until all have been read, so that no lock waits on a pipe. */
export class StagingTable implements LogSink {
  /** The errors reported, copies included. */
  reports = 0;
  skipped = 0;
  readonly hosts: Hosts;
  readonly channels = new Channels();
  readonly places = new Set<number>();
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
  private readonly database = new Connection('');
  private readonly insert: BatchInsert;
  private readonly copies: Copies;

  constructor(hosts?: readonly string[]) {
    this.hosts = new Hosts(hosts);
    this.database.exec(`
      PRAGMA journal_mode = OFF;
      PRAGMA cache_size = -8000;
      CREATE TABLE staged (channel INT, place INT, time INT, id INT, raw INT, spare INT, details);
      BEGIN`);
    this.insert = new BatchInsert(this.database, 'staged', '?, ?, ?, ?, ?, ?, ?');
    this.copies = new Copies(this.database);
  }

  /** The errors that follow are from this file. */
  startFile(name: string): void {
    this.file = name;
    this.channels.startFile();
  }

  error(error: LoggedError): void {
    const { time, source, timestamps, receipt, id = null, raw = null, failedSpare = null } = error;
    if (!this.hosts.admit(source)) return;
    this.reports++;
    const place = placeOf(error);
    if (!this.places.has(place)) this.addPlace(place, error);
    if (source.simulated) this.simulated ??= { ...error, file: this.file };
    else this.real ??= { file: this.file, line: error.line };
    if (time !== null && time > this.latest) this.futureLines.add(this.file, error.line);
    const isMessage = timestamps && source.reporter !== 'uevent';
    if (isMessage && !this.copies.admit(this.channels.keyOf(source), place, timestamps)) return;
    const channel = this.channels.add(error);
    this.insert.add(
      channel.id,
      place,
      time,
      id,
      raw,
      failedSpare,
      timestamps ? JSON.stringify([timestamps, receipt]) : null,
    );
  }

  joined(): void {
    this.channels.startPart();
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

  /** Call it once all files are read. */
  end(): void {
    this.insert.flush();
    if (this.channels.all.length > 1) this.database.exec('CREATE INDEX by_channel ON staged (channel)');
  }

  /** A channel's errors, oldest first as far as the file says. Our exports come newest first. */
  *errorsOf(channel: Channel): Generator<StagedError> {
    const query = this.database.prepare<[number], Stored>(`
      SELECT place, time, id, raw, spare, details FROM staged WHERE channel = ? ORDER BY time, id, rowid`);
    let before: Stored | undefined;
    for (const stored of query.raw().iterate(channel.id)) {
      const [place, time, id, raw, failedSpare, details] = stored;
      const copy = id !== null && id === before?.[2] && time === before[1] && place === before[0];
      before = stored;
      if (copy) continue;
      const [timestamps, receipt] = details ? JSON.parse(details) : [timestampsOfExport(time)];
      yield { place, time, raw, failedSpare, timestamps, receipt: receipt ?? undefined };
    }
  }

  close(): void {
    this.database.close();
  }

  private addPlace(place: number, error: LoggedError): void {
    this.places.add(place);
    const bank = `${error.slice} ${error.bank}`;
    if (!this.firstInBank.has(bank)) this.firstInBank.set(bank, { ...error, file: this.file });
  }
}
