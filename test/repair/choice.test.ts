import fc from 'fast-check';
import { expect, test } from 'vitest';
import { openHistory } from '../../src/history/store/database.js';
import { simulatedStore } from '../../src/machine/machine.js';
import { Ledger } from '../../src/repair/ledger.js';

const RESTART = 'restart';
type Slots = (number | null)[];

/** The slots of one sub-bank after each error, through a real history that is read again at each restart. */
function slotsAfterEach(story: (number | typeof RESTART)[]) {
  const database = openHistory(':memory:');
  const store = simulatedStore(database, 'gt2');
  const place = { slice: 0, bank: 3, subbank: 7 };
  // Time stands still, so only the order of the errors can tell which is older.
  let ledger = new Ledger(store, () => 0);
  const slots = story.map((row) => {
    if (row === RESTART) ledger = new Ledger(store, () => 0);
    else ledger.record({ ...place, row, raw: null, foundBy: 'interrupt', failedSpare: null, reset: 'render' });
    return ledger.slots(place);
  });
  database.close();
  return slots;
}

/** Sorts every row that ever failed, from scratch. */
function plainSort(errors: number[], held: Slots) {
  const count = (row: number) => errors.filter((other) => other === row).length;
  const top = [...new Set(errors)]
    .sort((a, b) => errors.lastIndexOf(b) - errors.lastIndexOf(a))
    .sort((a, b) => Number(held.includes(b)) - Number(held.includes(a)))
    .sort((a, b) => count(b) - count(a))
    .slice(0, 2);
  const slots = held.map((row) => (top.includes(row) ? row : null));
  for (const row of top) if (!slots.includes(row)) slots[slots.indexOf(null)] = row;
  return slots;
}

test.each([
  ['the first row takes spare 0, even row 0', [0], [0, null]],
  ['the second takes spare 1', [5, 6], [5, 6]],
  ['a row never takes both', [5, 5, 5], [5, null]],
  ['on a tie the rows that have spares keep them', [5, 6, 7], [5, 6]],
  ['a row that overtakes displaces the lower count', [5, 5, 6, 7, 7], [5, 7]],
  ['between equal holders the older error gives way', [5, 6, 7, 7], [7, 6]],
  ['older goes by the last error, not the first', [5, 6, 6, 5, 7, 7, 7], [5, 7]],
  ['a row keeps its slot when it becomes the worst', [5, 6, 6, 6], [5, 6]],
  ['a displaced row keeps its count, and can come back', [5, 6, 7, 7, 5], [7, 5]],
])('%s', (_name, errors, slots) => {
  expect(slotsAfterEach(errors).at(-1)).toEqual(slots);
  expect(slotsAfterEach(errors.flatMap((row) => [row, RESTART])).at(-1)).toEqual(slots);
});

test('the choice of rows equals a plain sort, after every error and every restart', () => {
  const story = fc.array(fc.constantFrom(0, 1, 2, 100, 2047, RESTART), { maxLength: 60, size: 'max' });
  const property = fc.property(story, (steps) => {
    const errors: number[] = [];
    let held: Slots = [null, null];
    const expected = steps.map((row) => {
      if (row !== RESTART) errors.push(row);
      held = plainSort(errors, held);
      return held;
    });
    expect(slotsAfterEach(steps)).toEqual(expected);
  });
  fc.assert(property, { seed: 6, numRuns: 150 });
});
