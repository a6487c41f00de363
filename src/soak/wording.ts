// How a result is put in words, on the terminal and in the report alike.
import { BANKS } from '../spec/geometry.js';
import { grouped, plural } from '../text/numbers.js';
import { type DriverChoice, devicesOf, faultsOf, HOUR_MS, naturalUpsets, YEAR_MS } from './campaign.js';
import type { JobOutcome } from './checkers/jobs.js';
import type { Outcome } from './checkers/outcomes.js';
import { isBaseline } from './report/rules-checked.js';
import type { SavedCase, Size } from './repro/case.js';
import type { Result } from './result.js';
import { type Tally, wrongJobs } from './tally.js';

export const OUTCOME_NAMES: Readonly<Record<Outcome, string>> = {
  detected: 'detected',
  overwritten: 'overwritten',
  masked: 'masked by a remap',
  escaped: 'escaped parity',
  latent: 'still latent',
};

export const JOB_NAMES: Readonly<Record<JobOutcome, string>> = {
  correct: 'correct',
  escaped: 'wrong, unseen by parity',
  corrupted: 'wrong, though parity saw it',
  lost: 'given up',
};

export const PASSED = 'Passed: no rule was broken';

const UNITS = Object.entries({ year: YEAR_MS, day: 24 * HOUR_MS, hour: HOUR_MS, second: 1000 });

/** The largest unit of which a span holds two. */
export function unitFor(ms: number): readonly [name: string, ms: number] {
  return UNITS.find(([, length]) => ms >= 2 * length) ?? ['millisecond', 1];
}

export function describeSpan(ms: number): string {
  const [name, length] = unitFor(ms);
  return `${Number((ms / length).toFixed(1))} ${name}${ms === length ? '' : 's'}`;
}

export function percent(share: number): string {
  return `${Number((100 * share).toPrecision(3))}%`;
}

export function describeDriver({ driver, driverCommand }: DriverChoice): string {
  return driverCommand === undefined ? driver : `\`${driverCommand}\``;
}

export function describeRun({ campaign, shard, tally }: Result): string {
  const { seed, durationMs } = campaign;
  const part = shard.count > 1 ? `, shard ${shard.index}/${shard.count}` : '';
  const fleet = `${plural(tally.faults, 'fault')} on ${plural(tally.devices.all, 'device')}`;
  return `Driver ${describeDriver(campaign)}, seed ${seed}${part}: ${fleet} over ${describeSpan(durationMs)}`;
}

/** The faults that a violation or an interruption cut off. */
function faultsNotRun({ campaign, shard, tally }: Result): number {
  return faultsOf(campaign, devicesOf(campaign, shard)) - tally.faults;
}

/** For a whole run, the rate as it came out, which `--duration` and the drawn mixes move away from the profile's. */
export function describeFaults(result: Result): string {
  const { campaign, tally } = result;
  const notRun = faultsNotRun(result);
  const why =
    result.violations.length > 0 ? 'A device stops at the first rule that it breaks.' : 'The run was interrupted.';
  if (notRun > 0) return `Not run: ${plural(notRun, 'more fault')}. ${why}`;
  const { profile, durationMs } = campaign;
  const banks = tally.devices.gt1 * BANKS.gt1 + (tally.devices.all - tally.devices.gt1) * BANKS.gt2;
  const times = tally.kinds.transient / naturalUpsets(profile, banks, durationMs);
  const shown = times < 100 ? String(Number(times.toPrecision(2))) : grouped(times);
  return `Fault rate: ${shown} times the assumed field rate (${profile.fit < 1 ? profile.fit : grouped(profile.fit)} FIT/Mbit)`;
}

/** How the sub-banks ended, and how their health stood against the ground truth. A line with nothing to count is left out. */
export function describeSubbanks({ verdicts, subbanksBeyondRepair, subbanksStillResetting }: Tally): string[] {
  // An earlier release had the one count, under the other name.
  const resetting = subbanksStillResetting ?? subbanksBeyondRepair;
  const beyondRepair = subbanksStillResetting === undefined ? (verdicts?.beyondRepair ?? 0) : subbanksBeyondRepair;
  const lines: [count: number | undefined, line: (count: number) => string][] = [
    [resetting, (all) => `Still causing resets after the last fault: ${plural(all, 'sub-bank')}`],
    [beyondRepair, (all) => `Beyond repair, by the errors seen: ${plural(all, 'sub-bank')}`],
    [
      verdicts?.beyondRepair,
      (all) => `Misses (beyond repair, but not called failing): ${verdicts?.misses} of ${plural(all, 'sub-bank')}`,
    ],
    [
      verdicts?.sound,
      (all) => `False alarms (repairable, but called failing): ${verdicts?.falseAlarms} of ${plural(all, 'sub-bank')}`,
    ],
  ];
  return lines.flatMap(([count, line]) => (count ? [line(count)] : []));
}

export function describeSize({ faults, jobs, mishaps }: Size): string {
  return `${plural(faults, 'fault')}, ${plural(jobs, 'job')} and ${plural(mishaps, 'mishap')}`;
}

export function describeSavedCase(saved: SavedCase): string {
  return saved.flaky
    ? `The driver fails only sometimes, so the case was saved whole. It has ${describeSize(saved)}.`
    : `The smallest case found has ${describeSize(saved)}.`;
}

export function describeBaseline(tally: Tally): string {
  return `Baseline: this driver ignores parity, so it gets no verdict. It accepted ${plural(wrongJobs(tally), 'wrong job')}.`;
}

export function verdict({ campaign, partial, violations, tally }: Result): string {
  const failure = `Failed: ${grouped(tally.devices.violating)} of ${plural(tally.devices.all, 'device')} broke a rule`;
  if (violations.length > 0) return partial ? `${failure}, and the rest were not run` : failure;
  if (partial) return 'Partial result, interrupted: no rule broken so far';
  return isBaseline(campaign) ? describeBaseline(tally) : PASSED;
}
