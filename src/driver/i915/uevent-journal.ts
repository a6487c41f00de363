import { type Receipt, receiptOf, sameUevent, type Uevent } from '../../formats/uevent.js';
import type { Database } from '../../history/database.js';
import type { Device } from '../../history/devices.js';
import { Journal } from '../../history/journal.js';
import { CountedUevents, MOST_HEARD } from '../../repair/counted-uevents.js';
import { describeRow, type Location } from '../../spec/geometry.js';

type Report = readonly [Location, Receipt];

/** Enough for udev's copy of an event to find the kernel's, in a storm too. */
const RECENT_UEVENTS = 10_000;

/** Tells new uevents from copies. A receipt is stored in its error's commit, so that no crash can part the two. */
export class UeventJournal extends Journal {
  private readonly counted: CountedUevents;
  private readonly recent = new Map<string, Receipt>();
  private unwritten: Report[] = [];

  /** Uevents that are not `live` come from a file, which an earlier run or an import may have read. */
  constructor(
    database: Database,
    device: Device,
    private readonly live: boolean,
  ) {
    super(database, device);
    this.counted = new CountedUevents(database, device);
  }

  /** True for a new uevent, whose error must be recorded next. */
  admit(location: Location, uevent: Uevent): boolean {
    const receipt = receiptOf(uevent) ?? (this.live ? null : receiptByLine(uevent));
    if (!receipt) return true;
    const key = `${receipt.seqnum} ${describeRow(location)}`;
    const earlier = this.recent.get(key);
    if (earlier && sameUevent(earlier, receipt)) return false;
    if (!this.live && this.counted.find(location, receipt)) return false;
    this.recent.set(key, receipt);
    if (this.recent.size > RECENT_UEVENTS) this.recent.delete(this.recent.keys().next().value as string);
    if (this.unwritten.length < MOST_HEARD) this.unwritten.push([location, receipt]);
    return true;
  }

  override commit(writes: () => void): void {
    super.commit(() => {
      writes();
      for (const [location, receipt] of this.unwritten) {
        if (this.live) this.counted.addHeard(location, receipt);
        else this.counted.add(location, receipt);
      }
    });
    this.unwritten = [];
  }
}

/** A file's event with no SEQNUM is known by its line, with a sign that no SEQNUM has. */
function receiptByLine({ line, sender, uptime }: Uevent): Receipt {
  return { seqnum: -line, sender, uptime: uptime ?? 0 };
}
