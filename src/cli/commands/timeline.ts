import type { Command } from 'commander';
import { QUERIES } from '../../daemon/api/filters.js';
import type { Device } from '../../history/devices.js';
import { isoTime } from '../../history/event.js';
import { placeCondition } from '../../history/queries/event-scope.js';
import { type ChangeFilter, describeChange, listChanges, type TimelineChange } from '../../history/queries/timeline.js';
import type { Database } from '../../history/store/database.js';
import { describeRow } from '../../spec/geometry.js';
import { InputError } from '../../text/refusal.js';
import { wholeNumber } from '../options.js';
import { examples, present, remark, stream, table, wantsJson } from '../output.js';
import { addFilters, filterOf, nameDevices, withDevices } from '../query.js';

interface Flags {
  readonly limit?: number;
  readonly csv?: boolean;
}

const SCREENFUL = 100;

// biome-ignore format: the fields that every kind has, and then the others
const CSV_COLUMNS = [
  'time', 'device', 'kind', 'slice', 'bank', 'subbank', 'row', 'spare',
  'displaced', 'successor', 'user', 'errors', 'health', 'reasons', 'acknowledgedReasons',
] as const;

export function define(command: Command): void {
  addFilters(
    command.description('list what has changed, oldest first: spares, health, ack and forget'),
    QUERIES.timeline,
  )
    .option(
      '--limit <n>',
      `only the newest so many; 0 is all (default: ${SCREENFUL}, or all as CSV or JSON)`,
      wholeNumber,
    )
    .option('--csv', 'print CSV')
    .action(show);
  examples(
    command,
    'l3dpf timeline -b 1 -s 2 -r 100',
    'l3dpf timeline --kind health,ack --since 30d',
    'l3dpf timeline --all-devices --csv > changes.csv',
  );
}

function show({ limit, csv }: Flags, command: Command): Promise<void> {
  const json = wantsJson(command);
  if (csv && json) throw new InputError('--csv and --json are two formats: choose one');
  const filter = filterOf(command, QUERIES.timeline);
  const most = (limit ?? (csv || json ? 0 : SCREENFUL)) || Number.POSITIVE_INFINITY;
  return withDevices(command, async (database, devices) => {
    const changes = listChanges(database, devices, filter, most);
    const { kind, slice, bank, subbank, row } = filter;
    if ([kind].flat().includes('health') && (slice ?? bank ?? subbank ?? row) !== undefined) {
      remark('A change of health has no place, so this shows none: leave out --slice, -b, -s and -r.');
    }
    if (csv) return printCsv(changes);
    present(command, changes, () => [...firstFailure(database, devices, filter), ...linesOf(changes, devices)]);
    if (limit === undefined && changes.length === most) remark(`These are the newest ${most}: --limit 0 shows all.`);
  });
}

function linesOf(changes: readonly TimelineChange[], devices: readonly Device[]): string[] {
  if (changes.length === 0) return [`no changes of ${nameDevices(devices)} match`];
  const several = devices.length > 1;
  return table(
    ['time', ...(several ? ['device'] : []), 'kind', 'what happened'],
    changes.map((change) => [
      change.time ?? 'unknown',
      ...(several ? [change.device] : []),
      change.kind,
      describeChange(change),
    ]),
  );
}

/** A row's story begins with its first error, which may have changed nothing. */
function firstFailure(database: Database, [device, another]: readonly Device[], filter: ChangeFilter): string[] {
  const { slice = 0, bank, subbank, row } = filter;
  if (another || bank === undefined || subbank === undefined || row === undefined) return [];
  const place = { slice, bank, subbank, row };
  const query = database.prepare<[], number | null>(
    `SELECT first_time FROM row_counts WHERE ${placeCondition(device, place)}`,
  );
  const time = query.pluck().get();
  if (time === undefined) return [`${describeRow(place)} has no errors on record.`];
  return [`${describeRow(place)} first failed at ${isoTime(time) ?? 'an unknown time'}.`];
}

async function printCsv(changes: readonly TimelineChange[]): Promise<void> {
  const { csvLine } = await import('../../formats/csv.js');
  await stream(csvLine(CSV_COLUMNS));
  for (const change of changes) {
    const cells = CSV_COLUMNS.map((column) => change[column]);
    await stream(csvLine(cells.map((cell) => (typeof cell === 'object' && cell ? cell.join('; ') : cell))));
  }
}
