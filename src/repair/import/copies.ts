import type { Timestamps } from '../../formats/logs/timestamps.js';
import { SECOND } from '../../formats/logs/wall-time.js';
import { BatchInsert } from '../../history/store/batch-insert.js';
import type { Database, Statement } from '../../history/store/database.js';
import { matchOf } from './compare.js';

type Stored = Pick<Timestamps, 'time' | 'clock' | 'boot'>;

/** No two errors in a row share a microsecond, so a message that one source gives again with the same one is a copy. */
export class Copies {
  private readonly latest = new Map<string, number>();
  private readonly insert: BatchInsert;
  private readonly find: Statement<unknown[], Stored>;

  /** `database` is a temporary one. */
  constructor(database: Database) {
    database.exec(`
      CREATE TABLE stamps (source, place INT, stamp INT, time INT, clock INT, boot);
      CREATE INDEX stamps_by_value ON stamps (stamp, place)`);
    this.insert = new BatchInsert(database, 'stamps', '?, ?, ?, ?, ?, ?');
    this.find = database.prepare(`
      SELECT time, clock, boot FROM stamps WHERE (source, place, stamp) = (?, ?, ?) AND boot IS ?
      ORDER BY rowid DESC LIMIT 100`);
  }

  /** False for a copy. The boot before the first that a journal names is another one, though it has no id. */
  admit(source: string, place: number, report: Timestamps): boolean {
    const { uptime, time, clock, width, boot } = report;
    const stamp = uptime ?? (width === 1 && (clock ?? 0) % SECOND > 0 ? (time ?? clock) : null);
    if (stamp === null) return true;
    if (stamp > (this.latest.get(source) ?? 0)) this.latest.set(source, stamp);
    else {
      this.insert.flush();
      const earlier = this.find.all(source, place, stamp, boot);
      if (earlier.some((stored) => matchOf({ ...report, ...stored }, report))) return false;
    }
    this.insert.add(source, place, stamp, time, clock, boot);
    return true;
  }
}
