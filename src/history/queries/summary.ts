// Totals by day and by sub-bank. They include pruned errors, and so always agree with `status` and `rows`.

import type { Device, SubbankLocation } from '../devices.js';
import type { Database } from '../store/database.js';
import { EVENT_DAY } from '../store/day-counts.js';
import { dayOf } from '../store/journal.js';
import { type EventFilter, placeCondition } from './events.js';

interface DayErrors {
  /** YYYY-MM-DD in UTC, or `undated`. */
  readonly day: string;
  readonly errors: number;
}

interface SubbankErrors extends SubbankLocation {
  readonly errors: number;
}

const [FIRST_TIME, LAST_TIME] = [Date.parse('0000-01-01'), Date.parse('9999-12-31')];

/** The days with errors, the oldest first and `undated` last. `since` and `until` take in their whole days. */
export function errorsByDay(database: Database, device: Device, filter: EventFilter = {}): DayErrors[] {
  return totals(database, device, filter, 'day');
}

/** The sub-banks with errors, in order. `since` and `until` take in their whole days. */
export function errorsBySubbank(database: Database, device: Device, filter: EventFilter = {}): SubbankErrors[] {
  return totals(database, device, filter, 'slice, bank, subbank');
}

function totals<Total>(database: Database, device: Device, filter: EventFilter, by: string): Total[] {
  const { row, since, until } = filter;
  const place = placeCondition(device, filter);
  const ofRow = `
    SELECT day, slice, bank, subbank, count FROM pruned_counts WHERE ${place} UNION ALL
    SELECT ${EVENT_DAY}, slice, bank, subbank, 1 FROM events INDEXED BY events_by_row WHERE ${place}`;
  const query = database.prepare<[object], Total>(`
    SELECT ${by}, sum(count) AS errors
    FROM (${row === undefined ? `SELECT * FROM daily_errors WHERE ${place}` : ofRow})
    ${since === undefined && until === undefined ? '' : 'WHERE day BETWEEN @first AND @last'}
    GROUP BY ${by} HAVING errors > 0 ORDER BY ${by}`);
  return query.all({ first: nearestDay(since ?? FIRST_TIME), last: nearestDay(until ?? LAST_TIME) });
}

/** Days sort as text only while the year has four digits. */
function nearestDay(time: number): string {
  return dayOf(Math.min(Math.max(time, FIRST_TIME), LAST_TIME));
}
