// What retiring spares saves against the reference driver, on the same faults and jobs.
import { grouped } from '../../text/numbers.js';
import { type Tally, wrongJobs } from '../tally.js';
import { percent } from '../wording.js';

const COSTS = {
  resets: ['Resets', (tally) => tally.resets],
  spareErrors: ['Errors in a spare', (tally) => tally.mishaps.spareErrors],
  lostJobs: ['Jobs given up', (tally) => tally.jobs.lost],
  wrongJobs: ['Jobs with wrong output', wrongJobs],
} as const satisfies Record<string, readonly [string, (tally: Tally) => number]>;

type Cost = keyof typeof COSTS;

export type Savings = Readonly<Record<Cost, { readonly reference: number; readonly retiring: number }>>;

export const SAVINGS_HEADINGS = ['reference', 'retiring', 'saved'];

export function savingsOf(reference: Tally, retiring: Tally): Savings {
  const costs = Object.entries(COSTS).map(([key, [, count]]) => [
    key,
    { reference: count(reference), retiring: count(retiring) },
  ]);
  return Object.fromEntries(costs);
}

/** A name, and a cell for each heading. */
export function savingsRows(savings: Savings): string[][] {
  return (Object.keys(COSTS) as Cost[]).map((key) => {
    const { reference, retiring } = savings[key];
    return [
      COSTS[key][0],
      grouped(reference),
      grouped(retiring),
      reference > 0 ? percent(1 - retiring / reference) : '-',
    ];
  });
}
