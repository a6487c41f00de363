import { type Command, Option } from 'commander';
import type { Injection } from '../../daemon/injection.js';
import { checkFault, FAULT_KINDS, type Fault } from '../../spec/faults.js';
import { MAX_BANKS } from '../../spec/geometry.js';
import { callDaemon } from '../client.js';
import { bankOption, rowOption, subbankOption, wholeNumber } from '../options.js';
import { examples, present } from '../output.js';

export function define(command: Command): void {
  command
    .description("plant a fault in the daemon's simulated GPU, provoke its row, and tell the recovery")
    .addOption(bankOption().makeOptionMandatory())
    .addOption(subbankOption().makeOptionMandatory())
    .addOption(rowOption().makeOptionMandatory())
    .addOption(new Option('--kind <kind>', 'the kind of fault').choices(FAULT_KINDS).default('transient'))
    .option('--bit <n>', '0 to 63, or 64 for the parity bit', wholeNumber, 0)
    .option('--spare <n>', 'put the fault in spare 0 or 1; the row is then only provoked', wholeNumber)
    .option('--latent', 'only plant it, for work or a patrol to find')
    .action(inject);
  examples(command, 'l3dpf inject -b 1 -s 2 -r 100 --kind stuck-1', 'l3dpf inject -b 1 -s 2 -r 100 --spare 0');
}

async function inject(fault: Fault, command: Command): Promise<void> {
  checkFault(fault, MAX_BANKS);
  const injection = await callDaemon<Injection>(command, 'POST', 'faults', { body: fault });
  present(command, injection, () => injection.steps.map(({ step, text }) => `${step.padEnd(8)}${text}`));
}
