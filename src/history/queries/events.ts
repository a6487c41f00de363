// Queries for events. Each reads one short page, so that a slow reader never holds the database.
import type { Location } from '../../spec/geometry.js';
import { InputError } from '../../text/refusal.js';
import type { Device } from '../devices.js';
import { type Event, eventSql, isoTime } from '../event.js';
import type { Database } from '../store/database.js';
import { LAST_EVENT_ID } from '../store/day-counts.js';
import { type EventKey, type PageScope, pagesOf } from './event-pages.js';
import {
  ACKNOWLEDGED_EVENT,
  type Devices,
  deviceList,
  type EventFilter,
  filterCondition,
  planScope,
} from './event-scope.js';

/** It says whose error it is, so that an import of it can keep devices apart. */
export interface DeviceEvent extends Event {
  readonly device: string;
  readonly backend: Device['backend'];
}

export const PAGE_EVENTS = 1000;
/** Clocks differ by this much. */
export const SKEW_MS = 600_000;

type Stored = [
  ...[id: number, time: number | null, slice: number, bank: number, subbank: number, row: number, onSpare: number],
  ...[Event['raw'], Event['foundBy'], Event['action'], Event['spare'], Event['displaced'], Event['reset']],
  ...[acknowledgedEvent: number, device: number, matches?: number],
];

const COLUMNS = `${eventSql()}, ${ACKNOWLEDGED_EVENT}, device`;

/** Pages of events: the newest first, and the undated last. */
export function* eventPages(
  database: Database,
  devices: Devices,
  filter: EventFilter = {},
  limit = Number.POSITIVE_INFINITY,
): Generator<DeviceEvent[]> {
  const query = { ...pageScope(database, devices, filter), columns: COLUMNS, pageEvents: PAGE_EVENTS, keyOf };
  const toEvent = eventReader(devices);
  for (const page of pagesOf(database, query, limit)) yield page.map(toEvent);
}

export function pageScope(database: Database, devices: Devices, filter: EventFilter): PageScope {
  const { sources, rest } = planScope(database, devices, filter);
  return { sources: sources.map((source) => `${source} AND ${rest}`), since: filter.since, until: filter.until };
}

export function listEvents(database: Database, devices: Devices, filter?: EventFilter, limit?: number): DeviceEvent[] {
  return [...eventPages(database, devices, filter, limit)].flat();
}

/**
 * The same in short steps, for a caller that has other work: a step reads a page of events, however few of them match.
 * With `before`, it goes on from the event of that id.
 */
export function* searchEvents(
  database: Database,
  devices: Devices,
  filter: EventFilter & { readonly before?: number },
  limit: number,
): Generator<void, DeviceEvent[]> {
  const { sources, rest } = planScope(database, devices, filter);
  const before = filter.before === undefined ? undefined : findKey(database, filter.before);
  const scope = { sources, before, since: filter.since, until: filter.until };
  const pageEvents = rest === 'true' ? limit : PAGE_EVENTS;
  const query = { ...scope, columns: `${COLUMNS}, ${rest}`, pageEvents, keyOf };
  const found: Stored[] = [];
  for (const page of pagesOf(database, query, Number.POSITIVE_INFINITY)) {
    if (found.push(...page.filter((stored) => stored.at(-1))) >= limit) break;
    yield;
  }
  return found.slice(0, limit).map(eventReader(devices));
}

function findKey(database: Database, id: number): EventKey {
  const key = database.prepare<[number], EventKey>('SELECT id, time FROM events WHERE id = ?').get(id);
  if (key) return key;
  throw new InputError(`before: event ${id} is not stored, or was pruned: start again from the newest`);
}

/** For following: the matching events among the next page of ids after `id`, oldest first, and the id to go on from. */
export function eventsAfter(
  database: Database,
  devices: Devices,
  filter: EventFilter,
  id: number,
): { events: DeviceEvent[]; next: number } {
  const next = Math.min(id + PAGE_EVENTS, lastEventId(database));
  const query = database.prepare<[object], Stored>(`
    SELECT ${COLUMNS} FROM events AS e NOT INDEXED
    WHERE id > @id AND id <= @next AND ${filterCondition(devices, filter)}
      AND (@since IS NULL OR time >= @since) AND (@until IS NULL OR time <= @until)
    ORDER BY id`);
  const events = query.raw().all({ id, next, since: filter.since ?? null, until: filter.until ?? null });
  return { events: events.map(eventReader(devices)), next };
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

function keyOf([id, time]: Stored): EventKey {
  return { id, time };
}

function eventReader(devices: Devices): (stored: Stored) => DeviceEvent {
  const byId = new Map(deviceList(devices).map((device) => [device.id, device]));
  return (stored) => {
    const [id, time, slice, bank, subbank, row, onSpare, raw, foundBy, action, spare, displaced, reset, seen] = stored;
    const { name, backend } = byId.get(stored[14]) as Device;
    // biome-ignore format: the same order as the columns
    return {
      id, time: isoTime(time), slice, bank, subbank, row, onSpare: onSpare === 1,
      raw, foundBy, action, spare, displaced, reset, acknowledged: id <= seen, device: name, backend,
    };
  };
}
