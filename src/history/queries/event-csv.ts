// Events as lines of CSV. SQLite writes them, which takes a third of the time of handing over each value.

import type { Device } from '../devices.js';
import type { Database } from '../store/database.js';
import { pagesOf } from './event-pages.js';
import { ACKNOWLEDGED_EVENT, type EventFilter, pageScope } from './events.js';

const PAGE_LINES = 4000;

// biome-ignore format: one list
export const CSV_COLUMNS = [
  'id', 'time', 'slice', 'bank', 'subbank', 'row', 'onSpare', 'raw', 'foundBy', 'action', 'spare', 'displaced', 'reset',
  'acknowledged',
];

/** Pages of lines with those columns, none of which ever needs quotes. */
export function csvPages(database: Database, device: Device, filter: EventFilter, limit: number): Generator<string[]> {
  const columns = lineSql(database, device);
  return pagesOf(database, { ...pageScope(device, filter), columns, pageEvents: PAGE_LINES, keyOf }, limit);
}

/** The lines of these events, in this order. */
export function csvLines(database: Database, device: Device, ids: readonly number[]): string[] {
  const query = database.prepare<[string], string>(`
    SELECT ${lineSql(database, device)}
    FROM (SELECT key, value FROM json_each(?)) CROSS JOIN events AS e ON id = value ORDER BY key`);
  return query.pluck().all(JSON.stringify(ids));
}

function lineSql(database: Database, device: Device): string {
  const newest = database.prepare('SELECT ifnull(max(acknowledged_event), 0) FROM row_counts WHERE device = ?').pluck();
  return `concat_ws(',',
    id, ifnull(strftime('%Y-%m-%dT%H:%M:%fZ', time / 1000.0, 'unixepoch'), ''), slice, bank, subbank, row,
    iif(on_spare, 'true', 'false'), ifnull(raw, ''), found_by, action, ifnull(spare, ''), ifnull(displaced, ''),
    ifnull(reset, ''), iif(id <= ${newest.get(device.id)} AND id <= ${ACKNOWLEDGED_EVENT}, 'true', 'false'))`;
}

function keyOf(line: string): { id: number; time: number | null } {
  const [id, time] = line.split(',', 2);
  return { id: Number(id), time: time ? Date.parse(time) : null };
}
