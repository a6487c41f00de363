import { type Command, Option } from 'commander';
import type { ResetOutcome } from '../../daemon/backend.js';
import { RESET_KINDS, type ResetKind } from '../../spec/gt-registers.js';
import { callDaemon } from '../client.js';
import { examples, present } from '../output.js';

const NAMES: Record<ResetKind, string> = { render: 'Render reset', full: 'Full reset', power: 'Power cycle' };
const ARMED = 'armed: each context loads them with its next request';
/** i915 captures the GPU's state before it resets, which can be slow. */
const TIMEOUT_MS = 120_000;

export function define(command: Command): void {
  command
    .description('reset the GPU, and return when the remaps are back')
    .addOption(new Option('--kind <kind>', 'what to reset').choices(RESET_KINDS).default('render'))
    .action(async ({ kind }: { kind: ResetKind }) => {
      const made = await callDaemon<ResetOutcome>(command, 'POST', 'reset', {
        body: { kind },
        timeoutMs: TIMEOUT_MS,
      });
      present(command, made, () => [`${NAMES[made.kind]} done, and the remaps are ${made.remaps ? ARMED : 'back'}.`]);
    });
  examples(command, 'l3dpf reset --kind power');
}
