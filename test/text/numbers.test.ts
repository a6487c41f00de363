import { expect, test } from 'vitest';
import { grouped, plural } from '../../src/text/numbers.js';

test.each([0, 999, 1000, 123456, 1234567, 2 ** 53 - 1, -1000])('%d is grouped as English groups it', (count) => {
  expect(grouped(count)).toBe(count.toLocaleString('en-US'));
});

test('only one is singular', () => {
  expect([0, 1, 1200].map((count) => plural(count, 'error'))).toEqual(['0 errors', '1 error', '1,200 errors']);
});
