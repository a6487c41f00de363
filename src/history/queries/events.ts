// Queries for events. Each reads one short page, so that a slow reader never holds the database.
import { type Location, SUBBANKS } from '../../spec/geometry.js';
import { checkChoice } from '../../text/refusal.js';
import { checkLocation, type Device } from '../devices.js';
import { ACTIONS, type Event, isoTime } from '../event.js';
import type { Database } from '../store/database.js';
import { LAST_EVENT_ID } from '../store/day-counts.js';
import { type PageScope, pagesOf } from './event-pages.js';

export interface EventFilter extends Partial<Location> {
  /** Milliseconds since 1970. Both ends count, and either leaves out undated events. */
  readonly since?: number;
  readonly until?: number;
  /** With true, only errors in a spare. */
  readonly onSpare?: boolean;
  readonly action?: Event['action'];
  /** With true, only those since their row was last acknowledged. */
  readonly unacknowledged?: boolean;
}

export const PAGE_EVENTS = 1000;
/** Clocks differ by this much. */
export const SKEW_MS = 600_000;

type Stored = [
  ...[id: number, time: number | null, slice: number, bank: number, subbank: number, row: number, onSpare: number],
  ...[Event['raw'], Event['foundBy'], Event['action'], Event['spare'], Event['displaced'], Event['reset']],
  acknowledgedEvent: number,
];

export const ACKNOWLEDGED_EVENT = `(
  SELECT acknowledged_event FROM row_counts AS c
  WHERE (c.device, c.slice, c.bank, c.subbank, c.row) = (e.device, e.slice, e.bank, e.subbank, e.row))`;

const COLUMNS = `
  id, time, slice, bank, subbank, row, on_spare, raw, found_by, action, spare, displaced, reset, ${ACKNOWLEDGED_EVENT}`;

/** Pages of events: the newest first, and the undated last. */
export function* eventPages(
  database: Database,
  device: Device,
  filter: EventFilter = {},
  limit = Number.POSITIVE_INFINITY,
): Generator<Event[]> {
  const keyOf = ([id, time]: Stored): { id: number; time: number | null } => ({ id, time });
  const query = { ...pageScope(device, filter), columns: COLUMNS, pageEvents: PAGE_EVENTS, keyOf };
  for (const page of pagesOf(database, query, limit)) yield page.map(toEvent);
}

export function pageScope(device: Device, filter: EventFilter): PageScope {
  const index = filter.row === undefined ? 'events_by_subbank' : 'events_by_row';
  return { condition: filterCondition(device, filter), index, since: filter.since, until: filter.until };
}

export function listEvents(database: Database, device: Device, filter?: EventFilter, limit?: number): Event[] {
  return [...eventPages(database, device, filter, limit)].flat();
}

/** For following: the matching events among the next page of ids after `id`, oldest first, and the id to go on from. */
export function eventsAfter(
  database: Database,
  device: Device,
  filter: EventFilter,
  id: number,
): { events: Event[]; next: number } {
  const next = Math.min(id + PAGE_EVENTS, lastEventId(database));
  const query = database.prepare<[object], Stored>(`
    SELECT ${COLUMNS} FROM events AS e NOT INDEXED
    WHERE id > @id AND id <= @next AND ${filterCondition(device, filter)}
      AND (@since IS NULL OR time >= @since) AND (@until IS NULL OR time <= @until)
    ORDER BY id`);
  const events = query.raw().all({ id, next, since: filter.since ?? null, until: filter.until ?? null });
  return { events: events.map(toEvent), next };
}

/** `stored`, the latest time of an error in a place, unless a wrong clock put it in the future: then the latest past one. */
export function lastErrorTime(
  database: Database,
  device: Device,
  place: Partial<Location>,
  stored: number | null,
): number | null {
  const until = Date.now() + SKEW_MS;
  if (stored === null || stored <= until) return stored;
  const time = listEvents(database, device, { ...place, until }, 1).at(0)?.time;
  return time ? Date.parse(time) : null;
}

/** The last id given out, on any device. Ids are never used twice. */
export function lastEventId(database: Database): number {
  return database.prepare(`SELECT ${LAST_EVENT_ID}`).pluck().get() as number;
}

/**
 * SQL for a part of a device, made of checked integers only. It spells out every sub-bank, so that SQLite walks
 * each one's stretch of the index from its newest end and stops early.
 */
export function placeCondition(device: Device, place: Partial<Location>): string {
  checkLocation(place, device);
  const among = (given: number | undefined, count: number): string =>
    given === undefined ? `IN (${Array.from({ length: count }, (_, value) => value).join(', ')})` : `= ${given}`;
  return [
    `device = ${device.id}`,
    `slice ${among(place.slice, device.slices)}`,
    `bank ${among(place.bank, device.banks)}`,
    `subbank ${among(place.subbank, SUBBANKS)}`,
    ...(place.row === undefined ? [] : [`row = ${place.row}`]),
  ].join(' AND ');
}

/** SQL for all of a filter but its times, on `events AS e`. */
export function filterCondition(device: Device, filter: EventFilter): string {
  const { onSpare, action, unacknowledged } = filter;
  // No index has these, so the counts rule out the sub-banks that cannot match, without their events being read.
  const somewhere = (table: string, condition: string): string =>
    `(+slice, +bank, +subbank) IN (SELECT slice, bank, subbank FROM ${table} WHERE device = ${device.id} AND ${condition})`;
  return [
    placeCondition(device, filter),
    ...(onSpare ? [somewhere('spares', 'errors > 0'), 'on_spare = 1'] : []),
    ...(action === undefined ? [] : [`action = '${checkChoice('action', action, ACTIONS)}'`]),
    ...(unacknowledged ? [somewhere('row_counts', 'count > acknowledged'), `e.id > ${ACKNOWLEDGED_EVENT}`] : []),
  ].join(' AND ');
}

function toEvent(stored: Stored): Event {
  const [id, time, slice, bank, subbank, row, onSpare, raw, foundBy, action, spare, displaced, reset, seen] = stored;
  // biome-ignore format: the same order as the columns
  return {
    id, time: isoTime(time), slice, bank, subbank, row, onSpare: onSpare === 1,
    raw, foundBy, action, spare, displaced, reset, acknowledged: id <= seen,
  };
}
