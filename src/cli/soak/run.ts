// What `soak` and `soak merge` do once their arguments are read.
import { availableParallelism } from 'node:os';
import { resolve } from 'node:path';
import type { Command } from 'commander';
import { parseSpan } from '../../formats/time.js';
import {
  devicesOf,
  FAULTS_PER_DEVICE,
  faultsOf,
  firstDevices,
  planCampaign,
  type Shard,
  WHOLE,
} from '../../soak/campaign.js';
import { DRIVER_NAMES, DRIVERS, type DriverName } from '../../soak/drivers/drivers.js';
import { differenceBetween, mergeShards } from '../../soak/merge.js';
import { runDevices } from '../../soak/pool.js';
import { reportPage } from '../../soak/report/page.js';
import { type Savings, savingsOf } from '../../soak/report/savings.js';
import { type Heading, type Result, resultOf } from '../../soak/result.js';
import { verdict } from '../../soak/wording.js';
import { InputError } from '../../text/refusal.js';
import { EXIT, present, remark, table } from '../output.js';
import { checkOutput, rehearseOutput, writeOutput } from '../output-file.js';
import { showProgress } from '../progress.js';
import { clockProgress, interruptibly, parseWallClockSpan } from './clock.js';
import { chooseDriver, type DriverOptions, driverTimeoutOf, refuseMissingProgram } from './driver.js';
import { writeRepro } from './repro.js';
import { type Extras, soakLines } from './view.js';

/** More than a run by the clock can ever reach. */
const ENDLESS_FAULTS = FAULTS_PER_DEVICE * 1e13;

export interface SoakOptions extends DriverOptions {
  readonly seed: number;
  readonly faults: number;
  readonly devices?: number;
  readonly duration?: string;
  readonly for?: string;
  readonly profile: string;
  readonly jobs?: number;
  readonly shard?: Shard;
  readonly out?: string;
  readonly report?: string;
  readonly repro?: string;
  readonly baseline?: string[];
}

export function listDrivers(command: Command): void {
  const drivers = DRIVER_NAMES.map((name) => ({ name, broken: DRIVERS[name].broken, summary: DRIVERS[name].summary }));
  const rows = drivers.map(({ name, broken, summary }) => [name, broken ? 'yes' : 'no', summary]);
  present(command, drivers, () => table(['DRIVER', 'BROKEN', 'WHAT IT DOES'], rows));
}

export async function soak(options: SoakOptions, command: Command): Promise<void> {
  const { seed, devices, duration, profile, shard = WHOLE } = options;
  const spanMs = options.for === undefined ? undefined : parseWallClockSpan(options.for);
  const faults = spanMs ? ENDLESS_FAULTS : options.faults;
  const durationMs = duration === undefined ? undefined : parseSpan(duration);
  const campaign = await planCampaign({
    seed,
    faults,
    devices,
    durationMs,
    ...chooseDriver(options),
    profileName: profile,
  });
  checkOutputs(options, [profile]);
  const result = await run({ version: versionOf(command), campaign, shard }, options, spanMs);
  // A shard is only a part, and a run by the clock has used up its time.
  const measuresSavings = campaign.driver === 'retiring' && shard.count === 1 && !spanMs;
  await deliver(result, { measuresSavings }, options, command);
}

export async function merge(files: string[], options: SoakOptions, command: Command): Promise<void> {
  if (options.baseline && options.report === undefined)
    throw new InputError('--baseline is for a report: add --report');
  checkOutputs(options, [...files, ...(options.baseline ?? [])]);
  const result = await mergeShards(files);
  const baseline = options.baseline && (await mergeShards(options.baseline));
  const difference = baseline && differenceBetween(baseline, withDriver(result, 'none'));
  if (difference) {
    throw new InputError(`the baseline has the wrong ${difference}: run the same campaign with --driver none`);
  }
  // Another release may draw other faults, and the report says that both drivers met the same.
  if (options.report !== undefined && !baseline && needsBaseline(result) && result.version !== versionOf(command)) {
    throw new InputError(
      `the shards are from l3dpf ${result.version}, whose baseline this release cannot run: merge with that one, or add --baseline`,
    );
  }
  await deliver(result, { baseline }, options, command);
}

/** Before the work, so that a long campaign is not lost to a mistyped path. */
function checkOutputs(options: SoakOptions, inputs: readonly string[]): void {
  const flagFor = new Map<string, string>();
  for (const flag of ['out', 'report', 'repro'] as const) {
    const path = options[flag];
    if (path === undefined) continue;
    const other = flagFor.get(resolve(path));
    if (other) throw new InputError(`--${other} and --${flag} name one file: use two`);
    flagFor.set(resolve(path), flag);
    checkOutput(path, inputs);
    rehearseOutput(path);
  }
}

/** With a span, the campaign is cut down to the devices that there was time for. */
async function run(heading: Omit<Heading, 'partial'>, options: SoakOptions, spanMs?: number): Promise<Result> {
  const { campaign, shard } = heading;
  const running = { jobs: options.jobs ?? availableParallelism(), driverTimeoutMs: driverTimeoutOf(options), spanMs };
  const devices = devicesOf(campaign, shard);
  const progress = spanMs
    ? clockProgress(spanMs)
    : showProgress(`faults (${campaign.driver})`, faultsOf(campaign, devices));
  const { findings, lastDevice, partial } = await interruptibly((signal) =>
    runDevices(campaign, devices, { ...running, signal, onProgress: progress.advance }),
  ).finally(progress.stop);
  refuseMissingProgram(findings);
  return resultOf({ ...heading, campaign: spanMs ? firstDevices(campaign, lastDevice) : campaign, partial }, findings);
}

/** The files come first, because printing to a closed pipe ends the process. The result is printed even if they fail. */
async function deliver(
  result: Result,
  { baseline: given, measuresSavings }: { baseline?: Result; measuresSavings?: boolean },
  options: SoakOptions,
  command: Command,
): Promise<void> {
  const { out, report } = options;
  const extras: Extras = {};
  if (result.partial || result.violations.length > 0) process.exitCode = EXIT.failed;
  try {
    if (out !== undefined) writeOutput(out, `${JSON.stringify(result)}\n`);
    if (options.repro !== undefined) extras.repro = await writeRepro(options.repro, result, options);
    if (measuresSavings && !process.exitCode) extras.savings = await measureSavings(result, options);
    if (report === undefined) return;
    const baseline = given ?? (needsBaseline(result) ? await run(withDriver(result, 'none'), options) : undefined);
    writeOutput(report, reportPage(result, baseline?.partial ? undefined : baseline, extras.savings));
    remark(`wrote ${report}${baseline?.partial ? ', without the baseline, which was interrupted' : ''}`);
    if (baseline?.partial) process.exitCode = EXIT.failed;
  } finally {
    present(command, { ...result, ...extras }, () => soakLines(result, extras));
  }
}

/** Undefined unless the reference driver too lives every life to its end. */
async function measureSavings(retiring: Result, options: SoakOptions): Promise<Savings | undefined> {
  const reference = await run(withDriver(retiring, 'reference'), options);
  if (!reference.partial && reference.violations.length === 0) return savingsOf(reference.tally, retiring.tally);
  remark(`nothing is compared, for the reference driver's run ended early. ${verdict(reference)}`);
  process.exitCode = EXIT.failed;
  return undefined;
}

function needsBaseline({ partial, campaign }: Result): boolean {
  return !partial && campaign.driver !== 'none';
}

function versionOf(command: Command): string {
  return command.parent ? versionOf(command.parent) : (command.version() ?? '');
}

function withDriver(heading: Heading, driver: DriverName): Heading {
  return { ...heading, campaign: { ...heading.campaign, driver, driverCommand: undefined } };
}
