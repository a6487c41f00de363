import { type Command, Option } from 'commander';
import type { Config } from '../../daemon/config.js';
import { parseFaultRate } from '../../daemon/fault-rate.js';
import { stopRequest } from '../../daemon/signals.js';
import { WORKLOADS } from '../../machine/workloads/plan.js';
import { addBackendOptions, arrivalsOf, backendOf } from '../backend-options.js';
import { numberBetween, skuOption, stateDirOf, wholeNumber } from '../options.js';
import { examples } from '../output.js';

interface Flags
  extends Partial<
    Pick<Config, 'port' | 'device' | 'sku' | 'workload' | 'faultRate' | 'profile' | 'seed' | 'retireSpares'>
  > {
  readonly config?: string;
  readonly checkConfig?: boolean;
}

/** For the log to drain, if its reader is slow. */
const LINGER_MS = 1000;

export function define(command: Command): void {
  command
    .description('service the GPU, keep its history, and serve the API and dashboard on loopback')
    .option('--port <n>', 'the port; 0 picks a free one (default: 9313)', numberBetween(0, 65_535))
    .option('--device <name>', 'names the simulated device (default: sim-gt2, or sim-gt1)')
    .addOption(skuOption())
    .addOption(new Option('--workload <name>', 'the simulated work (default: mixed)').choices([...WORKLOADS, 'none']))
    .option('--fault-rate <rate>', 'latent faults arrive at random at this mean rate, such as 10/1m', parseFaultRate)
    .option('--profile <name|file>', "which faults arrive: one of the soak's profiles (default: default)")
    .option('--seed <n>', "for the faults that arrive (default: the device's last, or a random one)", wholeNumber)
    .option('--retire-spares', 'move a row off a spare that keeps failing')
    .option('--config <file>', 'YAML or JSON, with schedules and hooks; flags override it')
    .option('--check-config', "check the --config file and its hooks' programs, and start nothing")
    .action(serve);
  addBackendOptions(command);
  examples(
    command,
    'l3dpf daemon',
    'l3dpf daemon --fault-rate 10/1m --profile field --retire-spares',
    'l3dpf daemon --port 0 --device lab1 --sku gt1 --workload none --config l3dpf.yaml',
    'l3dpf daemon --backend i915 --dry-run',
  );
}

async function serve({ config: file, checkConfig, ...flags }: Flags, command: Command): Promise<void> {
  const stopped = checkConfig ? undefined : stopRequest();
  const { readConfig } = await import('../../daemon/config.js');
  const config = { ...(await readConfig(file)), ...flags };
  if (flags.device !== undefined) (await import('../../history/devices.js')).checkDeviceName(flags.device);
  const arrivals = await arrivalsOf(command, config);
  if (!stopped) return (await import('../check-config.js')).checkConfig(command, config);
  const { runDaemon } = await import('../../daemon/daemon.js');
  const { openLog } = await import('../../daemon/log.js');
  const parts = { stateDir: stateDirOf(command), config, log: await openLog(config.logLevel) };
  try {
    await runDaemon({ ...parts, findBackend: () => backendOf(command, config, arrivals) }, stopped);
  } finally {
    setTimeout(() => process.exit(), LINGER_MS).unref();
  }
}
