import { describeRow, type Location } from '../../spec/geometry.js';
import type { Debugfs } from './debugfs.js';

/**
 * A context that is switched out before i915 clears the latch saves the error, and reports it again when it next runs,
 * however much later. That uevent looks like a new error, so this counts how many of a row's may be such copies.
 */
export class SavedErrors {
  private readonly copies = new Map<string, number>();
  /** Of the errors from before this run. */
  private readonly earlierCopies: number;

  constructor(private readonly debugfs: Debugfs) {
    this.earlierCopies = this.otherContexts();
  }

  /** Contexts may hold errors from before the row got its spare. Later ones add none, lest a bad spare hide for ever. */
  remapped(location: Location): void {
    this.copies.set(describeRow(location), this.otherContexts());
  }

  /** Whether an error in a remapped row may be a copy. Each context brings back one at most. */
  takeCopy(location: Location): boolean {
    const key = describeRow(location);
    const copies = this.copies.get(key) ?? this.earlierCopies;
    if (copies > 0) this.copies.set(key, copies - 1);
    return copies > 0;
  }

  /** All but the one that is running when i915 clears the latch, with one for each client (assumed). */
  private otherContexts(): number {
    return Math.max(this.debugfs.clients() - 1, 0);
  }
}
