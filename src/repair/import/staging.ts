import type { LoggedError, LogSink } from '../../formats/logs/logged-error.js';
import { Connection, type Statement } from '../../history/database.js';
import type { DeviceDescription } from '../../history/devices.js';

export interface StagedError extends Omit<LoggedError, 'line' | 'serial'> {
  /** How many of the file's errors have its row and its mark. */
  readonly alike: number;
}

type Stored = [
  slice: number,
  bank: number,
  subbank: number,
  row: number,
  mark: string,
  time: number | null,
  details: string | null,
  alike: number,
];

const KIND = 'mark, slice, bank, subbank, row';

/** A file's errors, held in a temporary database until all of it has been read, so that no lock waits on a pipe. */
export class StagingTable implements LogSink {
  /** The errors reported, copies included. */
  reports = 0;
  skipped = 0;
  /** The first error that we exported from a simulated device. */
  simulated: LoggedError | undefined;
  /** The first error in each bank of each slice, in the file's order. */
  private readonly firstInBank = new Map<string, LoggedError>();
  private readonly database = new Connection('');
  private readonly insert: Statement<unknown[]>;

  constructor() {
    this.database.exec(`
      PRAGMA journal_mode = OFF;
      PRAGMA cache_size = -2000;
      CREATE TABLE staged (${KIND}, serial, time, position, details);
      CREATE UNIQUE INDEX copies ON staged (${KIND}, serial) WHERE serial IS NOT NULL;
      BEGIN`);
    this.insert = this.database.prepare('INSERT OR IGNORE INTO staged VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)');
  }

  error(error: LoggedError): void {
    const { slice, bank, subbank, row, mark, serial, time, receipt, exported } = error;
    this.reports++;
    if (exported?.simulated) this.simulated ??= error;
    if (!this.firstInBank.has(`${slice} ${bank}`)) this.firstInBank.set(`${slice} ${bank}`, error);
    const details = receipt || exported ? JSON.stringify({ receipt, exported }) : null;
    this.insert.run(mark, slice, bank, subbank, row, serial, time, exported ? serial : null, details);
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
      CREATE TABLE repeated (${KIND}, alike, PRIMARY KEY (${KIND})) WITHOUT ROWID;
      INSERT INTO repeated SELECT ${KIND}, count(*) FROM staged GROUP BY ${KIND} HAVING count(*) > 1;
      CREATE INDEX oldest_first ON staged (time, position)`);
  }

  *sorted(): Generator<StagedError> {
    const query = this.database.prepare<[], Stored>(`
      SELECT slice, bank, subbank, row, mark, time, details, ifnull(alike, 1)
      FROM staged LEFT JOIN repeated USING (${KIND}) ORDER BY time, position, staged.rowid`);
    for (const [slice, bank, subbank, row, mark, time, details, alike] of query.raw().iterate()) {
      const { receipt, exported }: Partial<LoggedError> = details ? JSON.parse(details) : {};
      yield { slice, bank, subbank, row, mark, time, receipt, exported, alike };
    }
  }

  close(): void {
    this.database.close();
  }
}
