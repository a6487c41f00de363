// What a state folder should hold, as plain lists. It knows nothing of SQLite, or of how the product compares histories.

export interface ParityError {
  /** Tells it from every other error. */
  readonly name: string;
  /** Its device and row, as in `sim-gt2 100`. */
  readonly place: string;
}

/** The history, or a backup of it. */
export interface Contents {
  readonly errors: readonly ParityError[];
  /** Each use of `forget`, with all the errors that its row had had by then, in any history. */
  readonly forgets: readonly (readonly ParityError[])[];
  /** The logs that it has imported, or null if that is no longer known. */
  readonly logs: readonly number[] | null;
  readonly pruned: boolean;
  /** It was begun after a loss that has not been acknowledged. */
  readonly lost: boolean;
}

export const EMPTY: Contents = { errors: [], forgets: [], logs: [], pruned: false, lost: false };

export class Model {
  history = EMPTY;
  /** Errors that are only in the backlog file. */
  waiting: ParityError[] = [];
  /** By the digest of the file. */
  backups = new Map<string, Contents>();
  /** There is a `history.db`. */
  present = false;
  /** Every error that there has been. */
  readonly all: ParityError[] = [];

  newError(place: string, name = `error ${this.all.length}`) {
    this.all.push({ name, place });
    return { name, place };
  }

  change(parts: Partial<Contents>) {
    this.history = { ...this.history, ...parts };
  }

  /** Whatever writes to the history makes one if need be, and stores the backlog first. */
  opened() {
    this.change({ errors: [...this.history.errors, ...this.waiting.splice(0)] });
    this.present = true;
  }
}

export function without(errors: readonly ParityError[], others: readonly ParityError[]) {
  return errors.filter(({ name }) => !others.some((other) => other.name === name));
}

export function countsOf(errors: readonly ParityError[]): Record<string, number> {
  const counts = {};
  for (const { place } of errors) counts[place] = (counts[place] ?? 0) + 1;
  return counts;
}

/** The errors of `old` that `next` lacks, and those of them that the product has no excuse to overlook. */
export function lacking(old: Contents, next: Contents) {
  const all = without(old.errors, next.errors);
  const remembered = without(all, next.forgets.filter((forget) => !old.forgets.includes(forget)).flat());
  // Where each has errors of a row that the other lacks, pruned ones cannot be told apart.
  const rivals = old.pruned || next.pruned ? countsOf(without(next.errors, old.errors)) : {};
  return { all, remembered, certain: remembered.filter(({ place }) => !rivals[place]) };
}
