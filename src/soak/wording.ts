// How a result is put in words, on the terminal and in the report alike.
import { BANKS } from '../spec/geometry.js';
import { grouped, plural } from '../text/numbers.js';
import { type DriverChoice, HOUR_MS, naturalUpsets, YEAR_MS } from './campaign.js';
import type { JobOutcome } from './checkers/jobs.js';
import type { Outcome } from './checkers/outcomes.js';
import { DRIVERS } from './drivers/drivers.js';
import type { Result } from './result.js';

export const OUTCOME_NAMES: Readonly<Record<Outcome, string>> = {
  detected: 'detected',
  overwritten: 'overwritten',
  masked: 'masked by a remap',
  escaped: 'escaped parity',
  latent: 'still latent',
};

export const JOB_NAMES: Readonly<Record<JobOutcome, string>> = {
  correct: 'correct',
  escaped: 'wrong, beyond parity',
  corrupted: 'wrong, though parity saw it',
  lost: 'given up',
};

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

/** The acceleration as it came out, which `--duration` and the drawn mixes move away from the profile's. */
export function describeRate({ campaign: { profile, durationMs }, tally: { devices, kinds } }: Result): string {
  const banks = devices.gt1 * BANKS.gt1 + (devices.all - devices.gt1) * BANKS.gt2;
  const times = kinds.transient / naturalUpsets(profile, banks, durationMs);
  const shown = times < 100 ? String(Number(times.toPrecision(2))) : grouped(times);
  return `${shown} times an assumed ${profile.fit < 1 ? profile.fit : grouped(profile.fit)} FIT per Mbit`;
}

/** How the sub-banks' health stood against the ground truth. Empty for a run that has no such count. */
export function describeVerdicts({ tally: { verdicts } }: Result): string[] {
  if (!verdicts) return [];
  const share = (some: number, all: number): string => (all > 0 ? ` (${percent(some / all)})` : '');
  const { sound, falseAlarms, beyondRepair, misses } = verdicts;
  return [
    `False alarms: ${grouped(falseAlarms)} among ${plural(sound, 'sub-bank')} that spares can repair${share(falseAlarms, sound)}`,
    `Misses: ${grouped(misses)} among ${plural(beyondRepair, 'sub-bank')} whose errors showed that they cannot${share(misses, beyondRepair)}`,
  ];
}

export function verdict({ campaign: { driver }, partial, violations, tally: { devices } }: Result): string {
  const failure = `${grouped(devices.violating)} of ${plural(devices.all, 'device')} broke a rule`;
  if (partial && violations.length > 0) return `Failed: ${failure}, and the rest were not run`;
  if (partial) return 'Partial result, interrupted: no rule broken so far';
  if (devices.violating > 0) return `Failed: ${failure}`;
  const baseline = driver !== 'outside' && DRIVERS[driver].baseline;
  return baseline ? 'Baseline: the harm is counted, not judged' : 'Passed: no rule was broken';
}
