import type { Ledger } from '../../repair/ledger.js';
import { describeRow, type Location } from '../../spec/geometry.js';
import type { Debugfs } from './debugfs.js';

/** The kernel does not show how many contexts there are. This many are allowed for, and one for each client (assumed). */
const EXTRA_CONTEXTS = 16;

/**
 * A context that is switched out before i915 clears the latch saves the error, and brings it back when it next runs,
 * however much later. In a remapped row, such a copy looks just like an error in the spare. But copies run out, and a
 * bad spare goes on failing. So these uevents are held back until there are more than contexts can explain.
 */
export class SavedErrors {
  /** By row. */
  private readonly heldBack = new Map<string, number>();

  constructor(
    private readonly debugfs: Debugfs,
    private readonly ledger: Ledger,
  ) {}

  /** How many errors to record for a uevent: none, one, or it and those held back. `spare` is known to serve the row. */
  weigh(location: Location, spare: number | null, mayBeCopy: boolean): number {
    const key = describeRow(location);
    const uevents = (this.heldBack.get(key) ?? 0) + 1;
    this.heldBack.delete(key);
    // An error in the row itself can leave new copies, so the count starts again.
    if (spare === null) return 1;
    if (!mayBeCopy || this.hasFailed(location, spare) || uevents > EXTRA_CONTEXTS + this.debugfs.clients())
      return uevents;
    this.heldBack.set(key, uevents);
    return 0;
  }

  private hasFailed(location: Location, spare: number): boolean {
    const { rows, spareErrors } = this.ledger.counts.of(location);
    return spareErrors[spare] > 0 && (rows.get(location.row)?.spareErrors ?? 0) > 0;
  }
}
