// Which rows get a sub-bank's spares.
import type { Remap, Remaps, RowCounts } from '../history/counts.js';

/** What a policy knows of one sub-bank. */
export interface PolicyCounts {
  /** The rows that have failed, by number. */
  readonly rows: ReadonlyMap<number, RowCounts>;
  /** Each spare's own errors, whichever rows it served. */
  readonly spareErrors: readonly [number, number];
  /** A spare with this many errors is bad. The limit rises with the upsets that the device has met. */
  readonly spareLimit: number;
  /** The row whose error has just been counted; null when a driver starts, or the counts have changed otherwise. */
  readonly failed: number | null;
}

/** Gives a sub-bank's next remaps from its counts and its present remaps. It changes neither. */
export type Policy = (counts: PolicyCounts, remaps: Remaps) => Remaps;

type Score = (row: RowCounts) => number;

/** A spare is retired at this many times the errors that make it bad: it has then kept failing. */
const RETIREMENT = 2;

const allErrors: Score = ({ count }) => count;
const ownErrors: Score = ({ count, spareErrors }) => count - spareErrors;

/** The manual's rule (7.2.4): the two rows with the most errors. */
export const topTwo: Policy = (counts, remaps) => giveToTop(counts, remaps, [true, true], allErrors);

/** Stops using a spare that keeps failing, and ranks each row by the errors in the row itself. */
export const retiring: Policy = (counts, remaps) => {
  const { spareErrors, spareLimit } = counts;
  // An empty spare is not tried again for as long as it is bad at all.
  const limit = (remap: Remap): number =>
    typeof remap === 'number' ? RETIREMENT * spareLimit : Math.max(spareLimit, RETIREMENT);
  return giveToTop(counts, remaps, [spareErrors[0] < limit(remaps[0]), spareErrors[1] < limit(remaps[1])], ownErrors);
};

/** What the history calls a policy. Commands that move spares with no driver go by it. */
export function nameOfPolicy(policy: Policy): string {
  if (policy === topTwo) return 'top-two';
  return policy === retiring ? 'retiring' : 'other';
}

export function policyNamed(name: string): Policy {
  return name === 'retiring' ? retiring : topTwo;
}

/**
 * Gives the usable spares to the top rows, and retires the others. On a tie a row that has a spare wins, and then the
 * row that failed last. A chosen row keeps its spare, or else takes the free one that has had fewer errors.
 */
function giveToTop(counts: PolicyCounts, remaps: Remaps, usable: readonly boolean[], score: Score): Remaps {
  const { rows, spareErrors, failed } = counts;
  const scoreOf = (row: number): number => score(rows.get(row) as RowCounts);
  const stands = (spare: number): boolean => {
    const held = remaps[spare];
    if (!usable[spare] || held === 'retired') return !usable[spare] && held === 'retired';
    return failed !== null && (remaps.includes(failed) || (held !== null && scoreOf(held) >= scoreOf(failed)));
  };
  // Most errors change nothing, and an import counts millions.
  if (stands(0) && stands(1)) return remaps;

  const spares = (spareErrors[1] < spareErrors[0] ? [1, 0] : [0, 1]).filter((spare) => usable[spare]);
  const kept = spares.map((spare) => remaps[spare]);
  // While no spare is free, only the row that failed can have overtaken a holder.
  const open = failed === null || kept.some((remap) => typeof remap !== 'number');
  const contenders = open
    ? rows.values()
    : [...new Set([...remaps, failed])].flatMap((r) => rows.get(r as number) ?? []);
  const holds = ({ row }: RowCounts): number => Number(kept.includes(row));
  const top = [...contenders]
    .sort((a, b) => score(b) - score(a) || holds(b) - holds(a) || b.recency - a.recency)
    .slice(0, spares.length)
    .map(({ row }): Remap => row);
  const newcomers = top.filter((row) => !kept.includes(row));
  const next: [Remap, Remap] = ['retired', 'retired'];
  for (const spare of spares) next[spare] = top.includes(remaps[spare]) ? remaps[spare] : (newcomers.shift() ?? null);
  return next;
}
