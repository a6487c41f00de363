import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import { QUERIES } from '../../daemon/api/filters.js';
import type { Device } from '../../history/devices.js';
import type { EventFilter } from '../../history/queries/event-scope.js';
import { type DeviceEvent, eventPages, eventsAfter, lastEventId, listEvents } from '../../history/queries/events.js';
import type { Database } from '../../history/store/database.js';
import { InputError } from '../../text/refusal.js';
import { type EventView, JSON_LINES_VIEW, textView } from '../event-views.js';
import { wholeNumber } from '../options.js';
import { EXIT, examples, remark, stream, wantsJson } from '../output.js';
import { addFilters, filterOf, withDevices } from '../query.js';
import { STOP_SIGNALS } from '../signals.js';

interface Flags {
  readonly limit?: number;
  readonly follow?: boolean;
  readonly csv?: boolean;
}

const SCREENFUL = 50;
const MAX_FOLLOWED_FROM = 10_000;
const POLL_MS = 200;

export function define(command: Command): void {
  addFilters(command.description('list events, newest first'), QUERIES.history)
    .option('--limit <n>', `at most this many; 0 is all (default: ${SCREENFUL}, or all as CSV or JSON)`, wholeNumber)
    .option('--follow', 'print the latest events oldest first, then each new one; JSON comes one event a line')
    .option('--csv', 'print CSV')
    .action(show);
  examples(
    command,
    'l3dpf history -b 1 --since 2h',
    'l3dpf history --action no-spare --unacknowledged',
    'l3dpf history --all-devices --csv > events.csv',
    'l3dpf history --follow',
  );
}

function show({ limit, follow, csv }: Flags, command: Command): Promise<void> {
  const json = wantsJson(command);
  if (csv && json) throw new InputError('--csv and --json are two formats: choose one');
  const filter = filterOf(command, QUERIES.history);
  // An export that stopped short would lose events without a word.
  const most = (limit ?? ((csv || json) && !follow ? 0 : SCREENFUL)) || Number.POSITIVE_INFINITY;
  return withDevices(command, async (database, devices) => {
    if ((csv || json) && !follow) {
      const { exportEvents } = await import('../event-export.js');
      return exportEvents(database, devices, filter, most, csv ? 'csv' : 'json');
    }
    const view = csv
      ? (await import('../event-export.js')).csvView(database, devices)
      : json
        ? JSON_LINES_VIEW
        : textView(devices);
    if (follow) for (const signal of STOP_SIGNALS) process.on(signal, () => process.exit(EXIT.done));
    const printed = await printPages(view, (follow ? followPages : eventPages)(database, devices, filter, most));
    if (limit === undefined && printed === most) remark(`These are the newest ${most}: --limit 0 shows all.`);
  });
}

async function printPages(
  view: EventView,
  pages: Iterable<DeviceEvent[]> | AsyncIterable<DeviceEvent[]>,
): Promise<number> {
  let printed = 0;
  for await (const page of pages) {
    if (page.length > 0) await stream(view.page(page, printed === 0));
    printed += page.length;
  }
  await stream(view.end(printed === 0));
  return printed;
}

async function* followPages(
  database: Database,
  devices: readonly Device[],
  filter: EventFilter,
  most: number,
): AsyncGenerator<DeviceEvent[]> {
  let seen = 0;
  if (most <= MAX_FOLLOWED_FROM) {
    seen = lastEventId(database);
    const latest = listEvents(database, devices, filter, most).filter(({ id }) => id <= seen);
    yield latest.reverse();
  } else if (Number.isFinite(most)) {
    throw new InputError(`--limit ${most} is too many to follow from: use at most ${MAX_FOLLOWED_FROM}, or 0 for all`);
  }
  for (;;) {
    const { events, next } = eventsAfter(database, devices, filter, seen);
    await sleep(next === seen ? POLL_MS : 0);
    seen = next;
    yield events;
  }
}
