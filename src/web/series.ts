// Turns the daemon's counts into the bars of the chart.
import type { Day, Recent, Status } from './answers.js';
import { clockOf, DAY, dateOf, grouped, HOUR, MINUTE, plural } from './wording.js';

export const RANGES = ['Hour', 'Day', 'Month', 'Year', 'All'] as const;
export type Range = (typeof RANGES)[number];

export interface Bar {
  readonly start: number;
  /** The start of the next. */
  readonly end: number;
  readonly errors: number;
}

export interface Series {
  readonly unit: Unit;
  readonly bars: readonly Bar[];
  readonly caption: string;
}

export type Unit = 'minute' | 'hour' | 'day' | 'week' | 'month' | 'year';

const WEEK = 7 * DAY;
const MIN_DAYS = 7;
/** The finest unit that has no more bars than this is used. */
const MAX_BARS = 130;
const RANGE_DAYS = { Month: 30, Year: 365 };

/** The start of the unit that holds a time, and of the one after it. Weeks start on Monday. */
function spanAround(time: number, unit: 'day' | 'week' | 'month' | 'year'): [number, number] {
  const date = new Date(Math.floor(time / DAY) * DAY);
  if (unit === 'day') return [date.getTime(), date.getTime() + DAY];
  if (unit === 'week') {
    const monday = date.getTime() - ((date.getUTCDay() + 6) % 7) * DAY;
    return [monday, monday + WEEK];
  }
  const start = date.setUTCMonth(unit === 'year' ? 0 : date.getUTCMonth(), 1);
  return [start, date.setUTCMonth(date.getUTCMonth() + (unit === 'year' ? 12 : 1))];
}

export function recentSeries(range: 'Hour' | 'Day', { spans, pruned }: Recent): Series {
  const [unit, step, words] =
    range === 'Hour' ? (['minute', MINUTE, 'hour'] as const) : (['hour', HOUR, '24 hours'] as const);
  const bars = spans.map(({ start, errors }) => ({ start: Date.parse(start), end: Date.parse(start) + step, errors }));
  const counted = `${plural(sum(bars), 'error')} in the last ${words}, by ${unit}.`;
  const left = `Not drawn: ${plural(pruned, 'pruned error')} of the same days, whose times are gone. Month has them.`;
  return { unit, bars, caption: pruned > 0 ? `At least ${counted} ${left}` : counted };
}

export function lastDaysSeries(range: 'Month' | 'Year', days: readonly Day[], now: number): Series {
  const length = RANGE_DAYS[range];
  return daySeries(days, now - (length - 1) * DAY, now, 'day', `in the last ${length} days`);
}

/** From the first day with errors to the last, or to `end` if that is later. */
export function wholeSeries(days: readonly Day[], end?: number): Series {
  const times = datedDays(days).map(([time]) => time);
  const last = Math.max(times.at(-1) ?? end ?? Date.now(), end ?? Number.NEGATIVE_INFINITY);
  const first = Math.min(times[0] ?? last, last - (MIN_DAYS - 1) * DAY);
  const fits = (unitDays: number): boolean => last - first < MAX_BARS * unitDays * DAY;
  const unit = fits(1) ? 'day' : fits(7) ? 'week' : fits(30) ? 'month' : 'year';
  return daySeries(days, first, last, unit, 'in all');
}

function daySeries(
  days: readonly Day[],
  first: number,
  last: number,
  unit: 'day' | 'week' | 'month' | 'year',
  words: string,
): Series {
  const errors = new Map<number, number>();
  for (const [time, count] of datedDays(days)) {
    const [start] = spanAround(time, unit);
    errors.set(start, (errors.get(start) ?? 0) + count);
  }
  const bars: Bar[] = [];
  for (let [start, end] = spanAround(first, unit); start <= last; [start, end] = spanAround(end, unit)) {
    bars.push({ start, end, errors: errors.get(start) ?? 0 });
  }
  const undated = sum(days.filter(({ day }) => day === 'undated'));
  const left = undated > 0 ? ` Not drawn: ${grouped(undated)} undated.` : '';
  return { unit, bars, caption: `${plural(sum(bars), 'error')} ${words}, by ${unit}.${left}` };
}

/** The shortest range that has the whole history, or the last hour if all errors are of today and still coming. */
export function fittingRange(days: readonly Day[], { lastError }: Pick<Status, 'lastError'>, now: number): Range {
  if (lastError === null) return days.length === 0 ? 'Hour' : 'All';
  const [[first] = [now]] = datedDays(days);
  if (now - first < DAY) return now - Date.parse(lastError) < HOUR - MINUTE ? 'Hour' : 'Day';
  return (['Month', 'Year'] as const).find((range) => now - first < RANGE_DAYS[range] * DAY) ?? 'All';
}

/** The errors of the last 30 days, today included, and of the 30 before those. */
export function monthOnMonth(days: readonly Day[], now: number): { last: number; before: number } {
  const monthTo = (end: number): number => sum(lastDaysSeries('Month', days, end).bars);
  return { last: monthTo(now), before: monthTo(now - RANGE_DAYS.Month * DAY) };
}

export function labelOf({ start }: Pick<Bar, 'start'>, unit: Unit): string {
  if (unit === 'minute' || unit === 'hour') return `${dateOf(start)} ${clockOf(start, 'minute')}`;
  if (unit === 'week') return `week of ${dateOf(start)}`;
  return dateOf(start).slice(0, { day: undefined, month: -3, year: -6 }[unit]);
}

/** A bar's time as the history's filter takes it. */
export function filterOf({ start, end }: Bar): { since: string; until: string } {
  if (end - start >= DAY) return { since: dateOf(start), until: dateOf(end - 1) };
  return { since: `${dateOf(start)}T${clockOf(start, 'minute')}`, until: `${dateOf(start)}T${clockOf(end - 1)}.999` };
}

function datedDays(days: readonly Day[]): [time: number, errors: number][] {
  return days.flatMap(({ day, errors }) => (Number.isNaN(Date.parse(day)) ? [] : [[Date.parse(day), errors]]));
}

function sum(items: readonly { readonly errors: number }[]): number {
  return items.reduce((all, { errors }) => all + errors, 0);
}
