import { basename } from 'node:path';
import { registerIn } from '../../formats/remap-blob.js';
import { parityErrorIn, type Uevent } from '../../formats/uevent.js';
import { checkLocation } from '../../history/devices.js';
import type { EngineReset } from '../../history/event.js';
import type { Ledger } from '../../repair/ledger.js';
import type { Recovery } from '../../repair/recovery-report.js';
import type { Location } from '../../spec/geometry.js';
import { InputError, messageOf, quote } from '../../text/refusal.js';
import type { Card } from './card.js';
import type { Notices } from './notices.js';
import { Remapper, uptime } from './remapper.js';
import type { UeventJournal } from './uevent-journal.js';

interface I915Parts {
  readonly card: Card;
  readonly journal: UeventJournal;
  readonly ledger: Ledger;
  readonly notices: Notices;
  readonly onRecovery: (recovery: Recovery) => void;
}

/** Does what i915 leaves to user space: counts each error, remaps the worst rows, and asks for a reset. */
export class I915Driver {
  readonly remapper: Remapper;
  private readonly startedAt = uptime();
  private lastWarning = '';

  constructor(private readonly parts: I915Parts) {
    const { card, ledger, journal, notices } = parts;
    this.remapper = new Remapper(card, ledger, journal, notices);
  }

  /** An `old` uevent is from before the daemon started. */
  onUevent(uevent: Uevent, old: boolean): void {
    const { journal, onRecovery } = this.parts;
    const location = this.isOurs(uevent) && this.locationIn(uevent);
    if (!location) return;
    // This may commit a remap set by hand, so it must not come between the receipt and its error.
    const failedSpare = this.remapper.spareServing(location, old ? 0 : this.heardAt(uevent));
    if (journal.admit(location, uevent)) onRecovery(this.recover(location, failedSpare));
  }

  private recover(location: Location, failedSpare: number | null): Recovery {
    const { card, ledger } = this.parts;
    const began = performance.now();
    const planned = card.resetObstacle() === null ? 'render' : null;
    const entry = ledger.record({ ...location, raw: null, foundBy: 'uevent', failedSpare, reset: planned });
    const blob = this.remapper.align()[location.slice];
    const reset = planned && this.reset();
    const remap = blob && !card.dryRun ? registerIn(blob, location) : null;
    return { ...entry, reset, remap, killedJobs: 0, milliseconds: performance.now() - began };
  }

  private reset(): EngineReset | null {
    try {
      this.parts.card.reset();
      return 'render';
    } catch (error) {
      this.warn(`the engine was not reset: ${messageOf(error)}`);
      this.parts.ledger.amendReset(null);
      return null;
    }
  }

  /** A machine has one such GPU, so another card's parity error most likely means that the wrong folder was named. */
  private isOurs({ properties }: Uevent): boolean {
    const path = properties.get('DEVPATH');
    if (path === undefined || this.parts.card.owns(path)) return true;
    if (properties.has('L3_PARITY_ERROR'))
      this.warn(`ignored a parity error of another card, ${quote(basename(path))}`);
    return false;
  }

  private locationIn(uevent: Uevent): Location | null {
    try {
      const location = parityErrorIn(uevent);
      if (location) checkLocation(location, this.parts.card.description);
      return location;
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.warn(`ignored a uevent: ${error.message}`, ` (line ${uevent.line})`);
      return null;
    }
  }

  /** In a storm, one cause must not fill the log. */
  private warn(cause: string, detail = ''): void {
    if (cause !== this.lastWarning) this.parts.notices.warn(cause + detail);
    this.lastWarning = cause;
  }

  /** A stamp from before this run, on an event that has only now arrived, is from some other clock. */
  private heardAt({ uptime: stamp }: Uevent): number {
    return stamp !== null && stamp > this.startedAt ? stamp : uptime();
  }
}
