import { DeviceCounts, type Remaps, type StoredCounts, type SubbankCounts } from '../history/counts.js';
import type { SubbankLocation } from '../history/devices.js';
import type { Decision } from '../history/event.js';
import { FREE_SLOTS, type Location, ROWS, type Slots } from '../spec/geometry.js';
import { InputError } from '../text/refusal.js';
import { type Policy, policyNamed } from './policy.js';

/** Applies a policy to a device's counts, in memory, so that a remap never waits for storage. */
export class Ranking {
  readonly counts: DeviceCounts;

  /** With no `policy` it follows that of the device's last driver. */
  constructor(
    stored: StoredCounts,
    readonly policy: Policy = policyNamed(stored.policy),
  ) {
    this.counts = new DeviceCounts(stored);
  }

  slots(place: SubbankLocation): Slots {
    return this.counts.find(place)?.slots ?? FREE_SLOTS;
  }

  /** As `slots`, but it tells a retired spare from a free one. */
  remaps(place: SubbankLocation): Remaps {
    return this.counts.find(place)?.remaps ?? FREE_SLOTS;
  }

  countOf(location: Location): number {
    return this.counts.find(location)?.rows.get(location.row)?.count ?? 0;
  }

  /**
   * Counts one error. `slots` gives a new array afterwards if, and only if, a spare has changed hands. Retiring one
   * can do that whatever the action.
   */
  count(error: Location & { readonly failedSpare?: number | null }): Decision {
    const { row, failedSpare = null } = error;
    const subbank = this.counts.of(error);
    const before = subbank.slots;
    this.counts.add(subbank, row, failedSpare);
    this.choose(subbank, row);
    const spare = subbank.slots.indexOf(row);
    if (spare < 0) return { action: 'no-spare', spare: null, displaced: null };
    if (before[spare] === row) return { action: 'kept', spare, displaced: null };
    return { action: 'remapped', spare, displaced: before[spare] };
  }

  /** Gives a free spare to a row that someone else remapped: the `wanted` one if it can. Says whether it did. */
  assign(location: Location, wanted: number): boolean {
    const subbank = this.counts.of(location);
    const { slots, remaps } = subbank;
    const free = slots[wanted] === null ? wanted : slots.indexOf(null);
    if (free < 0 || slots.includes(location.row)) return false;
    return this.counts.remap(subbank, free === 0 ? [location.row, remaps[1]] : [remaps[0], location.row]);
  }

  /** Chooses afresh among all rows, for counts that changed by more than one error. Gives the sub-banks that moved. */
  rechoose(): SubbankLocation[] {
    return [...this.counts.subbanks.values()].filter((each) => this.choose(each, null)).map(({ place }) => place);
  }

  /** Says whether a spare changed hands. */
  private choose(subbank: SubbankCounts, failed: number | null): boolean {
    const { rows, spareErrors, remaps } = subbank;
    const next = this.policy({ rows, spareErrors, spareLimit: this.counts.limits.spareLimit, failed }, remaps);
    return next !== remaps && this.counts.remap(subbank, checkRemaps(next));
  }
}

/** A policy may be a user's own. */
function checkRemaps(remaps: Remaps): Remaps {
  const valid = (remap: unknown): boolean =>
    remap === null || remap === 'retired' || (Number.isInteger(remap) && Number(remap) >= 0 && Number(remap) < ROWS);
  const pair = Array.isArray(remaps) && remaps.length === 2 && valid(remaps[0]) && valid(remaps[1]);
  if (pair && (typeof remaps[0] !== 'number' || remaps[0] !== remaps[1])) return remaps;
  const wanted = `two different rows from 0 to ${ROWS - 1}, with null for a free spare or 'retired' for one out of use`;
  throw new InputError(`the policy gave ${JSON.stringify(remaps)}: it must give ${wanted}`);
}
