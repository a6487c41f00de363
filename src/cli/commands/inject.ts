import { type Command, Option } from 'commander';
import type { Injection, RandomInjection } from '../../daemon/injection.js';
import { checkFault, FAULT_KINDS, type Fault } from '../../spec/faults.js';
import { MAX_BANKS } from '../../spec/geometry.js';
import { grouped, plural } from '../../text/numbers.js';
import { InputError } from '../../text/refusal.js';
import { callDaemon } from '../client.js';
import { bankOption, numberBetween, rowOption, subbankOption, wholeNumber } from '../options.js';
import { examples, present, remark } from '../output.js';

interface Flags extends Fault {
  readonly latent?: boolean;
  readonly random?: boolean;
  readonly count?: number;
  readonly seed?: number;
}

const MAX_FAULTS = 1_000_000;
/** The daemon answers others between the requests, and Ctrl-C ends the series there. */
const FAULTS_A_REQUEST = 100;

export function define(command: Command): void {
  const random = new Option('--random', 'at random places, spread evenly over the rows and the spares in use');
  command
    .description("plant a fault in the daemon's simulated GPU, provoke its row, and tell the recovery")
    .addOption(bankOption())
    .addOption(subbankOption())
    .addOption(rowOption())
    .addOption(new Option('--kind <kind>', 'the kind of fault').choices(FAULT_KINDS).default('transient'))
    .option('--bit <n>', '0 to 63, or 64 for the parity bit', wholeNumber, 0)
    .option('--spare <n>', 'put the fault in spare 0 or 1; the row is then only provoked', wholeNumber)
    .option('--latent', 'only plant it, for work or a patrol to find')
    .addOption(random.conflicts(['bank', 'subbank', 'row', 'bit', 'spare']))
    .option(
      '--count <n>',
      'with --random: this many faults, one after another (default: 1)',
      numberBetween(1, MAX_FAULTS),
    )
    .option('--seed <n>', 'with --random: the same seed gives the same places (default: a new one)', wholeNumber)
    .action((flags: Flags) => (flags.random ? injectAtRandom : inject)(flags, command));
  examples(
    command,
    'l3dpf inject -b 1 -s 2 -r 100 --kind stuck-1',
    'l3dpf inject -b 1 -s 2 -r 100 --spare 0',
    'l3dpf inject --random --count 8000 --seed 1',
  );
}

async function inject(fault: Flags, command: Command): Promise<void> {
  const idle = (['count', 'seed'] as const).find((flag) => fault[flag] !== undefined);
  if (idle) throw new InputError(`--${idle} is for random places: add --random`);
  const missing = (['bank', 'subbank', 'row'] as const).find((part) => fault[part] === undefined);
  if (missing) throw new InputError(`--${missing} is required: name a row with -b, -s and -r, or use --random`);
  checkFault(fault, MAX_BANKS);
  const injection = await callDaemon<Injection>(command, 'POST', 'faults', { body: fault });
  present(command, injection, () => injection.steps.map(({ step, text }) => `${step.padEnd(8)}${text}`));
}

async function injectAtRandom(flags: Flags, command: Command): Promise<void> {
  const { kind, latent, count = 1, seed = Math.floor(Math.random() * 2 ** 31) } = flags;
  const progress = (await import('../progress.js')).showProgress('faults', count);
  const total = { injected: 0, detected: 0 };
  const describe = (): string => {
    const outcome = latent ? 'left latent' : `${grouped(total.detected)} detected`;
    return `Injected ${plural(total.injected, `${kind} fault`)} with seed ${seed}: ${outcome}.`;
  };
  try {
    while (total.injected < count) {
      const body = {
        kind,
        latent,
        seed,
        skip: total.injected,
        count: Math.min(count - total.injected, FAULTS_A_REQUEST),
      };
      const { injected, detected } = await callDaemon<RandomInjection>(command, 'POST', 'faults/random', { body });
      total.injected += injected;
      total.detected += detected;
      progress.advance(injected);
    }
  } finally {
    progress.stop();
    if (total.injected > 0 && total.injected < count) remark(describe());
  }
  present(command, total, () => [describe()]);
}
