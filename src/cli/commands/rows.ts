import type { Command } from 'commander';
import { QUERIES } from '../../daemon/api/filters.js';
import { describeBackground } from '../../history/queries/evidence.js';
import { type RankedRow, rankRows } from '../../history/queries/rows.js';
import { wholeNumber } from '../options.js';
import { examples, present, remark, table, wantsJson } from '../output.js';
import { addFilters, filterOf, nameDevices, withDevices } from '../query.js';

const MAX_TABLE_ROWS = 1000;

export function define(command: Command): void {
  addFilters(command.description('rank rows by their own errors, and say which are defects'), QUERIES.rows)
    .option('--limit <n>', `at most this many rows; 0 is all (default: ${MAX_TABLE_ROWS}, or all as JSON)`, wholeNumber)
    .action(show);
  examples(command, 'l3dpf rows', 'l3dpf rows --since 30d --limit 10', 'l3dpf rows -b 1 -s 2 --json');
}

function show({ limit }: { limit?: number }, command: Command): Promise<void> {
  const json = wantsJson(command);
  const most = limit ?? (json ? 0 : MAX_TABLE_ROWS);
  const filter = filterOf(command, QUERIES.rows);
  return withDevices(command, (database, devices) => {
    const { rows, backgrounds } = rankRows(database, devices, filter, most || undefined, json ? 'count' : 'own');
    present(command, rows, () => {
      if (rows.length === 0) return [`No errors match on ${nameDevices(devices)}.`];
      const shown = { device: devices.length > 1, lifetime: (filter.since ?? filter.until) !== undefined };
      return [...lines(rows, shown), ...(shown.device ? [] : backgrounds.map(describeBackground))];
    });
    if (limit === undefined && most > 0 && rows.length === most) {
      remark(`These are the worst ${most}: --limit 0 shows all.`);
    }
  });
}

type Column = readonly [heading: string, cell: (row: RankedRow) => string | number, shown?: boolean];

function lines(rows: readonly RankedRow[], shown: { device: boolean; lifetime: boolean }): string[] {
  const spareFailed = rows.some(({ spareErrors }) => spareErrors > 0);
  const all: Column[] = [
    [spareFailed ? 'own' : 'count', ({ count, spareErrors }) => count - spareErrors],
    ['in a spare', ({ spareErrors }) => spareErrors, spareFailed],
    ['lifetime', ({ lifetime }) => lifetime, shown.lifetime],
    ['device', ({ device }) => device, shown.device],
    ['slice', ({ slice }) => slice],
    ['bank', ({ bank }) => bank],
    ['sub-bank', ({ subbank }) => subbank],
    ['row', ({ row }) => row],
    ['served by', ({ spare }) => (spare === null ? '-' : `spare ${spare}`)],
    ['first error', ({ firstError }) => firstError?.split('T')[0] ?? 'unknown'],
    ['last error', ({ lastError }) => lastError ?? 'undated'],
    ['verdict', ({ verdict }) => (verdict === 'defect' ? 'defect' : 'could be chance')],
  ];
  const columns = all.filter(([, , isShown = true]) => isShown);
  return [
    ...table(
      columns.map(([heading]) => heading),
      rows.map((row) => columns.map(([, cell]) => cell(row))),
    ),
    ...(spareFailed ? ["Rows are ranked by their own errors. An error in a spare is the spare's fault."] : []),
  ];
}
