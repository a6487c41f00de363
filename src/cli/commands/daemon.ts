import { type Command, Option } from 'commander';
import type { Config } from '../../daemon/config.js';
import { WORKLOADS } from '../../machine/workloads/plan.js';
import { addBackendOptions, backendOf } from '../backend-options.js';
import { numberBetween, skuOption, stateDirOf } from '../options.js';
import { examples } from '../output.js';
import { STOP_SIGNALS } from '../signals.js';

type Flags = Partial<Pick<Config, 'port' | 'sku' | 'workload'>> & { config?: string };

/** For the log to drain, if its reader is slow. */
const LINGER_MS = 1000;

export function define(command: Command): void {
  command
    .description('service the GPU, keep its history, and serve the API and dashboard on loopback')
    .option('--port <n>', 'the port; 0 picks a free one (default: 9313)', numberBetween(0, 65_535))
    .addOption(skuOption())
    .addOption(new Option('--workload <name>', 'the simulated work (default: mixed)').choices([...WORKLOADS, 'none']))
    .option('--config <file>', 'YAML or JSON, with schedules and hooks; flags override it')
    .action(serve);
  addBackendOptions(command);
  examples(
    command,
    'l3dpf daemon',
    'l3dpf daemon --port 0 --sku gt1 --workload none --config l3dpf.yaml',
    'l3dpf daemon --backend i915 --dry-run',
  );
}

async function serve({ config: file, ...flags }: Flags, command: Command): Promise<void> {
  const stopped = new Promise<string>((resolve) => {
    for (const signal of STOP_SIGNALS) process.on(signal, resolve);
  });
  const { readConfig } = await import('../../daemon/config.js');
  const { runDaemon } = await import('../../daemon/daemon.js');
  const { openLog } = await import('../../daemon/log.js');
  const config = { ...(await readConfig(file)), ...flags };
  const parts = { stateDir: stateDirOf(command), config, log: await openLog(config.logLevel) };
  try {
    await runDaemon({ ...parts, openBackend: await backendOf(command, config) }, stopped);
  } finally {
    setTimeout(() => process.exit(), LINGER_MS).unref();
  }
}
