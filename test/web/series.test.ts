import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fittingRange, labelOf, rateOf, seriesOf } from '../../src/web/series.js';

const NOW = Date.parse('2024-03-01T12:30:30Z');
const days = (counts: Record<string, number>) => Object.entries(counts).map(([day, errors]) => ({ day, errors }));
const events = (...times: string[]) => times.map((time) => ({ time: `2024-${time}Z` }));
const drawn = ({ bars, step }) =>
  Object.fromEntries(bars.flatMap(({ start, errors }) => (errors > 0 ? [[labelOf(start, step), errors]] : [])));

test('the hour is this minute and the 59 before it, and the day is 24 hours', () => {
  const answer = events('03-01T12:30:29', '03-01T12:30:00', '03-01T11:31:00', '03-01T11:30:59', '02-29T12:59:59');
  expect(drawn(seriesOf('Hour', answer, NOW))).toEqual({ '2024-03-01 11:31': 1, '2024-03-01 12:30': 2 });
  expect(drawn(seriesOf('Day', answer, NOW))).toEqual({ '2024-03-01 11:00': 2, '2024-03-01 12:00': 2 });
});

test('the month is 30 days, and says what it cannot draw', () => {
  const series = seriesOf('Month', days({ '2024-01-31': 1, '2024-02-01': 2, '2024-03-01': 1200, undated: 8 }), NOW);
  expect(drawn(series)).toEqual({ '2024-02-01': 2, '2024-03-01': 1200 });
  expect(series.caption).toBe('1,202 errors in the last 30 days, by day. Not drawn: 8 undated.');
});

test('a storm that fills the answer is not passed off as the whole count', () => {
  const storm = Array(999).fill('03-01T12:29:07');
  expect(seriesOf('Hour', events(...storm, '03-01T12:28:05'), NOW).caption).toMatch(/^At least 1,000 .* 12:28:05/);
  expect(seriesOf('Hour', events(...storm), NOW).caption).toMatch(/^999 errors/);
});

test('All has every dated error, past or future, in at most 365 bars', () => {
  const dayNumbers = fc.uniqueArray(
    fc.oneof(fc.integer({ min: 0, max: 40_000 }), fc.integer({ min: 19_400, max: 19_800 })),
  );
  const holds = fc.property(dayNumbers, (numbers) => {
    const dates = numbers.map((number) => new Date(number * 86_400_000).toISOString().slice(0, 10)).sort();
    const { bars } = seriesOf('All', days(Object.fromEntries(dates.map((date) => [date, 3]))), NOW);
    expect(bars.reduce((sum, { errors }) => sum + errors, 0)).toBe(3 * numbers.length);
    expect(bars.length).toBeLessThanOrEqual(365);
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

test('the error rate is in the shortest unit that has one error, and falls while none comes', () => {
  const now = Date.UTC(2024, 0, 10);
  const minutesAgo = (...ages) =>
    ages.map((age) => ({ time: age === null ? null : new Date(now - age * 60_000).toISOString() }));
  expect(rateOf(minutesAgo(0, 10, 20, null, -1e6), now)).toEqual({ text: '6/h', events: 3 });
  expect(rateOf(minutesAgo(1400, 1420, 1440), now)?.text).toBe('2/day');
  expect(rateOf(minutesAgo(5, null), now)).toBeNull();
});
