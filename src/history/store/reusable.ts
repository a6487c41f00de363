// An empty history in memory, for runs that need thousands in turn. Most of the cost of a new one is in parsing its
// schema and preparing its statements, so closing this one only empties it.
import { Connection, closing, type Database, IN_MEMORY } from './connection.js';
import { openHistory } from './database.js';

let idle: ReusableHistory | undefined;

export function borrowEmptyHistory(): Database {
  const history = idle ?? new ReusableHistory();
  idle = undefined;
  return history;
}

class ReusableHistory extends Connection {
  private readonly prepared = new Map<string, unknown>();
  private readonly schemaVersion = this.numberOf('schema_version');
  /** Each table, with the rows that the migrations put in it. */
  private readonly tables = this.prepare<[], string>("SELECT name FROM sqlite_schema WHERE type = 'table'")
    .pluck()
    .all()
    .map((name) => ({ name, rows: this.prepare<[], unknown[]>(`SELECT * FROM ${name}`).raw().all() }));

  constructor() {
    super(closing(openHistory(IN_MEMORY), (model) => model.serialize()));
  }

  override prepare<Parameters extends unknown[] | object = unknown[], Row = unknown>(
    sql: string,
  ): ReturnType<typeof Connection.prototype.prepare<Parameters, Row>> {
    if (!this.prepared.has(sql)) this.prepared.set(sql, super.prepare(sql));
    return this.prepared.get(sql) as ReturnType<typeof Connection.prototype.prepare<Parameters, Row>>;
  }

  override close(): this {
    if (idle || this.inTransaction || this.numberOf('schema_version') !== this.schemaVersion) return super.close();
    this.commit(() => {
      this.prepare('PRAGMA defer_foreign_keys = ON').run();
      for (const { name } of this.tables) this.prepare(`DELETE FROM ${name}`).run();
      for (const { name, rows } of this.tables) {
        for (const row of rows) this.prepare(`INSERT INTO ${name} VALUES (${row.map(() => '?')})`).run(row);
      }
    });
    idle = this;
    return this;
  }
}
