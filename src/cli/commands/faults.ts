import type { Command } from 'commander';
import type { Fault } from '../../spec/faults.js';
import { plural } from '../../text/numbers.js';
import { callDaemon } from '../client.js';
import { bankOption, rowOption, subbankOption, wholeNumber } from '../options.js';
import { examples, present, table } from '../output.js';

export function define(command: Command): void {
  command.description("list the simulated silicon's defects").action(list);
  const clearing = command
    .command('clear')
    .description('take every fault out of the silicon, or those of one row or one spare')
    .addOption(bankOption())
    .addOption(subbankOption())
    .addOption(rowOption())
    .option('--spare <n>', 'spare 0 or 1 of the sub-bank, in place of a row', wholeNumber)
    .action(clear);
  examples(command, 'l3dpf faults', 'l3dpf faults clear');
  examples(
    clearing,
    'l3dpf faults clear',
    'l3dpf faults clear -b 1 -s 2 -r 100',
    'l3dpf faults clear -b 1 -s 2 --spare 0',
  );
}

async function list(_: object, command: Command): Promise<void> {
  const defects = await callDaemon<Fault[]>(command, 'GET', 'faults');
  const rows = defects.map(({ kind, bank, subbank, row, spare, bit }) => {
    return [kind, bank, subbank, spare === undefined ? row : `spare ${spare}`, bit];
  });
  present(command, defects, () =>
    rows.length > 0 ? table(['kind', 'bank', 'sub-bank', 'row', 'bit'], rows) : ['The silicon has no defects.'],
  );
}

async function clear(place: Partial<Fault>, command: Command): Promise<void> {
  const query = Object.entries(place).map(([part, number]) => `${part}=${number}`);
  const answer = await callDaemon<{ cleared: number }>(command, 'DELETE', `faults?${query.join('&')}`);
  present(command, answer, () => [
    `Cleared ${plural(answer.cleared, 'defect')}. Counts and remaps stay: \`l3dpf forget\` drops those.`,
  ]);
}
