import { afterEach, expect, test, vi } from 'vitest';
import { parseMoment, parseSpan } from '../../src/formats/time.js';
import { InputError } from '../../src/text/refusal.js';

const NOW = Date.UTC(2026, 2, 10, 12);
const iso = (text, edge: 'start' | 'end' = 'start') => new Date(parseMoment(text, NOW, edge)).toISOString();

afterEach(() => vi.unstubAllEnvs());

test.each([
  ['500us', 0.5],
  ['90s', 90_000],
  ['5m', 300_000],
  ['5 min', 300_000],
  ['1h30m', 5_400_000],
  ['1.5d', 129_600_000],
  ['2w', 1_209_600_000],
  ['1y', 31_536_000_000],
])('%s is %d ms', (text, milliseconds) => {
  expect(parseSpan(text)).toBe(milliseconds);
});

test.each(['', '5', 'h', '-2h', '2M', '1e3s', '1..5h', '1constructor', '1001y'])('%j is refused as a span', (text) => {
  expect(() => parseSpan(text)).toThrow(InputError);
});

test.each([
  ['2h', '2026-03-10T10:00:00.000Z'],
  ['2026-03-01T14:30Z', '2026-03-01T14:30:00.000Z'],
  ['2026-03-01 14:30:05,25 UTC', '2026-03-01T14:30:05.250Z'],
  ['2026-03-01t14:30:05.123456+05:30', '2026-03-01T09:00:05.123Z'],
  ['2026-03-01T14:30-0800', '2026-03-01T22:30:00.000Z'],
  ['2026-03-01T14:30+02', '2026-03-01T12:30:00.000Z'],
  ['2026-03-01T14:30', '2026-03-01T19:30:00.000Z'],
  ['2026-07-01', '2026-07-01T04:00:00.000Z'],
])('in New York, %s is %s', (text, expected) => {
  vi.stubEnv('TZ', 'America/New_York');
  expect(iso(text)).toBe(expected);
});

test('a date as an end takes in its whole local day, even one of 23 hours', () => {
  vi.stubEnv('TZ', 'America/New_York');
  expect([iso('2026-03-08'), iso('2026-03-08', 'end')]).toEqual([
    '2026-03-08T05:00:00.000Z',
    '2026-03-09T03:59:59.999Z',
  ]);
});

test.each(['2026-02-30', '2026-13-01', '2026-03-01T25:00', '2026-03-01T10:61', '03/01/2026', '2026', 'soon'])(
  '%s is refused as a time',
  (text) => expect(() => iso(text)).toThrow(/is no time/),
);
