import { expect, test } from 'vitest';
import { reasonsOf } from '../../src/history/health.js';

test.each([
  [[1], null, true, 'row 1 has no spare, and has failed more than once'],
  [[1], 3, true, 'row 1 has no spare, and has had more than the 2 errors that chance explains'],
  [[7, 8], null, true, 'rows 7 and 8 have no spare, and each has failed more than once'],
  [[1, 2, 3, 4, 5], null, true, 'rows 1, 2, 3, 4 and 5 have no spare, and each has failed more than once'],
  [[1, 2, 3, 4, 5, 6], null, true, 'rows 1, 2, 3, 4, 5 and 1 other have no spare, and each has failed more than once'],
  [[7, 8], null, false, '2 rows have no spare, and each has failed more than once'],
])('an exhausted sub-bank tells of rows %j, with a limit of %s and names %s', (rows, limit, named, words) => {
  const cause = { kind: 'exhausted', slice: 0, bank: 1, subbank: 2, rows, limit, acknowledged: false } as const;
  expect(reasonsOf([cause], named).reasons).toEqual([`bank 1 sub-bank 2 is exhausted: ${words}`]);
});
