import type { Slots } from '../spec/geometry.js';

export interface Candidate {
  readonly row: number;
  readonly count: number;
  /** Higher for a later last error. */
  readonly recency: number;
}

/**
 * Gives a sub-bank's `usable` spares to its top rows by count. On a tie a row that has a spare wins, and then the row
 * that failed last. A chosen row keeps its slot, or else takes the first free one in the order of `usable`.
 */
export function chooseSlots(candidates: readonly Candidate[], held: Slots, usable: readonly number[]): Slots {
  const kept = usable.map((spare) => held[spare]);
  const holds = ({ row }: Candidate): number => Number(kept.includes(row));
  const top = candidates
    .toSorted((a, b) => b.count - a.count || holds(b) - holds(a) || b.recency - a.recency)
    .slice(0, usable.length)
    .map(({ row }) => row);
  const newcomers = top.filter((row) => !kept.includes(row));
  const slots: [number | null, number | null] = [null, null];
  for (const spare of usable) {
    const row = held[spare];
    slots[spare] = row !== null && top.includes(row) ? row : (newcomers.shift() ?? null);
  }
  return slots;
}
