import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  filterOf,
  fittingRange,
  labelOf,
  lastDaysSeries,
  monthOnMonth,
  recentSeries,
  wholeSeries,
} from '../../src/web/series.js';

const NOW = Date.parse('2024-03-01T12:30:30Z');
const days = (counts: Record<string, number>) => Object.entries(counts).map(([day, errors]) => ({ day, errors }));
const drawn = ({ bars, unit }) =>
  Object.fromEntries(bars.flatMap((bar) => (bar.errors > 0 ? [[labelOf(bar, unit), bar.errors]] : [])));

test('a bar leads to exactly its own time', () => {
  const spans = [{ start: '2024-03-01T12:00:00.000Z', errors: 2 }];
  const filterOfFirst = ({ bars }) => Object.values(filterOf(bars[0]));
  expect(filterOfFirst(recentSeries('Hour', { spans, pruned: 0 }))).toEqual([
    '2024-03-01T12:00',
    '2024-03-01T12:00:59.999',
  ]);
  expect(filterOfFirst(recentSeries('Day', { spans, pruned: 0 }))).toEqual([
    '2024-03-01T12:00',
    '2024-03-01T12:59:59.999',
  ]);
  expect(filterOfFirst(wholeSeries(days({ '2023-03-01': 1 }), NOW))).toEqual(['2023-02-27', '2023-03-05']);
  expect(filterOfFirst(wholeSeries(days({ '2020-02-10': 1 }), NOW))).toEqual(['2020-02-01', '2020-02-29']);
});

test('the month is 30 days, and says what it cannot draw', () => {
  const series = lastDaysSeries(
    'Month',
    days({ '2024-01-31': 1, '2024-02-01': 2, '2024-03-01': 1200, undated: 8 }),
    NOW,
  );
  expect(drawn(series)).toEqual({ '2024-02-01': 2, '2024-03-01': 1200 });
  expect(series.caption).toBe('1,202 errors in the last 30 days, by day. Not drawn: 8 undated.');
});

test('an hour with pruned errors is not passed off as the whole count', () => {
  const spans = [{ start: '2024-03-01T12:00:00.000Z', errors: 1200 }];
  expect(recentSeries('Hour', { spans, pruned: 7 }).caption).toMatch(/^At least 1,200 errors .* 7 pruned errors/);
  expect(recentSeries('Hour', { spans, pruned: 0 }).caption).toBe('1,200 errors in the last hour, by minute.');
});

test('five years are drawn by calendar month', () => {
  const series = wholeSeries(days({ '2019-03-31': 1, '2019-04-01': 2, '2019-04-30': 4, '2024-02-29': 8 }), NOW);
  expect(drawn(series)).toEqual({ '2019-03': 1, '2019-04': 6, '2024-02': 8 });
  expect(series.bars).toHaveLength(61);
});

test('All has every dated error, past or future, in at most 132 bars', () => {
  const dayNumbers = fc.uniqueArray(
    fc.oneof(fc.integer({ min: 0, max: 40_000 }), fc.integer({ min: 19_400, max: 19_800 })),
  );
  const holds = fc.property(dayNumbers, (numbers) => {
    const dates = numbers.map((number) => new Date(number * 86_400_000).toISOString().slice(0, 10)).sort();
    const { bars } = wholeSeries(days(Object.fromEntries(dates.map((date) => [date, 3]))), NOW);
    expect(bars.reduce((sum, { errors }) => sum + errors, 0)).toBe(3 * numbers.length);
    expect(bars.length).toBeLessThanOrEqual(132);
  });
  fc.assert(holds, { seed: 1 });
});

test.each([
  [{}, null, 'Hour'],
  [{ undated: 1 }, null, 'All'],
  [{ '2024-03-01': 1 }, '2024-03-01T12:00:00Z', 'Hour'],
  [{ '2024-03-01': 1 }, '2024-03-01T02:00:00Z', 'Day'],
  [{ '2024-02-01': 1 }, '2024-02-01T02:00:00Z', 'Month'],
  [{ '2024-01-31': 1 }, '2024-01-31T02:00:00Z', 'Year'],
  [{ '2022-01-31': 1 }, '2022-01-31T02:00:00Z', 'All'],
])('the chart of %o, last at %s, opens at %s', (counts, lastError, range) => {
  expect(fittingRange(days(counts), { lastError }, NOW)).toBe(range);
});

test('the last 30 days are set against the 30 before', () => {
  const counts = { '2024-01-01': 1, '2024-01-02': 2, '2024-01-31': 4, '2024-02-01': 8, '2024-03-01': 16, undated: 32 };
  expect(monthOnMonth(days(counts), NOW)).toEqual({ last: 24, before: 6 });
});
