// Spans and moments, as people type them.
import { InputError, quote } from '../text/refusal.js';

const DAY = 86_400_000;
// biome-ignore format: one short table
const UNITS = new Map(Object.entries({
  ns: 1e-6, us: 1e-3, ms: 1, s: 1000, m: 60_000, min: 60_000, h: 3_600_000, d: DAY, w: 7 * DAY, y: 365 * DAY,
}));
const LONGEST_TEXT = 64;
const MAX_YEARS = 1000;

const SPAN = /^(\d+(\.\d+)? ?[a-z]+ ?)+$/;
const SPAN_PART = /([\d.]+) ?([a-z]+)/g;
const RATE = /^(\d+(?:\.\d+)?) ?\/ ?(.+)$/;
const MOMENT = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(?::(\d\d)(?:[.,](\d+))?)? ?(Z|UTC|[+-]\d\d(?::?\d\d)?)?)?$/i;

/** Gives the milliseconds in a span such as `2h`, `1.5d` or `1h30m`. A year is 365 days. */
export function parseSpan(text: string): number {
  const span = spanOf(text.trim());
  if (Number.isNaN(span)) {
    throw new InputError(
      `${quote(text)} is no span of time: use a number and ns, us, ms, s, m, h, d, w or y, as in 2h`,
    );
  }
  return span;
}

/** Reads a rate such as `10/1m`, `10/m` or `0.5/s`. Null if the text is not a number, a slash and a span. */
export function parseRate(text: string): { count: number; spanMs: number } | null {
  const [, count, span] = RATE.exec(text.trim()) ?? [];
  return span ? { count: Number(count), spanMs: parseSpan(/^[a-z]/.test(span) ? `1${span}` : span) } : null;
}

/**
 * Gives the milliseconds since 1970 of an ISO date or time, or of a span before `now`. A time with no zone is local,
 * or with `zone` in UTC. `edge` says which end of the day a bare date stands for.
 */
export function parseMoment(text: string, now: number, edge: 'start' | 'end', zone?: 'UTC'): number {
  const parts = text.length > LONGEST_TEXT ? null : MOMENT.exec(text.trim());
  const moment = parts ? momentOf(parts, edge, zone) : Math.round(now - spanOf(text.trim()));
  if (Number.isNaN(moment)) {
    throw new InputError(`${quote(text)} is no time: use 2026-03-01, 2026-03-01T14:30Z, or a span ago such as 2h`);
  }
  return moment;
}

function spanOf(text: string): number {
  if (text.length > LONGEST_TEXT || !SPAN.test(text)) return Number.NaN;
  const parts = [...text.matchAll(SPAN_PART)];
  const span = parts.reduce((sum, [, count, unit]) => sum + Number(count) * (UNITS.get(unit) ?? Number.NaN), 0);
  if (span > MAX_YEARS * 365 * DAY) throw new InputError(`${quote(text)} is longer than the limit of ${MAX_YEARS}y`);
  return span;
}

function momentOf(parts: RegExpExecArray, edge: string, usualZone?: string): number {
  const [, date, minute, second = '00', fraction = '', zone = usualZone] = parts;
  // Date.parse would take February 30 for a day in March.
  const midnight = Date.parse(date);
  if (Number.isNaN(midnight) || !new Date(midnight).toISOString().startsWith(date)) return Number.NaN;
  if (!minute) return Date.parse(`${date}T${edge === 'start' ? '00:00:00' : '23:59:59.999'}${offsetOf(zone)}`);
  return Date.parse(`${date}T${minute}:${second}.${fraction.padEnd(3, '0').slice(0, 3)}${offsetOf(zone)}`);
}

function offsetOf(zone = ''): string {
  if (!/\d/.test(zone)) return zone && 'Z';
  return `${zone.slice(0, 3)}:${zone.length > 3 ? zone.slice(-2) : '00'}`;
}
