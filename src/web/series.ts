// Turns events or daily totals into the bars of the chart.
import type { Day, ParityEvent, Status } from './answers.js';
import { clockOf, DAY, dateOf, grouped, HOUR, MINUTE, plural } from './wording.js';

export const RANGES = ['Hour', 'Day', 'Month', 'Year', 'All'] as const;
export type Range = (typeof RANGES)[number];

export interface Series {
  /** The width of a bar, in milliseconds. */
  readonly step: number;
  readonly bars: readonly { readonly start: number; readonly errors: number }[];
  readonly caption: string;
}

type Point = readonly [time: number, errors: number];

/** The longest answer that the API gives. */
const MOST_EVENTS = 1000;
const MOST_BARS = 365;
const FEWEST_DAYS = 7;

// biome-ignore format: one short table
const RATE_UNITS = [['s', 1000], ['min', MINUTE], ['h', HOUR], ['day', DAY], ['year', 365 * DAY]] as const;

const SHAPES = {
  Hour: { step: MINUTE, length: 60, words: 'in the last hour, by minute' },
  Day: { step: HOUR, length: 24, words: 'in the last 24 hours, by hour' },
  Month: { step: DAY, length: 30, words: 'in the last 30 days, by day' },
  Year: { step: DAY, length: MOST_BARS, words: 'in the last 365 days, by day' },
};

/** The history keeps totals by day. Anything finer is counted here, from events. */
export function routeOf(range: Range): string {
  if (range === 'Hour' || range === 'Day') return `events?since=1${range === 'Hour' ? 'h' : 'd'}&limit=${MOST_EVENTS}`;
  return 'days';
}

export function seriesOf(range: Range, answer: readonly (Day | ParityEvent)[], now: number): Series {
  const points = pointsOf(answer);
  const end = range === 'All' ? Math.max(now, points.at(-1)?.[0] ?? now) : now;
  const { step, length, words } = range === 'All' ? wholeShape(points[0]?.[0] ?? now, end) : SHAPES[range];
  const grain = Math.min(step, DAY);
  const first = Math.floor(end / grain) * grain + grain - length * step;
  const bars = Array.from({ length }, (_, index) => ({ start: first + index * step, errors: 0 }));
  for (const [time, errors] of points) {
    const bar = bars[Math.floor((time - first) / step)];
    if (bar) bar.errors += errors;
  }
  const total = plural(sum(bars), 'error');
  const oldest = points[points.length - 1]?.[0];
  if (step < DAY && answer.length === MOST_EVENTS && oldest >= first) {
    const cut = `Only the newest ${grouped(MOST_EVENTS)} events are drawn, back to ${clockOf(oldest)}`;
    return { step, bars, caption: `At least ${total} ${words}. ${cut}; Month counts them all.` };
  }
  const undated = sum(answer.filter((item): item is Day => 'day' in item && item.day === 'undated'));
  return { step, bars, caption: `${total} ${words}.${undated > 0 ? ` Not drawn: ${grouped(undated)} undated.` : ''}` };
}

/** The shortest range that has the whole history, or the last hour if all errors are of today and still coming. */
export function fittingRange(days: readonly Day[], { lastError }: Status, now: number): Range {
  if (lastError === null) return days.length === 0 ? 'Hour' : 'All';
  const [[first] = [now]] = pointsOf(days);
  if (now - first < DAY) return now - Date.parse(lastError) < HOUR - MINUTE ? 'Hour' : 'Day';
  return (['Month', 'Year'] as const).find((range) => now - first < SHAPES[range].length * DAY) ?? 'All';
}

/** How fast errors have arrived, from the oldest of these events until now. One event gives no rate. */
export function rateOf(events: readonly ParityEvent[], now: number): { text: string; events: number } | null {
  const times = pointsOf(events).flatMap(([time]) => (time <= now + MINUTE ? time : []));
  if (times.length < 2) return null;
  const perMs = (times.length - 1) / Math.max(now - Math.min(...times), 1000);
  const [unit, span] = RATE_UNITS.find(([, span]) => perMs * span >= 1) ?? RATE_UNITS[RATE_UNITS.length - 1];
  return { text: `${Number((perMs * span).toPrecision(2))}/${unit}`, events: times.length };
}

export function labelOf(start: number, step: number): string {
  if (step < DAY) return `${dateOf(start)} ${clockOf(start, 'minute')}`;
  return step === DAY ? dateOf(start) : `${dateOf(start)} to ${dateOf(start + step - DAY)}`;
}

function pointsOf(answer: readonly (Day | ParityEvent)[]): Point[] {
  return answer
    .map((item): Point => ('day' in item ? [Date.parse(item.day), item.errors] : [Date.parse(item.time ?? ''), 1]))
    .filter(([time]) => !Number.isNaN(time));
}

function wholeShape(first: number, end: number): (typeof SHAPES)['Year'] {
  const days = Math.max(Math.floor((end - first) / DAY) + 1, FEWEST_DAYS);
  const perBar = Math.ceil(days / MOST_BARS);
  const words = `in all, ${perBar === 1 ? 'by day' : `${perBar} days to a bar`}`;
  return { step: perBar * DAY, length: Math.ceil(days / perBar), words };
}

function sum(items: readonly { readonly errors: number }[]): number {
  return items.reduce((all, { errors }) => all + errors, 0);
}
