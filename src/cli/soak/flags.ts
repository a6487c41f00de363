// The flags that the commands on the soak's engine share. It loads nothing heavy, for help and completion read it.
import { type Command, InvalidArgumentError, Option } from 'commander';
import type { Shard } from '../../soak/campaign.js';
import { InputError } from '../../text/refusal.js';
import { numberBetween } from '../options.js';

const MAX_JOBS = 256;

export interface DriverOptions {
  readonly driver?: string;
  readonly driverCommand?: string;
  readonly driverTimeout: string;
}

export interface DriverTestOptions extends DriverOptions {
  readonly jobs?: number;
  readonly failFast?: boolean;
  readonly repro?: string;
  readonly junit?: string;
}

/** For a command that judges a driver. */
export function addDriverTestOptions(command: Command): Command {
  return command
    .option('--driver <name>', 'a built-in driver: see `l3dpf soak --list-drivers`', 'reference')
    .addOption(
      new Option('--driver-command <command>', 'a driver that is a program, started by sh').conflicts('driver'),
    )
    .option('--driver-timeout <span>', 'how long that program may take over a request', '10s')
    .addOption(jobsOption())
    .option('--fail-fast', 'stop at the first broken rule')
    .option('--repro <file>', 'if a rule is broken, write the smallest case found that fails in the same way')
    .option('--junit <file>', 'write the verdicts as JUnit XML');
}

export function jobsOption(): Option {
  return new Option('--jobs <n>', 'worker threads (default: one for each core)').argParser(numberBetween(1, MAX_JOBS));
}

export function parseShard(text: string): Shard {
  const [index, count] = /^\d{1,11}\/\d{1,11}$/.test(text) ? text.split('/').map(Number) : [0, 0];
  if (index < 1 || index > count) throw new InvalidArgumentError('Use K/N with K from 1 to N, such as 1/4.');
  return { index, count };
}

/** A subcommand's flags are read by its parent, which would otherwise let the rest of its own pass unnoticed. */
export function refuseAllBut(parent: Command, taken: readonly string[], use: string): void {
  const stray = parent.options.find((option) => {
    const name = option.attributeName();
    return !taken.includes(name) && parent.getOptionValueSource(name) === 'cli';
  });
  if (stray) throw new InputError(`${stray.long} is not for ${use}: leave it out`);
}
