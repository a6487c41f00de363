// The recovery from a parity error. The numbers in the comments are sections of the manual.
import type { SubbankLocation } from '../../history/devices.js';
import type { EngineReset, FoundBy } from '../../history/event.js';
import type { Entry } from '../../repair/ledger.js';
import type { Allocation, RegisterWrite } from '../../spec/allocation.js';
import { type RowAddress, subbanksOf } from '../../spec/geometry.js';
import { L3CDERRST1, remapRegister } from '../../spec/l3-registers.js';
import { NO_ANSWER } from '../../spec/mmio.js';
import { CLEAR_LATCH, decodeLatch, decodeRemap, encodeRemap } from '../../spec/parity.js';
import { WORKAROUND } from '../../spec/workaround.js';
import { type Engine, HIGHEST_TICKET } from './engine.js';
import { writesFor } from './job-queue.js';
import type { DriverParts } from './parts.js';

/** What a recovery needs from the rest of the driver. */
export interface RecoveryHost {
  /** The allocation that work relies on; null for the GPU's default. */
  allocation(): Allocation | null;
  /** The remaps are being written, so every context's image is out of date. */
  onRemap(): void;
  /** A reset has killed the running jobs. Says how many. */
  onReset(): number;
}

export const CLEARING: RegisterWrite = [L3CDERRST1.offset, CLEAR_LATCH];

export class ParityRecovery {
  /** In a row. Parity stays masked until a reset works. */
  failedResets = 0;
  private readonly subbanks: readonly SubbankLocation[];

  constructor(
    protected readonly parts: DriverParts,
    protected readonly engine: Engine,
    private readonly host: RecoveryHost,
  ) {
    this.subbanks = subbanksOf(parts.banks).map(({ bank, subbank }) => ({ slice: 0, bank, subbank }));
  }

  /** Answers the error in the latch, if there is one, as 7.2.4 sums it up. Says whether the engine had to be reset. */
  recover(foundBy: FoundBy): boolean {
    const { engine, parts } = this;
    const began = parts.stopwatch();
    // 1. Mask the interrupt (7.2.6).
    engine.maskParity();
    // 2. Ungate the DOP clock, or the next access can hang (7.2.7).
    engine.gateClock(false);
    try {
      // 3. Read the bank, sub-bank and row (7.2.2).
      const raw = engine.read(L3CDERRST1);
      const error = decodeLatch(raw);
      if (!error) return false;
      // 4. Commit the row's count to disk, before the reset wipes the latch (7.2.3).
      const entry = raw === NO_ANSWER ? null : this.commit(error, raw, foundBy);
      // 5. Reset the render engine, on every error (7.2.4).
      const reset = engine.reset('render');
      this.recordReset(reset, raw !== NO_ANSWER);
      // 6. Remap the top two rows of every sub-bank, as after any reset (7.2.4).
      const remapped = reset !== null && this.remap();
      // 7. Clear the latch (7.2.7).
      if (reset) this.clearLatch();

      const killedJobs = this.endReset(remapped);
      if (entry) this.report(entry, reset, killedJobs, parts.stopwatch() - began);
      return true;
    } finally {
      // 8. Gate the clock again, for it costs power (7.2.7).
      engine.gateClock(true);
      // 9. Unmask the interrupt (7.2.6).
      if (this.failedResets === 0) engine.unmaskParity();
    }
  }

  /** The same steps, for a reset that no error caused. The latch must have been counted. */
  reset(kind: EngineReset): void {
    this.whileUngated(() => this.resetAndRemap(kind));
  }

  /** Remaps a drained engine with no reset, unless the remaps do not read back. The latch must have been counted. */
  reprogram(): void {
    this.whileUngated(() => {
      if (!this.remapAndClear()) this.resetAndRemap('render');
    });
  }

  /** Every remap register, as the ledger has chosen. */
  remaps(): RegisterWrite[] {
    const { ledger } = this.parts;
    return this.subbanks.map((place) => [remapRegister(place).offset, encodeRemap(ledger.slots(place))]);
  }

  /**
   * Counts the error exactly once. Its ticket goes into the GPU before the commit and into the history with it, so
   * the two are equal only from the commit until the reset. Gives null for an error that was counted before.
   */
  protected commit(error: RowAddress, raw: number, foundBy: FoundBy): Entry | null {
    const { ledger } = this.parts;
    if (ledger.ticket !== 0 && this.engine.readTicket() === ledger.ticket) return null;
    const ticket = (ledger.ticket % HIGHEST_TICKET) + 1;
    this.engine.writeTicket(ticket);
    const spare = decodeRemap(this.engine.read(remapRegister(error))).indexOf(error.row);
    const failedSpare = spare < 0 ? null : spare;
    const { bank, subbank, row } = error;
    return ledger.record({ slice: 0, bank, subbank, row, raw, foundBy, failedSpare, reset: 'render' }, ticket);
  }

  /** An error was committed with the render reset that was to follow, and is put right if that is not what came. */
  private recordReset(reset: EngineReset | null, forError: boolean): void {
    if (forError) this.parts.ledger.amendReset(reset);
    else if (reset) this.parts.ledger.countReset();
  }

  /** Also puts back what else a reset wipes. Says whether the remaps read back. */
  private remap(): boolean {
    const { engine, host, parts } = this;
    const remaps = this.remaps();
    const allocation = host.allocation();
    host.onRemap();
    engine.load(remaps, parts.programBy);
    const held = engine.holds(remaps);
    engine.load([WORKAROUND, ...(allocation ? writesFor(allocation) : [])], 'mmio');
    engine.restoreRenderMask();
    return held;
  }

  private clearLatch(): void {
    this.engine.load([CLEARING], this.parts.programBy);
  }

  /** Gives the jobs that the reset killed. */
  private endReset(remapped: boolean): number {
    this.failedResets = remapped ? 0 : this.failedResets + 1;
    return this.host.onReset();
  }

  private report(entry: Entry, reset: EngineReset | null, killedJobs: number, milliseconds: number): void {
    const remap = this.failedResets > 0 ? null : this.engine.read(remapRegister(entry));
    this.parts.onRecovery(Object.assign(entry, { reset, remap, killedJobs, milliseconds }));
  }

  private resetAndRemap(kind: EngineReset): void {
    const reset = this.engine.reset(kind);
    this.recordReset(reset, false);
    this.endReset(reset !== null && this.remapAndClear());
  }

  private remapAndClear(): boolean {
    const remapped = this.remap();
    this.clearLatch();
    return remapped;
  }

  /** Steps 1, 2, 8 and 9, around other work on the latch or the remaps. */
  private whileUngated(work: () => void): void {
    this.engine.maskParity();
    this.engine.gateClock(false);
    try {
      work();
    } finally {
      this.engine.gateClock(true);
      if (this.failedResets === 0) this.engine.unmaskParity();
    }
  }
}
