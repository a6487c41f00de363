import type { Device } from '../../history/devices.js';
import { locationAt, PLACE } from '../../history/place.js';
import { lastEventId } from '../../history/queries/events.js';
import type { Database, Statement } from '../../history/store/database.js';
import { dayOf } from '../../history/store/tables.js';
import type { StagedError } from './staging.js';

type Count = Statement<unknown[], number>;

const IN_ROW = '(device, slice, bank, subbank, row) = (?, ?, ?, ?, ?)';

/** Finds an export's errors among a device's events: by their time, and by their day once they are pruned. */
export class OwnEvents {
  private readonly places: Set<number>;
  private readonly stored: Count;
  private readonly pruned: Count;
  /** How many events of the current time each row has left to claim. */
  private readonly left = new Map<number, number>();
  private time: number | null = null;
  /** How many of a row's pruned errors of one day the export has accounted for. */
  private readonly claimed = new Map<string, number>();

  constructor(
    database: Database,
    private readonly device: Device,
  ) {
    const count = (sql: string): Count => database.prepare<unknown[], number>(sql).pluck();
    this.places = new Set(count(`SELECT ${PLACE} FROM row_counts WHERE device = ?`).all(device.id));
    this.stored = count(`
      SELECT count(*) FROM events INDEXED BY events_by_row
      WHERE ${IN_ROW} AND time IS ? AND id <= ${lastEventId(database)}`);
    // What is later than the row's last error cannot be among its pruned ones.
    this.pruned = count(`
      SELECT pruned_counts.count FROM pruned_counts JOIN row_counts USING (device, slice, bank, subbank, row)
      WHERE ${IN_ROW} AND day = ? AND ifnull(? <= last_time, true)`);
  }

  /** The errors must come in order of time. */
  claim({ place, time }: StagedError): boolean {
    if (!this.places.has(place)) return false;
    if (time !== this.time) this.left.clear();
    this.time = time;
    const { slice, bank, subbank, row } = locationAt(place);
    const key = [this.device.id, slice, bank, subbank, row];
    const left = this.left.get(place) ?? this.stored.get(...key, time) ?? 0;
    this.left.set(place, left - 1);
    if (left > 0) return true;
    const day = `${place} ${dayOf(time)}`;
    const claimed = this.claimed.get(day) ?? 0;
    if (claimed >= (this.pruned.get(...key, dayOf(time), time) ?? 0)) return false;
    this.claimed.set(day, claimed + 1);
    return true;
  }
}
