import type { Command } from 'commander';
import { describeBackground } from '../../history/queries/evidence.js';
import { type JudgedRow, judgeRows, listRows } from '../../history/queries/rows.js';
import { readBackground } from '../../history/queries/status.js';
import { wholeNumber } from '../options.js';
import { examples, present, remark, table, wantsJson } from '../output.js';
import { addPlaceOptions, filterOf, withHistory } from '../query.js';

const LONGEST_TABLE = 1000;
const VERDICT_WORDS = { unproven: 'could be chance', defect: 'defect' };

export function define(command: Command): void {
  addPlaceOptions(command.description('lifetime counts, highest first, and whether chance could explain them'))
    .option('--limit <n>', `at most this many rows; 0 is all (default: ${LONGEST_TABLE}, or all as JSON)`, wholeNumber)
    .action(show);
  examples(command, 'l3dpf rows', 'l3dpf rows -b 1 -s 2 --json');
}

function show({ limit }: { limit?: number }, command: Command): Promise<void> {
  const most = limit ?? (wantsJson(command) ? 0 : LONGEST_TABLE);
  return withHistory(command, (database, device) => {
    const background = readBackground(database, device);
    const rows = judgeRows(listRows(database, device, filterOf(command), most || undefined), background);
    present(command, rows, () =>
      rows.length > 0 ? [...lines(rows), describeBackground(background)] : [`No errors match on ${device.name}.`],
    );
    if (limit === undefined && most > 0 && rows.length === most)
      remark(`These are the worst ${most}: --limit 0 shows all.`);
  });
}

function lines(rows: readonly JudgedRow[]): string[] {
  return table(
    ['count', 'slice', 'bank', 'sub-bank', 'row', 'served by', 'last error', 'verdict'],
    rows.map(({ count, slice, bank, subbank, row, spare, lastError, verdict }) => {
      const servedBy = spare === null ? '-' : `spare ${spare}`;
      return [count, slice, bank, subbank, row, servedBy, lastError ?? 'undated', VERDICT_WORDS[verdict]];
    }),
  );
}
