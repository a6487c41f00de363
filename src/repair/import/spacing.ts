// Plain dmesg gives only the time since boot, and most forms of the journal only the date. Two such logs share no clock,
// but where they overlap they have the same rows in the same order, with the same gaps between them.
import type { Timestamps } from '../../formats/logs/timestamps.js';
import { matchOf, NEAR, shareClock } from './compare.js';

interface Placed {
  readonly place: number;
  readonly timestamps: Timestamps;
}

/** The search takes the square of this at worst. */
export const LONGEST_SERIES = 5000;
const FEWEST_ERRORS = 3;
/** The highest chance that we accept of the gaps agreeing by accident. */
const CHANCE = 0.01;

/** Pairs errors known by their uptime, in the order logged, with errors known by their date. */
export function pairBySpacing<A extends Placed, B extends Placed>(booted: readonly A[], dated: readonly B[]): [A, B][] {
  const byDate = dated.toSorted((a, b) => dateOf(a) - dateOf(b));
  return bootsOf(booted).flatMap((boot) => {
    const overlaps: [A, B][][] = [];
    for (let shift = FEWEST_ERRORS - boot.length; shift <= byDate.length - FEWEST_ERRORS; shift++) {
      const pairs = overlapAt(boot, byDate, shift);
      // A pattern that repeats fits in several places, and proves nothing.
      if (pairs && isTelling(pairs) && overlaps.push(pairs) > 1) return [];
    }
    return overlaps.flat();
  });
}

function bootsOf<A extends Placed>(errors: readonly A[]): A[][] {
  const boots: A[][] = [];
  for (const [index, error] of errors.entries()) {
    if (index === 0 || uptimeOf(error) < uptimeOf(errors[index - 1])) boots.push([]);
    boots[boots.length - 1].push(error);
  }
  return boots.filter(({ length }) => length >= FEWEST_ERRORS);
}

/** The pairs, if one moment of boot explains them all. */
function overlapAt<A extends Placed, B extends Placed>(
  boot: readonly A[],
  dated: readonly B[],
  shift: number,
): [A, B][] | null {
  const pairs: [A, B][] = [];
  let [earliest, latest] = [Number.NEGATIVE_INFINITY, Number.POSITIVE_INFINITY];
  for (let index = Math.max(0, -shift); index < boot.length && index + shift < dated.length; index++) {
    const [a, b] = [boot[index], dated[index + shift]];
    earliest = Math.max(earliest, dateOf(b) - uptimeOf(a));
    latest = Math.min(latest, dateOf(b) - uptimeOf(a) + toleranceOf(b));
    const differ = shareClock(a.timestamps, b.timestamps) && !matchOf(a.timestamps, b.timestamps);
    if (a.place !== b.place || earliest > latest || differ) return null;
    pairs.push([a, b]);
  }
  return pairs;
}

/** Each gap is evidence by how much longer it is than the stamps' error, unless it is just the gap before again. */
function isTelling(pairs: readonly [Placed, Placed][]): boolean {
  const gaps = pairs.slice(1).map(([error], index) => uptimeOf(error) - uptimeOf(pairs[index][0]));
  const tolerance = toleranceOf(pairs[0][1]);
  const uneven = gaps.filter((gap, index) => index === 0 || Math.abs(gap - gaps[index - 1]) > tolerance);
  return uneven.length > 1 && uneven.reduce((chance, gap) => chance * Math.min(1, tolerance / gap), 1) < CHANCE;
}

function uptimeOf({ timestamps }: Placed): number {
  return timestamps.uptime ?? 0;
}

function dateOf({ timestamps }: Placed): number {
  return timestamps.time ?? timestamps.clock ?? 0;
}

function toleranceOf({ timestamps }: Placed): number {
  return (timestamps.width ?? 0) + NEAR;
}
