// The result of a study or of one shard: what `--json` prints, `--out` writes and `simulate merge` reads.
import { z } from 'zod';
import { PROFILE } from '../../machine/faults/profile.js';
import { type Shard, WHOLE } from '../campaign.js';
import { PLAIN_TEXT } from '../findings.js';
import { readShards } from '../merge.js';
import { digestOf, readStoredResult } from '../result.js';
import { type PolicyResult, policyResults, type Totals, work } from './fleet.js';
import { commandForStudy, POLICY_NAMES, type PolicyName, type Study } from './study.js';

const FORMAT = 1;

export interface StudyHeading {
  /** Of l3dpf. Another release may draw other faults from the same seed. */
  readonly version: string;
  readonly study: Study;
  readonly policyNames: readonly PolicyName[];
  readonly shard: Shard;
  /** It was interrupted, and holds the devices that had finished. */
  readonly partial: boolean;
}

export interface StudyResult extends StudyHeading {
  readonly format: typeof FORMAT;
  readonly digest: string;
  readonly devices: number;
  readonly faults: number;
  readonly policies: readonly PolicyResult[];
  readonly totals: Totals;
}

const [count, positive] = [z.int().min(0), z.int().min(1)];

const OUTCOME = z.object({
  ...{ faults: count, errors: count, resets: count, jobs: count, jobsLost: count, jobsCorrupt: count },
  survivors: z.array(count),
});

const STORED = z.object({
  version: PLAIN_TEXT,
  study: z.object({
    ...{ seed: count, devices: positive, durationMs: positive.max(1e13), patrolMs: positive.nullable() },
    ...{ profileName: PLAIN_TEXT, profile: PROFILE },
  }),
  policyNames: z.array(z.enum(POLICY_NAMES)),
  shard: z.object({ index: positive, count: positive }),
  partial: z.boolean(),
  totals: z.object({ devices: count, outcomes: z.array(OUTCOME).optional() }),
});

export function studyResultOf(heading: StudyHeading, totals: Totals): StudyResult {
  const { version, study, policyNames, shard, partial } = heading;
  return {
    format: FORMAT,
    digest: digestOf([{ ...study, profileName: null }, policyNames, shard, partial, totals]),
    devices: totals.devices,
    faults: totals.outcomes?.[0]?.faults ?? 0,
    policies: policyResults(study, policyNames, totals),
    ...{ partial, version, shard, study, policyNames, totals },
  };
}

export async function mergeStudyShards(paths: readonly string[]): Promise<StudyResult> {
  const shards = readShards<StudyResult>(paths, {
    read: (path) =>
      readStoredResult(path, { command: 'simulate', format: FORMAT, schema: STORED }, (stored) =>
        studyResultOf(stored, stored.totals),
      ),
    traits: ({ version, policyNames, study: { seed, devices, durationMs, patrolMs, profile } }) => ({
      ...{ 'l3dpf version': version, seed, devices, profile },
      ...{ duration: durationMs, patrol: patrolMs, policies: policyNames },
    }),
    commandFor: ({ study, policyNames }, shard) => commandForStudy(study, policyNames, shard),
  });
  let first: StudyResult | undefined;
  let totals = work.empty();
  for await (const result of shards) {
    first ??= result;
    totals = work.combine(totals, result.totals);
  }
  return studyResultOf({ ...(first as StudyResult), shard: WHOLE }, totals);
}
