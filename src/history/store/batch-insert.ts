import type { Database, Statement } from './database.js';

const BATCH_ROWS = 64;

/** Inserts many rows with few statements, for each call into SQLite costs more than the row that it brings. */
export class BatchInsert {
  private readonly one: Statement<unknown[]>;
  private readonly many: Statement<unknown[]>;
  private readonly columns: number;
  private readonly values: unknown[];
  private filled = 0;

  /** `row` is one row of VALUES, with a `?` for each value that `add` takes. */
  constructor(database: Database, target: string, row: string) {
    const insert = (rows: number): Statement<unknown[]> =>
      // A statement that could be undone alone, without its transaction, would first copy each page that it changes.
      database.prepare(`INSERT OR ROLLBACK INTO ${target} VALUES ${Array(rows).fill(`(${row})`).join()}`);
    [this.one, this.many] = [insert(1), insert(BATCH_ROWS)];
    this.columns = row.split('?').length - 1;
    this.values = Array(BATCH_ROWS * this.columns).fill(null);
  }

  add(...values: unknown[]): void {
    for (const value of values) this.values[this.filled++] = value;
    if (this.filled < this.values.length) return;
    this.filled = 0;
    this.many.run(...this.values);
  }

  flush(): void {
    for (let at = 0; at < this.filled; at += this.columns) this.one.run(...this.values.slice(at, at + this.columns));
    this.filled = 0;
  }
}
