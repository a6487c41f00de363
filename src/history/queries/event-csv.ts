// Events as lines of CSV. SQLite writes them, which takes a third of the time of handing over each value.
import { csvLine } from '../../formats/csv.js';
import { EVENT_COLUMNS, eventSql } from '../event.js';
import type { Database } from '../store/database.js';
import { type EventKey, pagesOf } from './event-pages.js';
import { ACKNOWLEDGED_EVENT, type Devices, deviceList, type EventFilter } from './event-scope.js';
import { pageScope } from './events.js';

const PAGE_LINES = 4000;

export const CSV_HEADINGS = csvLine([...Object.keys(EVENT_COLUMNS), 'acknowledged', 'device', 'backend']);

const STORED_FIELDS = eventSql(
  {
    time: "ifnull(strftime('%Y-%m-%dT%H:%M:%fZ', time / 1000.0, 'unixepoch'), '')",
    onSpare: "iif(on_spare, 'true', 'false')",
  },
  (column) => `ifnull(${column}, '')`,
);

/** Pages of lines with those columns, each with its line feed. */
export function csvPages(
  database: Database,
  devices: Devices,
  filter: EventFilter,
  limit: number,
): Generator<string[]> {
  const columns = lineSql(database, devices);
  return pagesOf(database, { ...pageScope(database, devices, filter), columns, pageEvents: PAGE_LINES, keyOf }, limit);
}

/** The lines of these events, in this order. */
export function csvLines(database: Database, devices: Devices, ids: readonly number[]): string[] {
  const query = database.prepare<[string], string>(`
    SELECT ${lineSql(database, devices)}
    FROM (SELECT key, value FROM json_each(?)) CROSS JOIN events AS e ON id = value ORDER BY key`);
  return query.pluck().all(JSON.stringify(ids));
}

function lineSql(database: Database, devices: Devices): string {
  const newest = database.prepare('SELECT ifnull(max(acknowledged_event), 0) FROM row_counts').pluck().get();
  // A device's name is the only field that may need quotes, and it goes into the SQL as hex digits.
  const endings = deviceList(devices).map(
    ({ id, name, backend }) => `WHEN ${id} THEN x'${Buffer.from(csvLine([name, backend])).toString('hex')}'`,
  );
  return `concat_ws(',',
    ${STORED_FIELDS}, iif(id <= ${newest} AND id <= ${ACKNOWLEDGED_EVENT}, 'true', 'false'),
    CASE device ${endings.join(' ')} END)`;
}

function keyOf(line: string): EventKey {
  const [id, time] = line.split(',', 2);
  return { id: Number(id), time: time ? Date.parse(time) : null };
}
