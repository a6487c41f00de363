import { type Command, Option } from 'commander';
import { RESET_KINDS, type ResetKind } from '../../spec/gt-registers.js';
import { callDaemon } from '../client.js';
import { examples, present } from '../output.js';

const NAMES: Record<ResetKind, string> = { render: 'Render reset', full: 'Full reset', power: 'Power cycle' };

export function define(command: Command): void {
  command
    .description('reset the GPU, and return when the remaps are back')
    .addOption(new Option('--kind <kind>', 'what to reset').choices(RESET_KINDS).default('render'))
    .action(async ({ kind }: { kind: ResetKind }) => {
      const answer = await callDaemon(command, 'POST', 'reset', { body: { kind } });
      present(command, answer, () => [`${NAMES[kind]} done, and the remaps are back.`]);
    });
  examples(command, 'l3dpf reset --kind power');
}
