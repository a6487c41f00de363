import type { Database, Statement } from '../../history/database.js';
import type { Device } from '../../history/devices.js';
import { dayOf } from '../../history/journal.js';
import { CountedUevents } from '../counted-uevents.js';
import type { StagedError } from './staging.js';

type Count = Statement<unknown[], number>;

const IN_ROW = '(device, slice, bank, subbank, row) = (?, ?, ?, ?, ?)';

/**
 * Tells which of a file's errors the history has counted already. Errors that look alike are compared by number:
 * when three have been counted and the file has five, its last two are new.
 */
export class Duplicates {
  private readonly uevents: CountedUevents;
  private readonly marked: Count;
  private readonly stored: Count;
  private readonly pruned: Count;
  private readonly setMarked: Statement<unknown[]>;
  /** For each set of alike errors that is part-way through: how many were counted before, and how many have come. */
  private readonly underWay = new Map<string, { counted: number; met: number }>();
  /** How many of a row's pruned errors of one day the file has accounted for. */
  private readonly claimed = new Map<string, number>();

  /** `homeOf` gives the device whose own events an exported one may be among. */
  constructor(
    database: Database,
    private readonly device: Device,
    private readonly homeOf: (exportedFrom: string | null) => Device,
  ) {
    const count = (sql: string): Count => database.prepare<unknown[], number>(sql).pluck();
    this.uevents = new CountedUevents(database, device);
    this.marked = count(`SELECT count FROM imported_marks WHERE ${IN_ROW} AND mark = ?`);
    this.stored = count(`SELECT count(*) FROM events INDEXED BY events_by_row WHERE ${IN_ROW} AND time IS ?`);
    this.pruned = count(`
      SELECT pruned_counts.count FROM pruned_counts JOIN row_counts USING (device, slice, bank, subbank, row)
      WHERE ${IN_ROW} AND day = ? AND ifnull(? <= last_time, true)`);
    this.setMarked = database.prepare(`
      INSERT OR REPLACE INTO imported_marks (device, slice, bank, subbank, row, mark, count)
      VALUES (?, ?, ?, ?, ?, ?, ?)`);
  }

  /** True for a new error, which is remembered from now on. */
  admit(error: StagedError): boolean {
    const { slice, bank, subbank, row, mark, receipt, alike } = error;
    if (receipt) {
      const counted = this.uevents.find(error, receipt);
      this.uevents.add(error, counted ?? receipt);
      return !counted;
    }
    const key = `${slice} ${bank} ${subbank} ${row} ${mark}`;
    const set = this.underWay.get(key) ?? { counted: this.countedBefore(error), met: 0 };
    if (++set.met < alike) this.underWay.set(key, set);
    else this.underWay.delete(key);
    if (set.met <= set.counted) return false;
    if (set.met === alike) this.setMarked.run(this.device.id, slice, bank, subbank, row, mark, alike);
    return true;
  }

  /** The history's own events have no marks. They are known by their time, and by their day once they are pruned. */
  private countedBefore({ slice, bank, subbank, row, mark, time, alike, exported }: StagedError): number {
    const marked = this.marked.get(this.device.id, slice, bank, subbank, row, mark) ?? 0;
    if (!exported) return marked;
    const place = [this.homeOf(exported.device).id, slice, bank, subbank, row];
    const stored = this.stored.get(...place, time) ?? 0;
    if (stored >= alike) return stored;
    const day = [...place, dayOf(time)];
    // What is later than the row's last error cannot be among its pruned ones.
    const claimed = this.claimed.get(day.join()) ?? 0;
    const claim = Math.min(alike - stored, (this.pruned.get(...day, time) ?? 0) - claimed);
    if (claim > 0) this.claimed.set(day.join(), claimed + claim);
    return Math.max(marked, stored + Math.max(claim, 0));
  }
}
