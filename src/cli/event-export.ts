// `history --csv` and `--json`, which can be long.

import { csvLine } from '../formats/csv.js';
import type { Device } from '../history/devices.js';
import { CSV_COLUMNS, csvLines, csvPages } from '../history/queries/event-csv.js';
import { type EventFilter, eventPages } from '../history/queries/events.js';
import type { Database } from '../history/store/database.js';
import { type EventView, jsonView } from './event-views.js';
import { stream } from './output.js';
import { showProgress } from './progress.js';

/** A shorter export is over before a bar could be read. */
const LONG_EXPORT = 20_000;

const CSV_HEADINGS = csvLine([...CSV_COLUMNS, 'device', 'backend']);

export async function exportEvents(
  database: Database,
  device: Device,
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
      progress = showProgress('events', totalOf(database, device, filter, limit));
      progress.advance(printed);
    }
  };
  try {
    if (format === 'csv') {
      await stream(CSV_HEADINGS);
      for (const lines of csvPages(database, device, filter, limit)) await print(csvText(lines, device), lines.length);
    } else {
      const view = jsonView(device);
      for (const page of eventPages(database, device, filter, limit))
        await print(view.page(page, printed === 0), page.length);
      await stream(view.end(printed === 0));
    }
  } finally {
    progress?.stop();
  }
}

/** For `history --follow --csv`. */
export function csvView(database: Database, device: Device): EventView {
  return {
    page: (events, first) => {
      const ids = events.map(({ id }) => id);
      return (first ? CSV_HEADINGS : '') + csvText(csvLines(database, device, ids), device);
    },
    end: (empty) => (empty ? CSV_HEADINGS : ''),
  };
}

/** Each line says whose error it is, so that an import can keep devices apart. */
function csvText(lines: readonly string[], { name, backend }: Device): string {
  const ending = csvLine(['', name, backend]);
  return lines.length > 0 ? lines.join(ending) + ending : '';
}

/** Unknown under a filter, where counting would take much of the export's own time. */
function totalOf(database: Database, device: Device, filter: EventFilter, limit: number): number | undefined {
  if (Object.values(filter).some((value) => value !== undefined)) return undefined;
  const kept = database.prepare<[number], number>('SELECT total(count - pruned) FROM row_counts WHERE device = ?');
  return Math.min(limit, kept.pluck().get(device.id) ?? 0);
}
