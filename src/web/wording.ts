// Numbers, times and places as the page writes them. Times are in UTC, as the history's days are.
import type { Place } from './answers.js';

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;
const YEAR = 365.25 * DAY;

export const grouped = new Intl.NumberFormat('en').format;
export const compact = new Intl.NumberFormat('en', { notation: 'compact' }).format;

export function plural(count: number, noun: string): string {
  return [grouped(count), count === 1 ? noun : `${noun}s`].join(' ');
}

export function hex(value: number, digits = 1): string {
  return `0x${value.toString(16).toUpperCase().padStart(digits, '0')}`;
}

export function dateOf(time: number | string): string {
  return new Date(time).toISOString().split('T')[0];
}

export function clockOf(time: number | string, precision: 'minute' | 'second' = 'second'): string {
  return new Date(time)
    .toISOString()
    .split('T')[1]
    .slice(0, precision === 'minute' ? 5 : 8);
}

export function momentOf(time: number | string | null): string {
  return time === null ? 'undated' : `${dateOf(time)} ${clockOf(time)}`;
}

/** As in "3 min ago" or "in 2 days". */
export function distance(time: string, now: number): string {
  const ahead = Date.parse(time) - now;
  const span = Math.abs(ahead);
  if (span < 2000) return ahead > 0 ? 'in a moment' : 'just now';
  return ahead > 0 ? `in ${spanOf(span)}` : `${spanOf(span)} ago`;
}

function spanOf(span: number): string {
  if (span >= 2 * YEAR) return plural(Math.floor(span / YEAR), 'year');
  if (span >= DAY) return plural(Math.floor(span / DAY), 'day');
  if (span >= HOUR) return `${Math.floor(span / HOUR)} h`;
  return span >= MINUTE ? `${Math.floor(span / MINUTE)} min` : `${Math.floor(span / 1000)} s`;
}

export function nameOf(place: Place): string {
  return [...(place.slice > 0 ? ['slice', place.slice] : []), 'bank', place.bank, 'sub-bank', place.subbank].join(' ');
}

/** A command that acts on the daemon's own state folder, ready for a shell. */
export function commandOf(words: readonly (string | number)[], stateDir?: string): string {
  const all = ['l3dpf', ...words, ...(stateDir === undefined ? [] : ['--state-dir', stateDir])].map(String);
  return all.map((word) => (/^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`)).join(' ');
}
