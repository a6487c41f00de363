import { setTimeout as sleep } from 'node:timers/promises';
import { uptime } from './host.js';

/** The errors of a burst share one reset. The wait also lets i915's handler finish with the latch. */
const GATHER_S = 0.02;
/** From the end of one attempt to the start of the next. */
const PAUSE_S = 1;
const STUCK_S = 60;

/** Runs one reset at a time, in the background. All that asks for one meanwhile shares the next. */
export class ResetQueue<Reason, Outcome> {
  private next: { readonly reasons: Reason[]; readonly outcome: Promise<Outcome> } | undefined;
  private last: Promise<unknown> = Promise.resolve();
  private beganAt: number | undefined;
  private endedAt = Number.NEGATIVE_INFINITY;

  constructor(private readonly attempt: (reasons: readonly Reason[]) => Promise<Outcome>) {}

  /** The kernel has not returned from a reset in far longer than one takes. */
  get stuck(): boolean {
    return this.beganAt !== undefined && uptime() - this.beganAt > STUCK_S;
  }

  request(...reasons: Reason[]): Promise<Outcome> {
    if (!this.next) {
      const shared: Reason[] = [];
      this.next = { reasons: shared, outcome: this.last.then(() => this.run(shared)) };
      this.last = this.next.outcome.catch(() => {});
    }
    this.next.reasons.push(...reasons);
    return this.next.outcome;
  }

  async drain(): Promise<void> {
    await this.last;
  }

  private async run(reasons: readonly Reason[]): Promise<Outcome> {
    await sleep(1000 * Math.max(this.endedAt + PAUSE_S - uptime(), GATHER_S));
    this.next = undefined;
    this.beganAt = uptime();
    try {
      return await this.attempt(reasons);
    } finally {
      this.beganAt = undefined;
      this.endedAt = uptime();
    }
  }
}
