// A profile says which faults come and what goes on around them. fixtures/profiles/default.yaml explains each key.
import { existsSync, readdirSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { z } from 'zod';
import { readDocument } from '../../formats/document.js';
import { nameOfInput } from '../../formats/text.js';
import type { Random } from '../../gpu/random.js';
import { InputError, quote } from '../../text/refusal.js';
import { WHOLE_L3_LINES } from '../workloads/plan.js';

const FOLDER = new URL('../../../fixtures/profiles/', import.meta.url);

export const DEFAULT_PROFILE = 'default';

/** A number, or the ends of a range from which the seed picks one for each device. */
type Setting = number | readonly [number, number];

function setting(value: z.ZodNumber): z.ZodType<Setting> {
  const range = z.tuple([value, value]).refine(([low, high]) => low <= high, 'put the lower end of the range first');
  return z.union([value, range]);
}

const share = setting(z.number().min(0).max(1));
const between = (lowest: number, highest: number): z.ZodType<Setting> => setting(z.int().min(lowest).max(highest));

const COUNTS = {
  multiBitSize: between(2, 8),
  burstSize: between(2, 64),
  mostDefects: between(0, 256),
  jobs: between(1, 16),
  jobLines: between(1, WHOLE_L3_LINES),
  driverDeaths: between(0, 1000),
};

// biome-ignore format: grouped as in the default profile
const SHARES = {
  multiBitShare: share, burstShare: share, defectShare: share,
  intermittent: share, ageing: share, clustered: share, badSpares: share,
  aimed: share, provoked: share,
  gt1: share, timed: share, batchProgramming: share,
  lateInterrupts: share, busyHost: share, slowResets: share, failedResets: share,
  rc6: share, resets: share, powerCycles: share,
};

/** The profile in a stored result may lack these and the next, and then they are 0. */
const FURTHER_SHARES = {
  idleErrors: share.optional(),
  powerLosses: share.optional(),
  storageOutages: share.optional(),
};

const PACING_SHARES = { stalls: share.optional(), longJobs: share.optional() };

const rate = z.number().min(0.001).max(1e12);

const SETTINGS = { ...SHARES, ...COUNTS, ...FURTHER_SHARES, ...PACING_SHARES };

export const PROFILE = z.strictObject({ fit: rate, acceleration: rate, ...SETTINGS });

export type Profile = z.infer<typeof PROFILE>;

/** One device's numbers. */
export type Mix = Readonly<Record<keyof typeof SETTINGS, number>>;

/** Takes a shipped profile's name, or a file. What it leaves out is as in the default profile. */
export async function loadProfile(nameOrPath: string): Promise<Profile> {
  const path = locate(nameOrPath);
  const defaults = await readDocument(locate(DEFAULT_PROFILE), PROFILE);
  const profile = { ...defaults.value, ...(await readDocument(path, PROFILE.partial())).value };
  const shares = [profile.multiBitShare, profile.burstShare, profile.defectShare].map((one) => endsOf(one)[1]);
  if (shares[0] + shares[1] + shares[2] > 1 + 1e-9) {
    throw new InputError(
      `${nameOfInput(path)}: multiBitShare, burstShare and defectShare can reach ${shares.join(' + ')}: ` +
        'keep their sum to 1',
    );
  }
  return profile;
}

/** `pacing` picks the shares of stalls and long jobs. */
export function chooseMix(profile: Profile, random: Random, pacing: Random = random): Mix {
  const mix = {} as Record<keyof Mix, number>;
  for (const key of Object.keys(SETTINGS) as (keyof Mix)[]) {
    const [low, high] = endsOf(profile[key] ?? 0);
    const source = key in PACING_SHARES ? pacing : random;
    mix[key] = low + (key in COUNTS ? source.below(high - low + 1) : source.fraction() * (high - low));
  }
  return mix;
}

export function endsOf(setting: Setting): readonly [number, number] {
  return typeof setting === 'number' ? [setting, setting] : setting;
}

export function shippedProfiles(): string[] {
  return readdirSync(FOLDER)
    .map((file) => file.replace(/\.yaml$/, ''))
    .sort();
}

function locate(nameOrPath: string): string {
  // The name is printed in commands and kept in results.
  if (/\p{Cc}/u.test(nameOrPath)) throw new InputError(`${quote(nameOrPath)} has a control character: rename the file`);
  const shipped = shippedProfiles();
  if (shipped.includes(nameOrPath)) return fileURLToPath(new URL(`${nameOrPath}.yaml`, FOLDER));
  if (existsSync(nameOrPath)) return nameOrPath;
  throw new InputError(`no profile ${quote(nameOrPath)}: use ${shipped.join(', ')}, or the path of a file`);
}
