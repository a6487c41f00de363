// What a study is: a fleet that lives for some years under each of several policies, and meets the same faults each time.
import { parseSpan } from '../../formats/time.js';
import { arrivalsAtRate } from '../../machine/faults/arrivals.js';
import { DEFAULT_PROFILE, loadProfile, type Profile } from '../../machine/faults/profile.js';
import { type Policy, retiring, topTwo } from '../../repair/policy.js';
import { MAX_BANKS } from '../../spec/geometry.js';
import { grouped } from '../../text/numbers.js';
import { InputError } from '../../text/refusal.js';
import { naturalUpsets, type Shard, shellWord, spanFor, YEAR_MS } from '../campaign.js';
import { drawSchedule, type FaultSchedule } from '../fault-schedule.js';

export const DEFAULT_DEVICES = 100;
const MAX_YEARS = 100;
/** These two are for each device, whose history is held in memory. */
const MAX_FAULTS = 1_000_000;
const MAX_PATROLS = 100_000;

/** The first two rows that fail keep the spares for good. */
const firstTwo: Policy = ({ failed }, remaps) => {
  if (failed === null || remaps.includes(failed)) return remaps;
  return remaps[0] === null ? [failed, remaps[1]] : [remaps[0], remaps[1] ?? failed];
};

export const POLICIES = {
  'top-two': topTwo,
  retiring,
  'first-two': firstTwo,
  none: (_counts, remaps) => remaps,
} satisfies Record<string, Policy>;

export type PolicyName = keyof typeof POLICIES;
export const POLICY_NAMES = Object.keys(POLICIES) as PolicyName[];

/** The keys of a profile that describe the silicon and its work. The others stage mishaps, or only change the timing. */
// biome-ignore format: grouped as in the default profile
const SILICON_AND_WORK: readonly (keyof Profile)[] = [
  'fit', 'acceleration', 'multiBitShare', 'burstShare', 'defectShare', 'multiBitSize', 'burstSize', 'mostDefects',
  'intermittent', 'ageing', 'clustered', 'badSpares',
  'aimed', 'provoked', 'jobs', 'jobLines', 'gt1', 'batchProgramming',
];

export interface Study {
  readonly seed: number;
  readonly devices: number;
  /** Each device's life. */
  readonly durationMs: number;
  /** The time between two patrols; null for none. */
  readonly patrolMs: number | null;
  /** As the user gave it. Only `profile` decides what happens. */
  readonly profileName: string;
  readonly profile: Profile;
}

interface Request {
  readonly duration: string;
  readonly devices: number;
  readonly seed: number;
  readonly profile?: string;
  readonly patrol?: string;
}

export async function planStudy({ duration, devices, seed, patrol, ...rest }: Request): Promise<Study> {
  const durationMs = Math.round(parseSpan(duration));
  if (durationMs < 1 || durationMs > MAX_YEARS * YEAR_MS) {
    throw new InputError(`a duration of ${duration} is out of range: use 1ms to ${MAX_YEARS}y`);
  }
  const patrolMs = patrol === undefined ? null : Math.round(parseSpan(patrol));
  if (patrolMs !== null && (patrolMs > durationMs || durationMs / patrolMs > MAX_PATROLS)) {
    throw new InputError(
      `a patrol every ${patrol} does not fit a life of ${duration}: choose one that runs 1 to ${grouped(MAX_PATROLS)} times`,
    );
  }
  const { profile: profileName = DEFAULT_PROFILE } = rest;
  const whole = await loadProfile(profileName);
  const faults = expectedFaults(whole, MAX_BANKS, durationMs);
  if (faults > MAX_FAULTS) {
    throw new InputError(
      `a device would get about ${grouped(faults)} faults, and the limit is ${grouped(MAX_FAULTS)}: ` +
        "shorten the duration, or lower the profile's acceleration",
    );
  }
  const profile = { ...whole };
  for (const key of Object.keys(profile) as (keyof Profile)[]) if (!SILICON_AND_WORK.includes(key)) profile[key] = 0;
  return { seed, devices, durationMs, patrolMs, profileName, profile };
}

export function expectedFaults(profile: Profile, banks: number, ms: number): number {
  return naturalUpsets(profile, banks, ms) * profile.acceleration;
}

export function lifeOf(study: Study, device: number): FaultSchedule {
  return drawSchedule(study, device, (mix, random, banks) =>
    arrivalsAtRate(expectedFaults(study.profile, banks, study.durationMs), mix, random),
  );
}

/** The ages at which survival is judged: the end of each year, and of the life. */
export function checkpointsOf({ durationMs }: Study): number[] {
  return Array.from({ length: Math.ceil(durationMs / YEAR_MS) }, (_, year) =>
    Math.min((year + 1) * YEAR_MS, durationMs),
  );
}

export function commandForStudy(study: Study, policies: readonly string[], shard: Shard): string {
  const { seed, devices, durationMs, patrolMs, profileName } = study;
  const words = [`l3dpf simulate --duration ${spanFor(durationMs)} --devices ${devices} --seed ${seed}`];
  if (profileName !== DEFAULT_PROFILE) words.push(`--profile ${shellWord(profileName)}`);
  words.push(`--policy ${policies.join(',')}`);
  if (patrolMs !== null) words.push(`--patrol ${spanFor(patrolMs)}`);
  if (shard.count > 1) words.push(`--shard ${shard.index}/${shard.count}`);
  return words.join(' ');
}
