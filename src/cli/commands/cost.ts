import { type Command, Option } from 'commander';
import type { CostQuestion, RecoveryCost } from '../../machine/recovery-cost.js';
import { WHOLE_L3_LINES, WORKLOADS } from '../../machine/workloads/plan.js';
import { grouped } from '../../text/numbers.js';
import { numberBetween, skuOption } from '../options.js';
import { examples, present, table } from '../output.js';
import { latencyOption, type TimingOptions } from '../timing-options.js';
import { APPROXIMATE } from '../timing-view.js';

export function define(command: Command): void {
  command
    .description('show what one parity recovery costs a running workload, in simulated time')
    .addOption(new Option('--workload <name>', 'what the GPU runs').choices(WORKLOADS).default('rendering'))
    .option('--jobs <n>', 'how many jobs, 1 to 64', numberBetween(1, 64), 4)
    .option(
      '--lines <n>',
      `cache lines of input to a job, 1 to ${WHOLE_L3_LINES}`,
      numberBetween(1, WHOLE_L3_LINES),
      512,
    )
    .option('--strikes <n>', 'how many moments to try the error at, 1 to 100', numberBetween(1, 100), 5)
    .addOption(skuOption())
    .addOption(latencyOption())
    .action(async (options: CostQuestion & TimingOptions) => {
      const cost = await measure({ ...options, latencies: options.latency });
      present(command, cost, () => describe(cost));
    });
  examples(command, 'l3dpf cost', 'l3dpf cost --workload compute --lines 2048 --latency memory=300');
}

async function measure(question: CostQuestion): Promise<RecoveryCost> {
  const { measureRecoveryCost } = await import('../../machine/recovery-cost.js');
  const { showProgress } = await import('../progress.js');
  const progress = showProgress('runs', question.strikes + 1);
  try {
    return measureRecoveryCost(question, () => progress.advance(1));
  } finally {
    progress.stop();
  }
}

function describe({ undisturbedNs, meanCostNs, strikes }: RecoveryCost): string[] {
  const micro = (ns: number): number => Math.round(ns / 1000);
  const rows = strikes.map(({ atNs, killedJobs, recoveryNs, costNs }) => [
    micro(atNs),
    killedJobs,
    micro(recoveryNs),
    micro(costNs),
  ]);
  const percent = ((100 * meanCostNs) / undisturbedNs).toFixed(1);
  return [
    ...table(['error at (µs)', 'jobs killed', 'recovery (µs)', 'whole cost (µs)'], rows),
    '',
    `The work takes ${grouped(micro(undisturbedNs))} µs undisturbed. ` +
      `One error adds ${grouped(micro(meanCostNs))} µs on average, or ${percent}%.`,
    APPROXIMATE,
  ];
}
