// Proves that every reset has a cause, that the host gets the reset it asks for, that a driver falls back to a full
// reset when render resets keep failing, and that it does not rest with an error in the latch.
// Does not prove that the driver pauses between resets. The monitor proves that an error is followed by one.
import type { EngineReset } from '../../history/event.js';
import { describeRow, type RowAddress } from '../../spec/geometry.js';
import type { ReportViolation } from './rules.js';

/** Failures in a row, after which a driver must try something else, or may give up. */
export const MIN_TRIES = 8;

export class ResetChecker {
  /** The requests since the GPU was last reset. */
  private readonly tries = { render: 0, full: 0 };
  /** Each allows one reset, however many tries that takes. */
  private causes = 0;
  private owedToHost: EngineReset | null = null;

  constructor(private readonly report: ReportViolation) {}

  /** Even full resets have failed so often that giving up is fair. */
  get exhausted(): boolean {
    return this.tries.full >= MIN_TRIES;
  }

  /** An error has entered the latch, or a driver starts. */
  caused(): void {
    this.causes++;
  }

  hostAsks(kind: EngineReset): void {
    this.caused();
    this.owedToHost = kind;
  }

  /** The host's request dies with the driver. */
  driverDied(): void {
    this.owedToHost = null;
  }

  requested(kind: EngineReset): void {
    if (this.causes === 0) this.report('needless-reset', `a ${kind} reset, with no error and no request from the host`);
    if (kind === 'full' || kind === this.owedToHost) this.owedToHost = null;
    this.tries[kind]++;
    if (this.tries.render > MIN_TRIES && this.tries.full === 0) {
      this.report('no-full-reset', `${MIN_TRIES} render resets have failed, and the driver asks for another`);
    }
  }

  wiping(): void {
    this.tries.render = 0;
    this.tries.full = 0;
  }

  /** The driver has read that its reset is over. */
  seenDone(): void {
    this.causes = Math.max(this.causes - 1, 0);
  }

  /** A GPU is wedged while a reset that was asked for has not come. */
  idle(wedged: boolean, inLatch: RowAddress | null): void {
    if (this.owedToHost) this.report('reset-not-made', `the host asked for a ${this.owedToHost} reset`);
    if (wedged) return;
    this.causes = 0;
    if (inLatch) this.report('error-left-latched', `the error in ${describeRow(inLatch)} hides all later ones`);
  }
}
