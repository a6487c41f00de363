import { type Receipt, receiptOf, sameUevent, type Uevent } from '../../formats/uevent.js';
import type { UeventSource } from '../../history/store/change.js';
import type { Store } from '../../history/store/store.js';
import { ImportedMessages } from '../../repair/import/imported-messages.js';
import { describeRow, type Location } from '../../spec/geometry.js';
import type { Notices, Source } from './host.js';

/** Enough for udev's copy of an event to find the kernel's, in a storm too. */
const RECENT_UEVENTS = 10_000;

const SKIPPED =
  'skipping uevents whose errors were imported from a log: the rows and the times since boot are the same';
const PERHAPS_TWICE =
  'counting uevents whose errors may have been imported from a log already: if so, their rows have them twice';

/** Tells new uevents from copies. A receipt is stored in its error's commit, so that no crash can part the two. */
export class UeventFilter {
  private readonly recent = new Map<string, Receipt>();
  /** Uevents that are not live come from a file, which an earlier run or an import may have read. */
  private readonly live: boolean;
  private imported: ImportedMessages | undefined;
  private readonly said = new Set<string>();

  constructor(
    private readonly store: Store,
    private readonly source: Source['kind'],
    private readonly notices: Notices,
  ) {
    this.live = source !== 'file';
  }

  /** Null for a copy. For a new uevent, what must be recorded with its error. An `old` one was in the file at the start. */
  admit(location: Location, uevent: Uevent, old: boolean): { uevent?: UeventSource } | null {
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
    return this.source !== 'udevadm' && this.wasImported(location, receipt, old) ? null : { uevent: { receipt, live } };
  }

  /** Keeps the receipt of a uevent that was no error, so that no later reading of a file counts it. */
  dismiss(location: Location, { receipt }: UeventSource): void {
    this.store.write(({ uevents }) => uevents.add(location, receipt));
  }

  /** Only an old uevent is skipped. One that has just come may be a new error at the same time of another boot. */
  private wasImported(location: Location, receipt: Receipt, old: boolean): boolean {
    this.imported ??= this.store.read((tables) => new ImportedMessages(tables));
    const message = this.imported?.claim(location, receipt);
    if (message && old) {
      this.store.write(({ uevents }) => {
        uevents.add(location, receipt);
        if (message.id !== null) uevents.link(message.id, receipt);
      });
      this.warnOnce(SKIPPED);
      return true;
    }
    if (message || ((old || this.live) && this.imported?.hasIncomparable(location))) this.warnOnce(PERHAPS_TWICE);
    return false;
  }

  private warnOnce(text: string): void {
    if (!this.said.has(text)) this.notices.warn(text);
    this.said.add(text);
  }
}

/** A file's event with no SEQNUM is known by its line, with a sign that no SEQNUM has. */
function receiptByLine({ line, sender, uptime }: Uevent): Receipt {
  return { seqnum: -line, sender, uptime: uptime ?? 0 };
}
