// Events as lines of CSV. SQLite writes them, which takes a third of the time of handing over each value.

import type { Device } from '../devices.js';
import type { Database } from '../store/database.js';
import { pagesOf } from './event-pages.js';
import { ACKNOWLEDGED_EVENT, type EventFilter, pageScope } from './events.js';

const PAGE_LINES = 4000;

/** Pages of lines with the fields of `Event`, in its order, none of which ever needs quotes. */
export function csvPages(database: Database, device: Device, filter: EventFilter, limit: number): Generator<string[]> {
  const newest = database.prepare('SELECT ifnull(max(acknowledged_event), 0) FROM row_counts WHERE device = ?').pluck();
  const columns = `concat_ws(',',
    id, ifnull(strftime('%Y-%m-%dT%H:%M:%fZ', time / 1000.0, 'unixepoch'), ''), slice, bank, subbank, row,
    iif(on_spare, 'true', 'false'), ifnull(raw, ''), found_by, action, ifnull(spare, ''), ifnull(displaced, ''),
    ifnull(reset, ''), iif(id <= ${newest.get(device.id)} AND id <= ${ACKNOWLEDGED_EVENT}, 'true', 'false'))`;
  return pagesOf(database, { ...pageScope(device, filter), columns, pageEvents: PAGE_LINES, keyOf }, limit);
}

function keyOf(line: string): { id: number; time: number | null } {
  const [id, time] = line.split(',', 2);
  return { id: Number(id), time: time ? Date.parse(time) : null };
}
