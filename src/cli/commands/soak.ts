import { type Command, Option } from 'commander';
import { numberBetween, wholeNumber } from '../options.js';
import { examples } from '../output.js';
import { addDriverTestOptions, parseShard, refuseAllBut } from '../soak/flags.js';
import type { SoakOptions } from '../soak/run.js';
import { addKernelOptions } from '../vm-boot.js';

const MAX_FAULTS = 1e12;
const MAX_DEVICES = 1e10;
const SIZES = ['faults', 'devices', 'shard'];

export function define(command: Command): void {
  command
    .description('test a driver with years of random faults on a fleet of simulated devices')
    .option('--seed <n>', 'the same seed gives the same run', wholeNumber, 1)
    .option('--faults <n>', 'the total over all devices', numberBetween(1, MAX_FAULTS), 5000)
    .option('--devices <n>', 'the size of the fleet (default: one for every 100 faults)', numberBetween(1, MAX_DEVICES))
    .option('--duration <span>', "each device's life, such as 90d or 5y (default: from the profile's fault rate)")
    .addOption(
      new Option('--for <span>', 'run more and more devices for this much wall-clock time, such as 8h').conflicts(
        SIZES,
      ),
    )
    .option('--profile <name|file>', 'default, field, hostile, wear-out, or a file of your own', 'default')
    .option('--shard <k/n>', 'run only part k of n, counting from 1, for `soak merge`', parseShard)
    .option('--out <file>', 'write the result as JSON, which `soak merge` reads')
    .option('--report <file>', 'write an HTML page, with the same campaign under --driver none beside it');
  addDriverTestOptions(command)
    .option('--list-drivers', 'list the drivers, and run nothing')
    .action(async (options: SoakOptions & { listDrivers?: boolean }) => {
      const { listDrivers, soak } = await import('../soak/run.js');
      return options.listDrivers ? listDrivers(command) : soak(options, command);
    });
  examples(
    command,
    'l3dpf soak --seed 1 --faults 20000 --duration 5y --report soak.html',
    'l3dpf soak --driver never-polls --seed 1 --faults 5000 --repro case.yaml',
    "l3dpf soak --driver-command 'python3 driver.py' --for 8h",
  );
  defineMerge(command.command('merge'), command);
  defineReplay(command.command('replay'), command);
  defineDaemon(command.command('daemon'), command);
  defineVm(command.command('vm'), command);
}

function defineMerge(command: Command, soak: Command): void {
  command
    .description('join the results of all the shards of a campaign; takes --out, --report, --junit and --jobs')
    .argument('<file...>', 'what each shard wrote with --out')
    .option('--baseline <file...>', "for --report: the campaign's shards under --driver none (default: run them now)")
    .configureHelp({ showGlobalOptions: false })
    .action(async (files: string[]) => {
      refuseAllBut(soak, ['out', 'report', 'junit', 'jobs'], 'a merge, which takes the campaign from the files');
      const { merge } = await import('../soak/run.js');
      await merge(files, command.optsWithGlobals(), command);
    });
  examples(command, 'l3dpf soak merge shard-*.json --report soak.html');
}

function defineReplay(command: Command, soak: Command): void {
  command
    .description('run saved cases; takes --driver, --driver-command, --driver-timeout, --fail-fast and --junit')
    .argument('<file...>', 'cases that --repro wrote, or folders of them; each runs on the driver it names by default')
    .option('--trace', 'tell each step, with registers decoded by name')
    .option('--trace-out <file>', "write one case's steps in the Trace Event format, for Perfetto")
    .configureHelp({ showGlobalOptions: false })
    .action(async (files: string[]) => {
      const taken = ['driver', 'driverCommand', 'driverTimeout', 'failFast', 'junit'];
      refuseAllBut(soak, taken, 'a replay, which takes the case from the file');
      const { replay } = await import('../soak/replay.js');
      const given = taken.filter((name) => soak.getOptionValueSource(name) === 'cli');
      const options = Object.fromEntries(given.map((name) => [name, soak.getOptionValue(name)]));
      await replay(files, { ...options, ...command.opts() }, command);
    });
  examples(
    command,
    'l3dpf soak replay case.yaml --trace',
    'l3dpf soak replay cases/ --driver-command ./driver --junit cases.xml',
  );
}

function defineDaemon(command: Command, soak: Command): void {
  command
    .description('soak a real daemon process in a temporary folder, with injections, queries and kills')
    .usage('--for <span> [--seed <n>]')
    .configureHelp({ showGlobalOptions: false })
    .action(async () => {
      refuseAllBut(soak, ['for', 'seed'], 'a daemon soak, which takes --for and --seed');
      const { daemon } = await import('../soak/daemon.js');
      await daemon(command.optsWithGlobals(), command);
    });
  examples(command, 'l3dpf soak daemon --for 45m --seed 1');
}

function defineVm(command: Command, soak: Command): void {
  addKernelOptions(command)
    .description("soak Linux's i915 and our daemon together in QEMU; takes --seed, --faults (default: 100) and --repro")
    .configureHelp({ showGlobalOptions: false })
    .action(async () => {
      refuseAllBut(soak, ['seed', 'faults', 'repro'], 'a soak in QEMU, which takes --seed, --faults and --repro');
      const { vm } = await import('../soak/vm.js');
      const faults = soak.getOptionValueSource('faults') === 'cli' ? soak.opts().faults : undefined;
      await vm({ ...command.optsWithGlobals(), faults }, command);
    });
  examples(
    command,
    'l3dpf soak vm --seed 1 --faults 1000',
    'l3dpf soak vm --kernel linux/arch/x86/boot/bzImage --modules linux',
  );
}
