// What `soak` and `soak merge` do once their arguments are read.
import { availableParallelism } from 'node:os';
import type { Command } from 'commander';
import { parseSpan } from '../../formats/time.js';
import {
  commandFor,
  devicesOf,
  FAULTS_PER_DEVICE,
  faultsOf,
  firstDevices,
  planCampaign,
  type Shard,
  WHOLE,
} from '../../soak/campaign.js';
import { DRIVER_NAMES, DRIVERS, type DriverName } from '../../soak/drivers/drivers.js';
import { deviceNumbers, devicesPerBatch, work } from '../../soak/fleet.js';
import { differenceBetween, mergeShards } from '../../soak/merge.js';
import { withPool } from '../../soak/pool.js';
import { junitXml, soakSuite } from '../../soak/report/junit.js';
import { reportPage } from '../../soak/report/page.js';
import { rulesFor } from '../../soak/report/rules-checked.js';
import { type Savings, savingsOf } from '../../soak/report/savings.js';
import { caseOf } from '../../soak/repro/case.js';
import { type Heading, type Result, resultOf } from '../../soak/result.js';
import { verdict } from '../../soak/wording.js';
import { InputError } from '../../text/refusal.js';
import { versionOf } from '../options.js';
import { EXIT, present, remark, table } from '../output.js';
import { checkOutputs, writeOutput } from '../output-file.js';
import { showProgress } from '../progress.js';
import { abandonsShard, interruptibly } from '../signals.js';
import { clockProgress, parseWallClockSpan } from './clock.js';
import { chooseDriver, driverTimeoutOf, refuseMissingProgram } from './driver.js';
import type { DriverTestOptions } from './flags.js';
import { writeRepro } from './repro.js';
import { type Extras, soakLines } from './view.js';

/** More than a run by the clock can ever reach. */
const ENDLESS_FAULTS = FAULTS_PER_DEVICE * 1e13;

export interface SoakOptions extends DriverTestOptions {
  readonly seed: number;
  readonly faults: number;
  readonly devices?: number;
  readonly duration?: string;
  readonly for?: string;
  readonly profile: string;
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
  checkOutputs(outputsOf(options), [profile]);
  const { result, signal } = await run({ version: versionOf(command), campaign, shard }, options, spanMs);
  if (abandonsShard(options.shard, signal)) return present(command, result, () => soakLines(result, {}));
  // A shard is only a part, and a run by the clock has used up its time.
  const measuresSavings = campaign.driver === 'retiring' && shard.count === 1 && !spanMs;
  await deliver(result, { measuresSavings }, options, command);
}

export async function merge(files: string[], options: SoakOptions, command: Command): Promise<void> {
  if (options.baseline && options.report === undefined)
    throw new InputError('--baseline is for a report: add --report');
  checkOutputs(outputsOf(options), [...files, ...(options.baseline ?? [])]);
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

function outputsOf({ out, report, repro, junit }: SoakOptions): Record<string, string | undefined> {
  return { out, report, repro, junit };
}

/** With a span, the campaign is cut down to the devices that there was time for. */
async function run(
  heading: Omit<Heading, 'partial'>,
  options: SoakOptions,
  spanMs?: number,
): Promise<{ result: Result; signal?: NodeJS.Signals }> {
  const { campaign, shard } = heading;
  const plan = { campaign, driverTimeoutMs: driverTimeoutOf(options), failFast: options.failFast ?? false };
  const range = devicesOf(campaign, shard);
  const devices = range.last - range.first + 1;
  const progress = spanMs
    ? clockProgress(spanMs)
    : showProgress(`faults (${campaign.driver})`, faultsOf(campaign, range));
  const settings = { batchSize: devicesPerBatch(campaign), spanMs, onProgress: progress.advance };
  const threads = Math.min(options.jobs ?? availableParallelism(), devices);
  const { total, items, end, signal } = await interruptibly(async (signal) => {
    const ran = await withPool(threads, (pool) => pool.run(work, plan, deviceNumbers(range), { ...settings, signal }));
    return { ...ran, signal: ran.end === 'interrupted' ? signal.reason : undefined };
  }).finally(progress.stop);
  refuseMissingProgram(total);
  const partial = end === 'interrupted' || (end === 'ended' && items < devices);
  // An interruption leaves gaps, and the command that reproduces a violation must still reach its device.
  const reached = Math.max(items, 1, ...total.violations.map(({ device }) => device));
  const done = spanMs ? firstDevices(campaign, reached) : campaign;
  return { result: resultOf({ ...heading, campaign: done, partial, rules: rulesFor(campaign) }, total), signal };
}

/** The files come first, because printing to a closed pipe ends the process. The result is printed even if they fail. */
async function deliver(
  result: Result,
  { baseline: given, measuresSavings }: { baseline?: Result; measuresSavings?: boolean },
  options: SoakOptions,
  command: Command,
): Promise<void> {
  const { out, report, junit } = options;
  const extras: Extras = {};
  if (result.partial || result.violations.length > 0) process.exitCode = EXIT.failed;
  try {
    if (out !== undefined) writeOutput(out, `${JSON.stringify(result)}\n`);
    if (junit !== undefined) writeOutput(junit, junitXml(soakSuite(result, process.uptime())));
    if (options.repro !== undefined) {
      const { campaign, shard, violations } = result;
      const failures = violations.map((violation) => ({ subject: caseOf(campaign, violation), violation }));
      extras.repro = await writeRepro(options.repro, failures, commandFor(campaign, shard), options);
    }
    if (measuresSavings && !process.exitCode) extras.savings = await measureSavings(result, options);
    if (report === undefined) return;
    const baseline =
      given ?? (needsBaseline(result) ? (await run(withDriver(result, 'none'), options)).result : undefined);
    writeOutput(report, reportPage(result, baseline?.partial ? undefined : baseline, extras.savings, extras.repro));
    remark(`wrote ${report}${baseline?.partial ? ', without the baseline, which was interrupted' : ''}`);
    if (baseline?.partial) process.exitCode = EXIT.failed;
  } finally {
    present(command, { ...result, ...extras }, () => soakLines(result, extras));
  }
}

/** Undefined unless the reference driver too lives every life to its end. */
async function measureSavings(retiring: Result, options: SoakOptions): Promise<Savings | undefined> {
  const { result: reference } = await run(withDriver(retiring, 'reference'), options);
  if (!reference.partial && reference.violations.length === 0) return savingsOf(reference.tally, retiring.tally);
  remark(`nothing is compared, because the reference driver's run ended early. ${verdict(reference)}`);
  process.exitCode = EXIT.failed;
  return undefined;
}

function needsBaseline({ partial, campaign }: Result): boolean {
  return !partial && campaign.driver !== 'none';
}

function withDriver(heading: Heading, driver: DriverName): Heading {
  return {
    ...heading,
    campaign: { ...heading.campaign, driver, driverCommand: undefined, driverTimeoutMs: undefined },
  };
}
