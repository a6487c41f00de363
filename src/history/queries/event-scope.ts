// Turns a filter into SQL that an index serves. All of it is made of checked integers and fixed words.
import { type Location, SUBBANKS } from '../../spec/geometry.js';
import { checkChoice } from '../../text/refusal.js';
import { checkLocation, type Device } from '../devices.js';
import { ACTIONS, type Event } from '../event.js';
import type { Database } from '../store/database.js';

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

export type Devices = Device | readonly Device[];

export interface EventScope {
  /** Each is SQL of the form `events AS e … WHERE …`, and no event is in two. They ignore the filter's times. */
  readonly sources: readonly string[];
  /** What the indexes cannot tell, and must be asked of each event in the sources. */
  readonly rest: string;
}

export const ACKNOWLEDGED_EVENT = `(
  SELECT acknowledged_event FROM row_counts AS c
  WHERE (c.device, c.slice, c.bank, c.subbank, c.row) = (e.device, e.slice, e.bank, e.subbank, e.row))`;

/** Up to so many unacknowledged errors in a sub-bank are fetched row by row, since a search might pass millions first. */
const FEW_UNACKNOWLEDGED = 200;

export function deviceList(devices: Devices): readonly Device[] {
  return 'id' in devices ? [devices] : devices;
}

/**
 * SQL for a part of these devices. It spells out every sub-bank, so that SQLite walks each one's stretch of an index
 * from its newest end and stops early. The part must exist on the largest of them.
 */
export function placeCondition(devices: Devices, place: Partial<Location>): string {
  const all = deviceList(devices);
  const [slices, banks] = (['slices', 'banks'] as const).map((size) => Math.max(...all.map((each) => each[size])));
  checkLocation(place, { ...all[0], slices, banks });
  const among = (given: number | undefined, count: number): string =>
    given === undefined ? `IN (${Array.from({ length: count }, (_, value) => value).join(', ')})` : `= ${given}`;
  return [
    `device IN (${all.map(({ id }) => id).join(', ')})`,
    `slice ${among(place.slice, slices)}`,
    `bank ${among(place.bank, banks)}`,
    `subbank ${among(place.subbank, SUBBANKS)}`,
    ...(place.row === undefined ? [] : [`row = ${place.row}`]),
  ].join(' AND ');
}

/** SQL to follow FROM, for the events of a place. Add conditions with AND; one on the time is served by the index. */
export function eventsIn(devices: Devices, place: Partial<Location>): string {
  const { slice, bank, subbank, row } = place;
  if (row === undefined) return eventsByOutcome(devices, { slice, bank, subbank });
  return `events AS e INDEXED BY events_by_row WHERE ${placeCondition(devices, place)}`;
}

function eventsByOutcome(devices: Devices, filter: EventFilter): string {
  const place = placeCondition(devices, { ...filter, row: undefined });
  return `events AS e INDEXED BY events_by_outcome WHERE ${place} AND ${outcomeCondition(filter)}`;
}

/** It spells out the outcomes too, for the same reason as `placeCondition`. */
export function outcomeCondition({ onSpare, action }: EventFilter, actionColumn = 'action'): string {
  const actions = action === undefined ? ACTIONS : [checkChoice('action', action, ACTIONS)];
  return `on_spare IN (${onSpare ? '1' : '0, 1'}) AND ${actionColumn} IN ('${actions.join("', '")}')`;
}

/** SQL for all of a filter but its times, on `events AS e`. */
export function filterCondition(devices: Devices, filter: EventFilter): string {
  const unseen = filter.unacknowledged ? ` AND e.id > ${ACKNOWLEDGED_EVENT}` : '';
  return `${placeCondition(devices, filter)} AND ${outcomeCondition(filter)}${unseen}`;
}

/** Chooses how to find a filter's events. It holds for the history as it is now. */
export function planScope(database: Database, devices: Devices, filter: EventFilter): EventScope {
  const scope = indexedScope(database, devices, filter);
  if (!filter.unacknowledged) return scope;
  const { ids, crowded } = findUnacknowledged(database, devices, filter);
  // The plus signs keep SQLite from giving up the index's order for this list.
  const inCrowded = `(+device, +slice, +bank, +subbank) IN (VALUES ${crowded.map((key) => `(${key})`).join(', ')})`;
  const listed = `events AS e NOT INDEXED WHERE id IN (${ids.join(', ')}) AND ${outcomeCondition(filter)}`;
  return {
    sources: [
      ...(crowded.length > 0 ? scope.sources.map((source) => `${source} AND ${inCrowded}`) : []),
      ...(ids.length > 0 ? [listed] : []),
    ],
    rest: `${scope.rest} AND e.id > ${ACKNOWLEDGED_EVENT}`,
  };
}

/** No index has both the row and the outcome, so this takes the one with fewer events to pass. */
function indexedScope(database: Database, devices: Devices, filter: EventFilter): EventScope {
  const { row, onSpare, action } = filter;
  const byOutcome = eventsByOutcome(devices, filter);
  if (row === undefined) return { sources: [byOutcome], rest: 'true' };
  const byRow = eventsIn(devices, filter);
  if (!onSpare && action === undefined) return { sources: [byRow], rest: 'true' };
  const sample = (source: string): number =>
    database.prepare(`SELECT count(*) FROM (SELECT 1 FROM ${source} LIMIT 100000)`).pluck().get() as number;
  return sample(byRow) <= sample(byOutcome)
    ? { sources: [byRow], rest: outcomeCondition(filter) }
    : { sources: [byOutcome], rest: `row = ${row}` };
}

/** The unacknowledged events of the sub-banks that have few, and the keys of the sub-banks that have many. */
function findUnacknowledged(
  database: Database,
  devices: Devices,
  place: Partial<Location>,
): { ids: number[]; crowded: string[] } {
  const subbanks = database.prepare<[], { key: string; errors: number }>(`
    SELECT concat_ws(', ', device, slice, bank, subbank) AS key, sum(min(count - acknowledged, count - pruned)) AS errors
    FROM row_counts WHERE ${placeCondition(devices, place)} AND count > acknowledged
    GROUP BY device, slice, bank, subbank`);
  const newest = database.prepare<number[], number>(`
    SELECT id FROM events INDEXED BY events_by_row
    WHERE (device, slice, bank, subbank, row) = (?, ?, ?, ?, ?) AND id > ? ORDER BY time DESC LIMIT ?`);
  const found: ReturnType<typeof findUnacknowledged> = { ids: [], crowded: [] };
  for (const { key, errors } of subbanks.all()) {
    if (errors > FEW_UNACKNOWLEDGED) {
      found.crowded.push(key);
      continue;
    }
    const rows = database.prepare<[], number[]>(`
      SELECT device, slice, bank, subbank, row, acknowledged_event, count - acknowledged FROM row_counts
      WHERE (device, slice, bank, subbank) = (${key}) AND row = ${place.row ?? 'row'}
        AND count > max(acknowledged, pruned)`);
    for (const row of rows.raw().all()) found.ids.push(...newest.pluck().all(...row));
  }
  return found;
}
