import type { Command } from 'commander';
import { numberBetween } from '../options.js';
import { examples } from '../output.js';
import { addDriverTestOptions } from '../soak/flags.js';
import type { VerifyOptions } from '../soak/verify.js';

export function define(command: Command): void {
  addDriverTestOptions(command)
    .description('test a driver in small situations, with each disturbance at every one of its register accesses')
    .option('--depth <n>', 'disturbances in one case: 1, or 2 for pairs', numberBetween(1, 2), 1)
    .option('--situation <name...>', 'run only these situations (default: all)')
    .action(async (options: VerifyOptions) => {
      const { runVerify } = await import('../soak/verify.js');
      await runVerify(options, command);
    });
  examples(
    command,
    'l3dpf verify --driver-command ./driver --fail-fast --repro case.yaml',
    'l3dpf verify --driver never-polls',
    'l3dpf verify --depth 2 --situation takeover',
  );
}
