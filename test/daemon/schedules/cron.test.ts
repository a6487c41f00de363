import fc from 'fast-check';
import { afterEach, expect, test, vi } from 'vitest';
import { nextRun, parseCron } from '../../../src/daemon/schedules/cron.js';

afterEach(() => void vi.unstubAllEnvs());

/** The next runs after a moment, in UTC to the minute. */
function runs(zone: string, cron: string, from: string, count: number) {
  vi.stubEnv('TZ', zone);
  let time = Date.parse(from);
  return Array.from({ length: count }, () => {
    time = nextRun(cron, time);
    return new Date(time).toISOString().slice(0, 16);
  });
}

// 1 January 2027 is a Friday.
test.each([
  ['either day field will do', '30 4 1,15 * 1', ['01-01', '01-04', '01-11', '01-15', '01-18']],
  ['tabs separate fields', '30\t4 \t1,15\t*\tmon', ['01-01', '01-04', '01-11', '01-15', '01-18']],
  ['a field that starts with * narrows the other', '30 4 */2 * mon', ['01-11', '01-25', '02-01', '02-15', '03-01']],
  ['a day that the month lacks leaves the weekday', '30 4 31 feb 1', ['02-01', '02-08', '02-15', '02-22', '02-07']],
  ['the month binds both day fields', '30 4 10 2 1', ['02-01', '02-08', '02-10', '02-15', '02-22']],
  ['7 is Sunday', '30 4 * * 6-7', ['01-02', '01-03', '01-09', '01-10', '01-16']],
  ['the last day of the month', '30 4 L * *', ['01-31', '02-28', '03-31', '04-30', '05-31']],
])('%s', (_, cron, days) => {
  const found = runs('UTC', parseCron(cron), '2027-01-01T00:00Z', 5);
  expect(found.map((time) => time.slice(5))).toEqual(days.map((day) => `${day}T04:30`));
});

test('a leap day is found across a century that has none', () => {
  expect(runs('UTC', '0 0 29 2 *', '2096-03-01T00:00Z', 1)).toEqual(['2104-02-29T00:00']);
});

test.each(['0 0 31 2 *', '0 0 */31 * 1#3', '0 0 32 * 1', '0 0 1 * 8', '@reboot', '', '* * * *', '0 3 * * * backup'])(
  '%j is refused',
  (cron) => expect(() => parseCron(cron)).toThrow('is no cron expression'),
);

// Berlin's clocks go from 02:00 to 03:00 at 01:00 UTC on 28 March 2027, and from 03:00 to 02:00 on 31 October.
test.each([
  ['30 2 * * *', '2027-03-27T12:00Z', ['2027-03-28T01:00', '2027-03-29T00:30']],
  ['30 2 28 3 *', '2026-06-01T00:00Z', ['2027-03-28T01:00', '2028-03-28T00:30']],
  ['30 2 * * *', '2027-10-30T12:00Z', ['2027-10-31T00:30', '2027-11-01T01:30']],
  ['30 2 * * *', '2027-10-31T01:10Z', ['2027-11-01T01:30']],
  ['30 * * * *', '2027-03-28T00:00Z', ['2027-03-28T00:30', '2027-03-28T01:30']],
  ['@hourly', '2027-10-30T23:30Z', ['2027-10-31T00:00', '2027-10-31T01:00', '2027-10-31T02:00']],
  ['*/40 2 31 10 *', '2027-10-31T00:10Z', ['2027-10-31T00:40', '2027-10-31T01:00', '2027-10-31T01:40']],
])('in Berlin, %j after %s', (cron, from, expected) => {
  expect(runs('Europe/Berlin', cron, from, expected.length)).toEqual(expected);
});

test('around changes of the clocks, runs are those of a cron that wakes every minute', () => {
  const changes = fc.constantFrom(
    ...['2027-03-28', '2027-10-31'].map((day) => ['Europe/Berlin', day]),
    // At midnight, and by half an hour.
    ...['2027-04-04', '2027-09-05'].map((day) => ['America/Santiago', day]),
    ...['2027-04-04', '2027-10-03'].map((day) => ['Australia/Lord_Howe', day]),
  );
  const field = (values: number[]) => fc.option(fc.subarray(values, { minLength: 1 }), { freq: 3 });
  const property = fc.property(changes, field([0, 15, 45]), field([0, 1, 2, 3, 23]), ([zone, day], minutes, hours) => {
    vi.stubEnv('TZ', zone);
    const wanted = (clock: Date) =>
      (minutes ?? [0, 30]).includes(clock.getUTCMinutes()) && (hours?.includes(clock.getUTCHours()) ?? true);
    const clockAt = (time: number) => time - new Date(time).getTimezoneOffset() * 60_000;
    const start = Date.parse(day) - 86_400_000;
    const expected: string[] = [];
    for (let time = start + 60_000, served = clockAt(start); time < start + 2 * 86_400_000; time += 60_000) {
      let due = false;
      for (; served < clockAt(time); served += 60_000) due ||= wanted(new Date(served + 60_000));
      if (minutes && hours ? due : wanted(new Date(clockAt(time))))
        expected.push(new Date(time).toISOString().slice(0, 16));
    }
    const cron = `${minutes ?? '*/30'} ${hours ?? '*'} * * *`;
    expect(runs(zone, cron, new Date(start).toISOString(), expected.length)).toEqual(expected);
  });
  fc.assert(property, { seed: 3, numRuns: 60 });
});
