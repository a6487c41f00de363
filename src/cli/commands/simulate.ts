import type { Command } from 'commander';
import { numberBetween, wholeNumber } from '../options.js';
import { examples } from '../output.js';
import { jobsOption, parseShard, refuseAllBut } from '../soak/flags.js';

const MAX_DEVICES = 1e10;

export function define(command: Command): void {
  command
    .description("simulate years of a fleet's life, to compare policies or to get a history to explore")
    .option('--duration <span>', "each device's life, such as 90d or 5y; it must be given")
    .option('--devices <n>', 'the size of the fleet (default: 100, or 1 with --save)', numberBetween(1, MAX_DEVICES))
    .option('--profile <name|file>', 'default, field, hostile, wear-out, or a file of your own', 'default')
    .option('--seed <n>', 'decides all that happens', wholeNumber, 1)
    .option('--policy <names>', 'any of top-two, retiring, first-two and none, joined by commas', 'top-two')
    .option('--patrol <span>', 'test every row this often, such as 1d')
    .option('--save', 'write the histories to the state folder, as the devices sim-1, sim-2 and so on')
    .option('--report <file>', 'write an HTML page with the survival curves')
    .addOption(jobsOption())
    .option('--shard <k/n>', 'run only part k of n, counting from 1, for `simulate merge`', parseShard)
    .option('--out <file>', 'write the result as JSON, which `simulate merge` reads')
    .action(async () => (await import('../soak/simulate.js')).simulate(command.opts(), command));
  examples(
    command,
    'l3dpf simulate --duration 5y --profile wear-out --save',
    'l3dpf simulate --duration 10y --devices 1000 --policy top-two,retiring,none --report fleet.html',
  );
  const merge = command
    .command('merge')
    .description('join the results of all the shards of a study; takes --out and --report')
    .argument('<file...>', 'what each shard wrote with --out')
    .configureHelp({ showGlobalOptions: false })
    .action(async (files: string[]) => {
      refuseAllBut(command, ['out', 'report'], 'a merge, which takes the study from the files');
      await (await import('../soak/simulate.js')).merge(files, command.opts(), merge);
    });
  examples(merge, 'l3dpf simulate merge shard-*.json --report fleet.html');
}
