import { eventPages } from '../../history/queries/events.js';
import type { Store } from '../../history/store/store.js';
import { uptime } from './host.js';

/** i915 bans a context whose work is killed three times within 120 s, and in the end a program that is hit every minute. */
const RESET_PERIOD_S = 121;

/** Allows two resets at once, and then one in each period. So no three ever fall within one period. */
export class ResetLimit {
  /** When the allowance is whole again, in seconds. */
  private restoredAt = Number.NEGATIVE_INFINITY;

  allows(now: number): boolean {
    return now >= this.restoredAt - RESET_PERIOD_S;
  }

  spend(now: number): void {
    this.restoredAt = Math.max(this.restoredAt, now) + RESET_PERIOD_S;
  }
}

/** A restart of the daemon must not renew the allowance. Errors that shared a reset make this err on the safe side. */
export function limitAfterHistory({ database, device }: Store): ResetLimit {
  const limit = new ResetLimit();
  const now = Date.now();
  const ages: number[] = [];
  for (const page of eventPages(database, device, { since: now - 2000 * RESET_PERIOD_S, until: now })) {
    for (const { reset, time } of page) if (reset === 'render' && time) ages.push((now - Date.parse(time)) / 1000);
    if (ages.length >= 2) break;
  }
  for (const age of ages.slice(0, 2).reverse()) limit.spend(uptime() - age);
  return limit;
}
