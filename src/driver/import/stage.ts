import Sqlite from 'better-sqlite3';
import type { LoggedError, LogSink } from '../../formats/logs/logged-error.js';
import type { Statement } from '../../history/database.js';
import type { DeviceDescription } from '../../history/devices.js';

export interface StagedError extends LoggedError {
  /** It is the nth of the file's errors in its row with its mark, and there are `alike` of them. */
  readonly nth: number;
  readonly alike: number;
}

/** A file's errors, held in a temporary database until all of it has been read, so that no lock waits on a pipe. */
export class Stage implements LogSink {
  /** The errors reported, copies included. */
  reports = 0;
  skipped = 0;
  /** The first error that we exported from a simulated device. */
  simulated: LoggedError | undefined;
  /** The first error in each bank of each slice, in the file's order. */
  private readonly firstInBank = new Map<string, LoggedError>();
  private readonly database = new Sqlite('');
  private readonly insert: Statement<unknown[]>;

  constructor() {
    this.database.exec(`
      PRAGMA journal_mode = OFF;
      CREATE TABLE staged (kind TEXT, serial INTEGER, time INTEGER, position INTEGER, error TEXT);
      CREATE UNIQUE INDEX copies ON staged (kind, serial) WHERE serial IS NOT NULL;
      BEGIN`);
    this.insert = this.database.prepare('INSERT OR IGNORE INTO staged VALUES (?, ?, ?, ?, ?)');
  }

  error(error: LoggedError): void {
    const { slice, bank, subbank, row, mark, serial, time, exported } = error;
    this.reports++;
    if (exported?.simulated) this.simulated ??= error;
    if (!this.firstInBank.has(`${slice} ${bank}`)) this.firstInBank.set(`${slice} ${bank}`, error);
    this.insert.run(
      [mark, slice, bank, subbank, row].join(),
      serial,
      time,
      exported ? serial : null,
      JSON.stringify(error),
    );
  }

  echo(): void {
    this.reports++;
  }

  skip(lines: number): void {
    this.skipped += lines;
  }

  firstOutside({ slices, banks }: Pick<DeviceDescription, 'slices' | 'banks'>): LoggedError | undefined {
    return [...this.firstInBank.values()].find(({ slice, bank }) => slice >= slices || bank >= banks);
  }

  /** Puts the errors oldest first, as far as the file says. Our exports come newest first. */
  sort(): void {
    this.database.exec(`
      CREATE TABLE sorted AS
      SELECT error, row_number() OVER (alike ORDER BY position, rowid), count(*) OVER alike FROM staged
      WINDOW alike AS (PARTITION BY kind) ORDER BY time, position, rowid`);
  }

  *sorted(): Generator<StagedError> {
    const query = this.database.prepare<[], [string, number, number]>('SELECT * FROM sorted ORDER BY rowid').raw();
    for (const [error, nth, alike] of query.iterate()) yield Object.assign(JSON.parse(error), { nth, alike });
  }

  close(): void {
    this.database.close();
  }
}
