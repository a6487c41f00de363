// What `soak` and `soak merge` do once their arguments are read.
import { availableParallelism } from 'node:os';
import { resolve } from 'node:path';
import type { Command } from 'commander';
import { parseSpan } from '../formats/time.js';
import { devicesOf, faultsOf, planCampaign, type Shard, WHOLE } from '../soak/campaign.js';
import { DRIVER_NAMES, DRIVERS } from '../soak/drivers/drivers.js';
import { differenceBetween, mergeShards } from '../soak/merge.js';
import { runDevices } from '../soak/pool.js';
import { reportPage } from '../soak/report/page.js';
import { type Heading, type Result, resultOf } from '../soak/result.js';
import { checkChoice, InputError } from '../text/refusal.js';
import { EXIT, present, remark, table } from './output.js';
import { checkOutput, rehearseOutput, writeOutput } from './output-file.js';
import { showProgress } from './progress.js';
import { interruptibly } from './soak-clock.js';
import { soakLines } from './soak-view.js';

export interface SoakOptions {
  readonly seed: number;
  readonly faults: number;
  readonly devices?: number;
  readonly duration?: string;
  readonly driver: string;
  readonly profile: string;
  readonly jobs?: number;
  readonly shard?: Shard;
  readonly out?: string;
  readonly report?: string;
  readonly baseline?: string[];
}

export function listDrivers(command: Command): void {
  const drivers = DRIVER_NAMES.map((name) => ({ name, broken: DRIVERS[name].broken, summary: DRIVERS[name].summary }));
  const rows = drivers.map(({ name, broken, summary }) => [name, broken ? 'yes' : 'no', summary]);
  present(command, drivers, () => table(['DRIVER', 'BROKEN', 'WHAT IT DOES'], rows));
}

export async function soak(options: SoakOptions, command: Command): Promise<void> {
  const { seed, faults, devices, duration, profile, shard = WHOLE } = options;
  const driver = checkChoice('driver', options.driver, DRIVER_NAMES);
  const durationMs = duration === undefined ? undefined : parseSpan(duration);
  const campaign = await planCampaign({ seed, faults, devices, durationMs, driver, profileName: profile });
  checkOutputs(options, [profile]);
  const result = await run({ version: versionOf(command), campaign, shard }, options);
  await deliver(result, undefined, options, command);
}

export async function merge(files: string[], options: SoakOptions, command: Command): Promise<void> {
  if (options.baseline && options.report === undefined)
    throw new InputError('--baseline is for a report: add --report');
  checkOutputs(options, [...files, ...(options.baseline ?? [])]);
  const result = await mergeShards(files);
  const baseline = options.baseline && (await mergeShards(options.baseline));
  const difference = baseline && differenceBetween(baseline, withoutFeature(result));
  if (difference) {
    throw new InputError(`the baseline has the wrong ${difference}: run the same campaign with --driver none`);
  }
  // Another release may draw other faults, and the report says that both drivers met the same.
  if (options.report !== undefined && !baseline && needsBaseline(result) && result.version !== versionOf(command)) {
    throw new InputError(
      `the shards are from l3dpf ${result.version}, whose baseline this release cannot run: merge with that one, or add --baseline`,
    );
  }
  await deliver(result, baseline, options, command);
}

/** Before the work, so that a long campaign is not lost to a mistyped path. */
function checkOutputs({ out, report }: SoakOptions, inputs: readonly string[]): void {
  if (out && report && resolve(out) === resolve(report))
    throw new InputError('--out and --report name one file: use two');
  for (const path of [out, report].filter((path) => path !== undefined)) {
    checkOutput(path, inputs);
    rehearseOutput(path);
  }
}

function run(heading: Omit<Heading, 'partial'>, { jobs = availableParallelism() }: SoakOptions): Promise<Result> {
  const { campaign, shard } = heading;
  const devices = devicesOf(campaign, shard);
  const progress = showProgress(`faults (${campaign.driver})`, faultsOf(campaign, devices));
  return interruptibly(async (signal) => {
    const findings = await runDevices(campaign, devices, { jobs, signal, onFaults: progress.advance });
    return resultOf({ ...heading, partial: signal.aborted }, findings);
  }).finally(progress.stop);
}

/** The files come first, because printing to a closed pipe ends the process. The result is printed even if they fail. */
async function deliver(
  result: Result,
  given: Result | undefined,
  options: SoakOptions,
  command: Command,
): Promise<void> {
  const { out, report } = options;
  if (result.partial || result.violations.length > 0) process.exitCode = EXIT.failed;
  try {
    if (out !== undefined) writeOutput(out, `${JSON.stringify(result)}\n`);
    if (report === undefined) return;
    const baseline = given ?? (needsBaseline(result) ? await run(withoutFeature(result), options) : undefined);
    writeOutput(report, reportPage(result, baseline?.partial ? undefined : baseline));
    remark(`wrote ${report}${baseline?.partial ? ', without the baseline, which was interrupted' : ''}`);
    if (baseline?.partial) process.exitCode = EXIT.failed;
  } finally {
    present(command, result, () => soakLines(result));
  }
}

function needsBaseline({ partial, campaign }: Result): boolean {
  return !partial && campaign.driver !== 'none';
}

function versionOf(command: Command): string {
  return command.parent ? versionOf(command.parent) : (command.version() ?? '');
}

function withoutFeature(heading: Heading): Heading {
  return { ...heading, campaign: { ...heading.campaign, driver: 'none' } };
}
