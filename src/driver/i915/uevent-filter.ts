import { type Receipt, receiptOf, sameUevent, type Uevent } from '../../formats/uevent.js';
import type { UeventSource } from '../../history/store/change.js';
import type { Store } from '../../history/store/store.js';
import { describeRow, type Location } from '../../spec/geometry.js';

/** Enough for udev's copy of an event to find the kernel's, in a storm too. */
const RECENT_UEVENTS = 10_000;

/** Tells new uevents from copies. A receipt is stored in its error's commit, so that no crash can part the two. */
export class UeventFilter {
  private readonly recent = new Map<string, Receipt>();

  /** Uevents that are not `live` come from a file, which an earlier run or an import may have read. */
  constructor(
    private readonly store: Store,
    private readonly live: boolean,
  ) {}

  /** Null for a copy. For a new uevent, what must be recorded with its error. */
  admit(location: Location, uevent: Uevent): { uevent?: UeventSource } | null {
    const { live, store } = this;
    const receipt = receiptOf(uevent) ?? (live ? null : receiptByLine(uevent));
    if (!receipt) return {};
    const key = `${receipt.seqnum} ${describeRow(location)}`;
    const earlier = this.recent.get(key);
    if (earlier && sameUevent(earlier, receipt)) return null;
    if (
      !live &&
      (store.batch.hasUevent(location, receipt) || store.read(({ uevents }) => uevents.find(location, receipt)))
    )
      return null;
    this.recent.set(key, receipt);
    if (this.recent.size > RECENT_UEVENTS) this.recent.delete(this.recent.keys().next().value as string);
    return { uevent: { receipt, live } };
  }

  /** Keeps the receipt of a uevent that was no error, so that no later reading of a file counts it. */
  dismiss(location: Location, { receipt }: UeventSource): void {
    this.store.write(({ uevents }) => uevents.add(location, receipt));
  }
}

/** A file's event with no SEQNUM is known by its line, with a sign that no SEQNUM has. */
function receiptByLine({ line, sender, uptime }: Uevent): Receipt {
  return { seqnum: -line, sender, uptime: uptime ?? 0 };
}
