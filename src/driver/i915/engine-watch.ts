import type { EngineInfo } from '../../formats/engine-info.js';
import type { Location } from '../../spec/geometry.js';
import type { Debugfs } from './debugfs.js';
import { uptime } from './host.js';

/** From an error to its uevent, at most (assumed). */
const HANDLER_S = 1;
/** How long queued requests take to drain, where we do not see the engine park (assumed, from i915's request time-out). */
const DRAIN_S = 20;
const NO_COPIES = 'no copies';

/**
 * Follows the resets and the parking of the render engine, ours and others', to judge what a uevent is evidence of.
 * Times are those of `uptime`.
 */
export class EngineWatch {
  /** As last seen; null where the kernel does not say. */
  info: EngineInfo | null;
  /** A reset that we asked for is under way. */
  resetting = false;
  /** A reset has wiped the remap registers, and l3_parity has not been written since. */
  disarmed = false;
  /** No reset that we know of was later than this. */
  private lastReset = Number.NEGATIVE_INFINITY;
  /**
   * From when all work has the remaps: since the last arming, and for each spare since it got its row. And from when
   * the contexts that may have saved an error are gone, if they have been closed.
   */
  private readonly inEffectFrom = new Map<string, number>();

  constructor(private readonly debugfs: Debugfs) {
    this.info = debugfs.engineInfo();
    this.armed();
  }

  look(): EngineInfo | null {
    const before = this.info;
    const info = this.debugfs.engineInfo();
    this.info = info;
    if (!info) return null;
    if (before && (info.renderResets !== before.renderResets || info.fullResets !== before.fullResets))
      this.noteReset();
    // A closed context still runs the requests that it had queued.
    if (!this.inEffectFrom.has(NO_COPIES) && this.debugfs.clients() === 0)
      this.inEffectFrom.set(NO_COPIES, uptime() + DRAIN_S);
    // Every request that has been built keeps the engine awake, so none is left from before now.
    if (!info.renderAwake) {
      const drained = uptime() + HANDLER_S;
      for (const [key, from] of this.inEffectFrom) this.inEffectFrom.set(key, Math.min(from, drained));
    }
    return info;
  }

  /** There has been a reset, or there may have been. */
  noteReset(): void {
    this.lastReset = uptime();
    this.disarmed = true;
    // It may have wiped an error that a context had saved, before i915 read it.
    this.noteError();
  }

  /** Any context that is open may have saved it. */
  noteError(): void {
    this.inEffectFrom.delete(NO_COPIES);
  }

  /** Whether a context may still have held an earlier error, and brought it back. */
  mayBeCopy(heardAt: number): boolean {
    return heardAt < (this.inEffectFrom.get(NO_COPIES) ?? Number.POSITIVE_INFINITY);
  }

  /** l3_parity has been written again, so each context's next request loads it. */
  armed(): void {
    this.disarmed = false;
    this.inEffectFrom.set('all', uptime() + DRAIN_S);
  }

  /** A spare has been given a row. Requests that are already queued keep the old table. */
  filled(place: Location, spare: number): void {
    this.inEffectFrom.set(keyOf(place, spare), uptime() + DRAIN_S);
  }

  /** Whether the work that met an error must have had this spare's remap. */
  inEffect(place: Location, spare: number, heardAt: number): boolean {
    this.look();
    if (this.resetting || this.disarmed) return false;
    return ['all', keyOf(place, spare)].every((key) => heardAt >= (this.inEffectFrom.get(key) ?? 0));
  }

  /** i915 reads the latch without its valid bit, so when a reset has wiped it first, it reports these zeros. */
  isPhantom({ bank, subbank, row }: Location, heardAt: number): boolean {
    if (bank !== 0 || subbank !== 0 || row !== 0) return false;
    this.look();
    return this.resetting || heardAt <= this.lastReset + HANDLER_S;
  }
}

function keyOf({ slice, bank, subbank }: Location, spare: number): string {
  return [slice, bank, subbank, spare].join();
}
