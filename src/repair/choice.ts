import { type Slots, SPARES } from '../spec/geometry.js';

export interface Candidate {
  readonly row: number;
  readonly count: number;
  /** Higher for a later last error. */
  readonly recency: number;
}

/**
 * Gives a sub-bank's spares to its top two rows by count. On a tie a row that has a spare wins, and then the row that
 * failed last. A chosen row keeps its slot, or else takes the lowest free one.
 */
export function chooseSlots(candidates: readonly Candidate[], held: Slots): Slots {
  const holds = ({ row }: Candidate): number => Number(held.includes(row));
  const top = candidates
    .toSorted((a, b) => b.count - a.count || holds(b) - holds(a) || b.recency - a.recency)
    .slice(0, SPARES)
    .map(({ row }) => row);
  const newcomers = top.filter((row) => !held.includes(row));
  const fill = (row: number | null): number | null =>
    row !== null && top.includes(row) ? row : (newcomers.shift() ?? null);
  return [fill(held[0]), fill(held[1])];
}
