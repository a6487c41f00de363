import { type Command, Option } from 'commander';
import { plural } from '../../text/numbers.js';
import { examples, present, table } from '../output.js';
import { addPlaceOptions, filterOf, withHistory } from '../query.js';

export function define(command: Command): void {
  addPlaceOptions(command)
    .description('count errors by UTC day or by sub-bank, pruned ones included')
    .option('--since <day>', 'from this UTC date, or the whole day of a time or of a span ago such as 30d')
    .option('--until <day>', 'up to and including this day, likewise')
    .addOption(new Option('--by <what>', 'what to add up by').choices(['day', 'subbank']).default('day'))
    .action(() => summarize(command));
  examples(command, 'l3dpf summary --since 30d', 'l3dpf summary --by subbank');
}

async function summarize(command: Command): Promise<void> {
  const { errorsByDay, errorsBySubbank } = await import('../../history/queries/summary.js');
  // Days are counted in UTC, and a local date would straddle two of them.
  process.env.TZ = 'UTC';
  const filter = filterOf(command);
  await withHistory(command, (database, device) => {
    if (command.opts().by === 'day') return show(command, errorsByDay(database, device, filter), ['day', 'errors']);
    const place = device.slices > 1 ? (['slice', 'bank', 'subbank'] as const) : (['bank', 'subbank'] as const);
    return show(command, errorsBySubbank(database, device, filter), [...place, 'errors']);
  });
}

function show<Column extends string>(
  command: Command,
  totals: readonly Record<Column | 'errors', string | number>[],
  columns: readonly Column[],
): void {
  const headings = columns.map((column) => column.replace('subbank', 'sub-bank'));
  const lines = totals.map((total) => columns.map((column) => total[column]));
  const sum = totals.reduce((all, { errors }) => all + Number(errors), 0);
  present(command, totals, () =>
    sum > 0 ? [...table(headings, lines), `${plural(sum, 'error')} in all`] : ['no errors'],
  );
}
