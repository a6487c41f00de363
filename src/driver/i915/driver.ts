import { basename } from 'node:path';
import { registerIn } from '../../formats/remap-blob.js';
import { parityErrorIn, type Uevent } from '../../formats/uevent.js';
import { checkLocation } from '../../history/devices.js';
import type { EngineReset } from '../../history/event.js';
import type { UeventSource } from '../../history/store/change.js';
import type { Entry, Ledger } from '../../repair/ledger.js';
import type { Recovery } from '../../repair/recovery-report.js';
import { describeRow, type Location } from '../../spec/geometry.js';
import { InputError, messageOf, quote } from '../../text/refusal.js';
import type { Card } from './card.js';
import { EngineWatch } from './engine-watch.js';
import type { FullReset } from './full-reset.js';
import type { Notices } from './host.js';
import { uptime } from './host.js';
import { Remapper } from './remapper.js';
import { limitAfterHistory } from './reset-limit.js';
import { ResetQueue } from './reset-queue.js';
import { Resetter } from './resetter.js';
import { SavedErrors } from './saved-errors.js';
import type { UeventFilter } from './uevent-filter.js';

interface I915Parts {
  readonly card: Card;
  readonly filter: UeventFilter;
  readonly fullReset: FullReset;
  readonly ledger: Ledger;
  readonly notices: Notices;
  readonly onRecovery: (recovery: Recovery) => void;
}

interface CountedError {
  readonly entry: Entry;
  /** On `performance.now`. */
  readonly began: number;
}

const CAPTURE_ADVICE =
  "each reset first captures the GPU's state, which can take seconds: i915.error_capture=0 avoids that";
const PHANTOM =
  'ignored a uevent for bank 0 sub-bank 0 row 0: a reset wiped the latch before i915 read it, so the place of that error is lost';
const LIKELY_COPY = 'it is probably an old error that a context has brought back, and counts only if it keeps coming';

/** Does what i915 leaves to user space: counts each error, remaps the worst rows, and asks for a reset. */
export class I915Driver {
  private readonly watch: EngineWatch;
  private readonly remapper: Remapper;
  private readonly resetter: Resetter;
  private readonly savedErrors: SavedErrors;
  private readonly resets = new ResetQueue((errors: readonly CountedError[]) => this.resetFor(errors));
  private readonly startedAt = uptime();
  private lastWarning = '';

  constructor(private readonly parts: I915Parts) {
    const { card, fullReset, ledger, notices } = parts;
    this.watch = new EngineWatch(card.debugfs);
    this.remapper = new Remapper(card, ledger, this.watch, notices);
    this.resetter = new Resetter(card.debugfs, fullReset, this.watch, limitAfterHistory(ledger.store));
    this.savedErrors = new SavedErrors(card.debugfs, ledger);
  }

  /** A reset while no daemon ran may have wiped the remaps, so they are armed even if l3_parity has them. */
  start(): void {
    const { card, notices } = this.parts;
    this.remapper.align(true);
    if (!card.dryRun) this.cleanUpFullReset();
    this.checkResettable().then(
      () => card.debugfs.capturesErrors && notices.info(CAPTURE_ADVICE),
      (error: unknown) => notices.warn(`no reset will follow an error: ${messageOf(error)}`),
    );
  }

  troubles(): string[] {
    return [
      this.remapper.trouble,
      this.watch.info?.wedged ? 'i915 has wedged the GPU, and runs no work: try `l3dpf reset`, or reboot' : null,
      this.resets.stuck ? 'i915 has not returned from a reset for over a minute' : null,
    ].filter((trouble) => trouble !== null);
  }

  /** Looking at the engine wakes the GPU, so it is left alone while no remap could be lost. */
  refresh(): void {
    if (this.remapper.holdsRemaps || this.watch.info?.wedged) this.watch.look();
    this.remapper.align();
  }

  /** An `old` uevent is from before the daemon started, so the work that it spoilt is long gone, and it gets no reset. */
  onUevent(uevent: Uevent, old: boolean): void {
    const { filter } = this.parts;
    const location = this.isOurs(uevent) && this.locationIn(uevent);
    if (!location) return;
    const began = performance.now();
    const heardAt = old ? 0 : this.heardAt(uevent);
    const admitted = filter.admit(location, uevent, old);
    if (!admitted) return;
    const { errors, failedSpare } = this.weigh(location, heardAt, old);
    if (errors === 0 && admitted.uevent) filter.dismiss(location, admitted.uevent);
    for (let left = errors; left > 0; left--) {
      // The uevents that were held back have their receipts already.
      this.recover({ ...location, failedSpare, uevent: left === 1 ? admitted.uevent : undefined }, began, old);
    }
  }

  /** Gives the reset that was made, once the remaps are armed again. */
  async reset(): Promise<EngineReset> {
    const made = await this.resets.request();
    if (this.remapper.trouble) throw new Error(`the engine was reset, but ${this.remapper.trouble}`);
    return made;
  }

  stop(): Promise<void> {
    return this.resets.drain();
  }

  private cleanUpFullReset(): void {
    const { fullReset, notices } = this.parts;
    try {
      const setting = fullReset.cleanUp();
      if (setting) notices.info(`set i915_params/reset back to ${setting}: the last daemon was killed during a reset`);
    } catch (error) {
      notices.warn(`the last daemon was killed during a reset, and left i915_params/reset at 1: ${messageOf(error)}`);
    }
  }

  /** How many errors a uevent is evidence of, and in which spare. */
  private weigh(location: Location, heardAt: number, old: boolean): { errors: number; failedSpare: number | null } {
    const { watch } = this;
    if (!old && watch.isPhantom(location, heardAt)) {
      this.warn(PHANTOM);
      return { errors: 0, failedSpare: null };
    }
    const failedSpare = this.remapper.spareServing(location, heardAt);
    const errors = this.savedErrors.weigh(location, failedSpare, watch.mayBeCopy(heardAt));
    watch.noteError();
    if (errors === 0) this.warn(`held back a uevent for ${describeRow(location)}, which has a spare: ${LIKELY_COPY}`);
    return { errors, failedSpare };
  }

  private recover(
    error: Location & { failedSpare: number | null; uevent?: UeventSource },
    began: number,
    old: boolean,
  ): void {
    const { card, ledger } = this.parts;
    const entry = ledger.record({ ...error, raw: null, foundBy: 'uevent', reset: null });
    const blobs = this.remapper.align();
    if (old || card.dryRun) this.report({ entry, began }, null, blobs);
    else this.resets.request({ entry, began }).catch(() => {});
  }

  private async resetFor(errors: readonly CountedError[]): Promise<EngineReset> {
    let made: EngineReset | null = null;
    try {
      await this.checkResettable();
      made = await this.resetter.reset();
      this.parts.ledger.confirmReset(
        errors.map(({ entry }) => entry),
        made,
      );
      this.lastWarning = '';
      return made;
    } catch (error) {
      const message = `no reset is recorded: ${messageOf(error)}`;
      this.warn(message);
      throw error instanceof InputError ? new InputError(message) : new Error(message);
    } finally {
      const blobs = this.remapper.align();
      for (const error of errors) this.report(error, made, blobs);
    }
  }

  private async checkResettable(): Promise<void> {
    if (this.parts.card.dryRun) throw new InputError('this is a dry run');
    await this.parts.card.debugfs.checkResettable();
  }

  private report({ entry, began }: CountedError, reset: EngineReset | null, blobs: readonly (Buffer | null)[]): void {
    const blob = blobs[entry.slice];
    const remap = blob && !this.parts.card.dryRun ? registerIn(blob, entry) : null;
    this.parts.onRecovery({ ...entry, reset, remap, killedJobs: 0, milliseconds: performance.now() - began });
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
