// The calendar of the totals: UTC days, ISO 8601 weeks, and months.

export const PERIODS = ['day', 'week', 'month'] as const;
export type Period = (typeof PERIODS)[number];

const DAY_MS = 86_400_000;
const WEEK_MS = 7 * DAY_MS;
const [FIRST_TIME, LAST_TIME] = [Date.parse('0000-01-01'), Date.parse('9999-12-31')];

/** SQL on a column `day`, for the whole days from `since` to `until`. Either leaves out `undated`. */
export function dayCondition({ since, until }: { since?: number; until?: number }): string {
  if (since === undefined && until === undefined) return 'true';
  return `day BETWEEN '${nearestDay(since ?? FIRST_TIME)}' AND '${nearestDay(until ?? LAST_TIME)}'`;
}

/** Days sort as text only while the year has four digits. */
export function nearestDay(time: number): string {
  return new Date(Math.min(Math.max(time, FIRST_TIME), LAST_TIME)).toISOString().split('T')[0];
}

/** As in `2026-03-01`, `2026-W09` or `2026-03`. `undated` stays as it is. */
export function periodOf(day: string, period: Period): string {
  const time = Date.parse(day);
  if (period === 'day' || Number.isNaN(time)) return day;
  if (period === 'month') return day.slice(0, -3);
  // A week starts on Monday, and belongs to the year of its Thursday. 1 January 1970 was a Thursday.
  const thursday = Math.floor((time + 3 * DAY_MS) / WEEK_MS) * WEEK_MS;
  const year = nearestDay(thursday).slice(0, 4);
  const week = Math.floor((thursday - Date.parse(`${year}-01-01`)) / WEEK_MS) + 1;
  return `${year}-W${String(week).padStart(2, '0')}`;
}

/** Every week or month from `first` to `last`, so that one with no errors can be shown. */
export function periodsBetween(first: string, last: string, period: Period): string[] {
  const periods = new Set<string>();
  for (let time = Date.parse(`${first.slice(0, 4)}-01-01`); time <= LAST_TIME; time += WEEK_MS) {
    const each = periodOf(nearestDay(time), period);
    if (each > last) break;
    if (each >= first) periods.add(each);
  }
  return [...periods];
}
