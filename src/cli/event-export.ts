// `history --csv` and `--json`, which can be long.

import type { Device } from '../history/devices.js';
import { CSV_HEADINGS, csvLines, csvPages } from '../history/queries/event-csv.js';
import type { EventFilter } from '../history/queries/event-scope.js';
import { eventPages } from '../history/queries/events.js';
import type { Database } from '../history/store/database.js';
import { type EventView, JSON_VIEW } from './event-views.js';
import { stream } from './output.js';
import { showProgress } from './progress.js';

/** A shorter export is over before a bar could be read. */
const LONG_EXPORT = 20_000;

export async function exportEvents(
  database: Database,
  devices: readonly Device[],
  filter: EventFilter,
  limit: number,
  format: 'csv' | 'json',
): Promise<void> {
  let progress: ReturnType<typeof showProgress> | undefined;
  let printed = 0;
  const print = async (text: string, events: number): Promise<void> => {
    await stream(text);
    printed += events;
    if (progress) progress.advance(events);
    // On the terminal, the events are their own sign of progress.
    else if (printed >= LONG_EXPORT && !process.stdout.isTTY) {
      progress = showProgress('events', totalOf(database, devices, filter, limit));
      progress.advance(printed);
    }
  };
  try {
    if (format === 'csv') {
      await stream(CSV_HEADINGS);
      for (const lines of csvPages(database, devices, filter, limit)) await print(lines.join(''), lines.length);
    } else {
      const view = JSON_VIEW;
      for (const page of eventPages(database, devices, filter, limit))
        await print(view.page(page, printed === 0), page.length);
      await stream(view.end(printed === 0));
    }
  } finally {
    progress?.stop();
  }
}

/** For `history --follow --csv`. */
export function csvView(database: Database, devices: readonly Device[]): EventView {
  return {
    page: (events, first) => {
      const ids = events.map(({ id }) => id);
      return (first ? CSV_HEADINGS : '') + csvLines(database, devices, ids).join('');
    },
    end: (empty) => (empty ? CSV_HEADINGS : ''),
  };
}

/** Unknown under a filter, where counting would take much of the export's own time. */
function totalOf(
  database: Database,
  devices: readonly Device[],
  filter: EventFilter,
  limit: number,
): number | undefined {
  if (Object.values(filter).some((value) => value !== undefined)) return undefined;
  const kept = database.prepare<[number], number>('SELECT total(count - pruned) FROM row_counts WHERE device = ?');
  return Math.min(
    limit,
    devices.reduce((sum, { id }) => sum + (kept.pluck().get(id) ?? 0), 0),
  );
}
