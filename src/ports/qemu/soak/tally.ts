/** What became of the errors: errors - unannounced - missed - takenForCopies - lost + copiesStored + doubled = events. */
export interface Tally {
  /** Those that parity latched. */
  errors: number;
  events: number;
  /** The daemon's own faults. */
  lost: number;
  doubled: number;
  /** A reset wiped them before i915 read them. */
  unannounced: number;
  /** No daemon was listening, or it was killed before it had stored them. */
  missed: number;
  /** Uevents for errors that a context brought back. */
  copies: number;
  /** Where user space cannot tell: copies that were stored as errors, and errors in spares that were not stored. */
  copiesStored: number;
  takenForCopies: number;
  /** Uevents that i915 sent for an empty latch. */
  phantoms: number;
  resets: number;
  /** Jobs whose remaps were compared with the top two rows. */
  jobsChecked: number;
}

export function emptyTally(): Tally {
  return {
    errors: 0,
    events: 0,
    lost: 0,
    doubled: 0,
    unannounced: 0,
    missed: 0,
    copies: 0,
    copiesStored: 0,
    takenForCopies: 0,
    phantoms: 0,
    resets: 0,
    jobsChecked: 0,
  };
}

export function addTally(total: Tally, more: Tally): void {
  for (const key of Object.keys(more) as (keyof Tally)[]) total[key] += more[key];
}
