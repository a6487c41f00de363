// A daemon that reads a capture of uevents meets errors that an import has counted from the kernel's messages.
import { type Timestamps, timestampsOfMark, timestampsOfReceipt } from '../../formats/logs/timestamps.js';
import { SECOND } from '../../formats/logs/wall-time.js';
import type { Receipt } from '../../formats/uevent.js';
import { PLACE, placeOf } from '../../history/place.js';
import type { DeviceTables } from '../../history/store/tables.js';
import type { Location } from '../../spec/geometry.js';
import { compare } from './compare.js';
import { CLOCKS, reportOf } from './reports.js';

/** The import record that a uevent was paired with. Those of release 0.1.0 have no id. */
export interface Message {
  readonly id: number | null;
  readonly timestamps: Timestamps;
}

const RECORDS = `SELECT ${CLOCKS}, NULL, place, id FROM import_records WHERE device = ? AND seqnum IS NULL`;
const MARKS = `SELECT ${PLACE}, mark, count FROM imported_marks WHERE device = ?`;
const PRUNED = 'SELECT place FROM pruned_import_records WHERE device = ?';

/** The imported errors of one device that have no uevent yet. */
export class ImportedMessages {
  /** By place and second since boot, the earliest first. */
  private readonly bySecond = new Map<string, Message[]>();
  /** The places that have errors with no time since boot, or pruned ones. */
  private readonly incomparable: Set<number>;

  constructor({ database, device }: DeviceTables) {
    const rows = <Row extends unknown[]>(sql: string): Iterable<Row> =>
      database.prepare<[number], Row>(sql).raw().iterate(device.id);
    this.incomparable = new Set([...rows<[number]>(PRUNED)].flat());
    for (const row of rows(`${RECORDS} ORDER BY uptime`)) {
      const record = reportOf(row);
      this.add(record.place, { id: record.key, timestamps: record });
    }
    for (const [place, mark, count] of rows<[number, string, number]>(MARKS))
      for (let left = count; left > 0; left--) this.add(place, { id: null, timestamps: timestampsOfMark(mark) });
  }

  /** The message of this uevent's error, by the import's own rule. No other uevent can then have it. */
  claim(location: Location, receipt: Receipt): Message | undefined {
    const uevent = timestampsOfReceipt(receipt);
    for (const step of [-1, 0, 1]) {
      const near = this.bySecond.get(keyOf(placeOf(location), receipt.uptime + step)) ?? [];
      const index = near.findIndex(({ timestamps }) => compare(timestamps, uevent));
      if (index >= 0) return near.splice(index, 1)[0];
    }
    return undefined;
  }

  /** Whether the row has imported errors that no uevent can be compared with. */
  hasIncomparable(location: Location): boolean {
    return this.incomparable.has(placeOf(location));
  }

  private add(place: number, message: Message): void {
    const { uptime } = message.timestamps;
    if (uptime === null) this.incomparable.add(place);
    else {
      const key = keyOf(place, uptime / SECOND);
      if (!this.bySecond.get(key)?.push(message)) this.bySecond.set(key, [message]);
    }
  }
}

function keyOf(place: number, seconds: number): string {
  return `${place} ${Math.floor(seconds)}`;
}
