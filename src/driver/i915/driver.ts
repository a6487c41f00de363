import { registerIn, slotsIn } from '../../formats/remap-blob.js';
import { parityErrorIn, type Receipt, receiptOf, sameUevent, type Uevent } from '../../formats/uevent.js';
import { checkLocation } from '../../history/devices.js';
import type { EngineReset } from '../../history/event.js';
import type { Journal } from '../../history/journal.js';
import { describeRow, type Location } from '../../spec/geometry.js';
import { InputError, messageOf } from '../../spec/refusal.js';
import { CountedUevents } from '../counted-uevents.js';
import type { Ledger } from '../ledger.js';
import type { Recovery } from '../recovery.js';
import type { Card } from './card.js';
import type { Notices } from './notices.js';
import { Remapper } from './remapper.js';

export interface I915Parts {
  readonly card: Card;
  readonly journal: Journal;
  readonly ledger: Ledger;
  readonly notices: Notices;
  /** The uevents come from a file, which an earlier run or an import may have read. */
  readonly rereads: boolean;
  readonly onRecovery: (recovery: Recovery) => void;
}

/** Enough for udev's copy of an event to find the kernel's, in a storm too. */
const RECENT_UEVENTS = 10_000;

/** Does what i915 leaves to user space: counts each error, remaps the worst rows, and asks for a reset. */
export class I915Driver {
  readonly remapper: Remapper;
  private readonly counted: CountedUevents;
  private readonly recent = new Map<string, Receipt>();
  /** When each row last got a spare from us, on the clock of udevadm's stamps. */
  private readonly remappedAt = new Map<string, number>();
  private readonly startedAt = uptime();

  constructor(private readonly parts: I915Parts) {
    const { card, ledger, journal, notices } = parts;
    this.remapper = new Remapper(card, ledger, journal, notices);
    this.counted = new CountedUevents(journal.database, journal.device);
  }

  onUevent(uevent: Uevent): void {
    const path = uevent.properties.get('DEVPATH');
    if (path !== undefined && !this.parts.card.owns(path)) return;
    const location = this.locationIn(uevent);
    const receipt = receiptOf(uevent);
    if (!location || (receipt && this.isCopy(location, receipt))) return;
    const recovery = this.recover(location, uevent.uptime);
    if (receipt) this.parts.ledger.alsoWrite(() => this.counted.add(location, receipt));
    this.parts.onRecovery(recovery);
  }

  private recover(location: Location, heardAt: number | null): Recovery {
    const { card, ledger } = this.parts;
    const began = performance.now();
    const failedSpare = this.spareServing(location, heardAt);
    const planned = card.resetObstacle() === null ? 'render' : null;
    const entry = ledger.record({ ...location, raw: null, foundBy: 'uevent', failedSpare, reset: planned });
    const blob = this.remapper.align()[location.slice];
    if (entry.action === 'remapped' && !card.dryRun) this.remappedAt.set(describeRow(location), uptime());
    const reset = planned && this.reset();
    const remap = blob && !card.dryRun ? registerIn(blob, location) : null;
    return { ...entry, reset, remap, killedJobs: 0, milliseconds: performance.now() - began };
  }

  /** Asks the card and not the ledger, whose choice a dry run or a failed write has not applied. */
  private spareServing(location: Location, heardAt: number | null): number | null {
    try {
      const spare = slotsIn(this.remapper.survey(location.slice), location).indexOf(location.row);
      // The kernel does not wait for us, so a row can fail again before its remap is written.
      const remappedAt = this.remappedAt.get(describeRow(location)) ?? 0;
      const queued = heardAt !== null && heardAt > this.startedAt && heardAt < remappedAt;
      return spare < 0 || queued ? null : spare;
    } catch {
      // The error counts all the same, and `align` reports the card's trouble.
      return null;
    }
  }

  private reset(): EngineReset | null {
    try {
      this.parts.card.reset();
      return 'render';
    } catch (error) {
      this.parts.notices.warn(`the engine was not reset: ${messageOf(error)}`);
      this.parts.ledger.amendReset(null);
      return null;
    }
  }

  private locationIn(uevent: Uevent): Location | null {
    try {
      const location = parityErrorIn(uevent);
      if (location) checkLocation(location, this.parts.card.description);
      return location;
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.parts.notices.warn(`ignored the uevent at line ${uevent.line}: ${error.message}`);
      return null;
    }
  }

  private isCopy(location: Location, receipt: Receipt): boolean {
    const key = `${receipt.seqnum} ${describeRow(location)}`;
    const earlier = this.recent.get(key);
    if (earlier && sameUevent(earlier, receipt)) return true;
    this.recent.set(key, receipt);
    if (this.recent.size > RECENT_UEVENTS) this.recent.delete(this.recent.keys().next().value as string);
    return this.parts.rereads && this.counted.has(location, receipt);
  }
}

/** Seconds on CLOCK_MONOTONIC. */
function uptime(): number {
  return Number(process.hrtime.bigint()) / 1e9;
}
