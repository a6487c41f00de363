import { setTimeout as sleep } from 'node:timers/promises';
import { type Command, Option } from 'commander';
import type { Device } from '../../history/devices.js';
import { ACTIONS, type Event } from '../../history/event.js';
import { type EventFilter, eventPages, eventsAfter, lastEventId, listEvents } from '../../history/queries/events.js';
import type { Database } from '../../history/store/database.js';
import { InputError } from '../../text/refusal.js';
import { type EventView, jsonLinesView, textView } from '../event-views.js';
import { wholeNumber } from '../options.js';
import { EXIT, examples, remark, stream, wantsJson } from '../output.js';
import { addPlaceOptions, addTimeOptions, filterOf, withHistory } from '../query.js';
import { STOP_SIGNALS } from '../signals.js';

interface Flags extends Pick<EventFilter, 'onSpare' | 'action' | 'unacknowledged'> {
  readonly limit?: number;
  readonly follow?: boolean;
  readonly csv?: boolean;
}

const SCREENFUL = 50;
const LONGEST_BACKLOG = 10_000;
const POLL_MS = 200;

export function define(command: Command): void {
  addTimeOptions(addPlaceOptions(command.description('events, newest first')))
    .option('--on-spare', 'only errors in a spare')
    .addOption(new Option('--action <action>', 'only errors that had this outcome').choices(ACTIONS))
    .option('--unacknowledged', 'only errors that `ack` has not marked as seen')
    .option('--limit <n>', `at most this many; 0 is all (default: ${SCREENFUL}, or all as CSV or JSON)`, wholeNumber)
    .option('--follow', 'print the latest events oldest first, then each new one; JSON comes one event a line')
    .option('--csv', 'print CSV')
    .action(show);
  examples(
    command,
    'l3dpf history -b 1 --since 2h',
    'l3dpf history --action no-spare --unacknowledged',
    'l3dpf history --csv > events.csv',
    'l3dpf history --follow',
  );
}

function show({ limit, follow, csv, onSpare, action, unacknowledged }: Flags, command: Command): Promise<void> {
  const json = wantsJson(command);
  if (csv && json) throw new InputError('--csv and --json are two formats: choose one');
  const filter = { ...filterOf(command), onSpare, action, unacknowledged };
  // An export that stopped short would lose events without a word.
  const most = (limit ?? ((csv || json) && !follow ? 0 : SCREENFUL)) || Number.POSITIVE_INFINITY;
  return withHistory(command, async (database, device) => {
    if ((csv || json) && !follow) {
      const { exportEvents } = await import('../event-export.js');
      return exportEvents(database, device, filter, most, csv ? 'csv' : 'json');
    }
    const view = csv
      ? (await import('../event-export.js')).csvView(database, device)
      : (json ? jsonLinesView : textView)(device);
    if (follow) for (const signal of STOP_SIGNALS) process.on(signal, () => process.exit(EXIT.done));
    const printed = await printPages(view, (follow ? followPages : eventPages)(database, device, filter, most));
    if (limit === undefined && printed === most) remark(`These are the newest ${most}: --limit 0 shows all.`);
  });
}

async function printPages(view: EventView, pages: Iterable<Event[]> | AsyncIterable<Event[]>): Promise<number> {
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
  device: Device,
  filter: EventFilter,
  most: number,
): AsyncGenerator<Event[]> {
  let seen = 0;
  if (most <= LONGEST_BACKLOG) {
    seen = lastEventId(database);
    const latest = listEvents(database, device, filter, most).filter(({ id }) => id <= seen);
    yield latest.reverse();
  } else if (Number.isFinite(most)) {
    throw new InputError(`--limit ${most} is too many to follow from: use at most ${LONGEST_BACKLOG}, or 0 for all`);
  }
  for (;;) {
    const { events, next } = eventsAfter(database, device, filter, seen);
    await sleep(next === seen ? POLL_MS : 0);
    seen = next;
    yield events;
  }
}
