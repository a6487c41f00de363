// Runs a study's devices, on the pool or on this thread, and adds up what became of them.
import { setImmediate } from 'node:timers/promises';
import { z } from 'zod';
import type { Policy } from '../../repair/policy.js';
import { YEAR_MS } from '../campaign.js';
import { type Interval, wilson } from '../interval.js';
import { addSums } from '../tally.js';
import type { Work } from '../worker.js';
import { Life, type Outcome } from './life.js';
import {
  checkpointsOf,
  DEFAULT_DEVICES,
  lifeOf,
  POLICIES,
  POLICY_NAMES,
  type PolicyName,
  planStudy,
  type Study,
} from './study.js';

export interface Totals {
  /** Those that lived to their end under every policy. */
  readonly devices: number;
  /** One for each policy, and absent while there are no devices. */
  readonly outcomes?: readonly Outcome[];
}

export interface PolicyResult extends Omit<Outcome, 'survivors' | 'faults'> {
  readonly policy: string;
  readonly survival: readonly ({ readonly years: number; readonly share: number } & Interval)[];
}

export const work: Work<{ study: Study; policies: readonly PolicyName[] }, number, Totals> = {
  module: import.meta.url,
  empty: () => ({ devices: 0 }),
  combine: addSums,
  run({ study, policies }, device, { pace, stopped }) {
    const totals = liveUnderEach(
      study,
      device,
      policies.map((name) => POLICIES[name]),
      stopped,
    );
    pace(totals.devices);
    return totals;
  },
};

const POLICY = z.custom<Policy | PolicyName>(
  (policy) => typeof policy === 'function' || POLICY_NAMES.some((name) => name === policy),
  `use a function, or one of ${POLICY_NAMES.join(', ')}`,
);

/** What the library takes. */
export const REQUEST = z.strictObject({
  duration: z.string(),
  devices: z.int().min(1).default(DEFAULT_DEVICES),
  profile: z.string().optional(),
  seed: z.int().min(0).default(1),
  patrol: z.string().optional(),
  policies: z.array(POLICY).min(1).default(['top-two']),
});

/** A user's own policy is a function, which cannot cross to another thread. */
export async function simulateHere(
  request: z.infer<typeof REQUEST>,
): Promise<{ devices: number; policies: PolicyResult[] }> {
  const study = await planStudy(request);
  const names = request.policies.map((policy) => (typeof policy === 'string' ? policy : policy.name || 'own'));
  const policies = request.policies.map((policy) => (typeof policy === 'string' ? POLICIES[policy] : policy));
  let totals = work.empty();
  for (let device = 1; device <= study.devices; device++) {
    totals = work.combine(totals, liveUnderEach(study, device, policies));
    await setImmediate();
  }
  return { devices: totals.devices, policies: policyResults(study, names, totals) };
}

function liveUnderEach(study: Study, device: number, policies: readonly Policy[], stopped?: () => boolean): Totals {
  const outcomes = policies.map((policy) => new Life(study, lifeOf(study, device), policy).live(stopped));
  return outcomes.every((outcome) => outcome !== null) ? { devices: 1, outcomes } : { devices: 0 };
}

export function policyResults(
  study: Study,
  names: readonly string[],
  { devices, outcomes = [] }: Totals,
): PolicyResult[] {
  return outcomes.map(({ errors, resets, jobs, jobsLost, jobsCorrupt, survivors }, index) => ({
    ...{ policy: names[index], errors, resets, jobs, jobsLost, jobsCorrupt },
    survival: checkpointsOf(study).map((ageMs, checkpoint) => {
      const share = survivors[checkpoint] / devices;
      return { years: ageMs / YEAR_MS, share, ...wilson(share, devices) };
    }),
  }));
}
