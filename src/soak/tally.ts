// What a soak counts. Every number is a sum over devices, so tallies add up the same in any order and grouping.
import { z } from 'zod';
import { ADVICE, type AdviceRule } from '../gpu/checks/rules.js';
import { FAULT_KINDS } from '../spec/faults.js';
import { MAX_BANKS, ROWS, type RowAddress, SETS, SPARES, SUBBANKS, WAYS } from '../spec/geometry.js';
import { JOB_OUTCOMES } from './checkers/jobs.js';
import { OUTCOMES } from './checkers/outcomes.js';

/** A life is counted in this many equal periods. */
export const PERIODS = 40;

// biome-ignore format: one list
const MISHAPS = [
  'lateInterrupts', 'restoredErrors', 'spareErrors', 'slowResets', 'failedResets', 'rc6', 'powerCycles', 'driverDeaths',
] as const;
/** A result may lack these and `verdicts`, and its digest covers only what it has. So they start absent, not at 0. */
export const FURTHER_MISHAPS = ['powerLosses', 'idleErrors', 'storageOutages', 'stalls'] as const;
const VERDICTS = ['sound', 'falseAlarms', 'beyondRepair', 'misses'] as const;

const count = z.number().int().min(0);
const counts = <Key extends string>(keys: readonly Key[]): z.ZodType<Record<Key, number>> =>
  z.record(z.enum(keys), count);

/** With x a device's jobs of some kind and n all its jobs: the sums of x squared, x times n, and n squared. */
const MOMENTS = z.record(z.enum(['xx', 'xn', 'nn']), z.number().min(0));

export const TALLY = z.object({
  faults: count,
  devices: counts(['all', 'gt1', 'timed', 'violating']),
  kinds: counts(FAULT_KINDS),
  outcomes: counts(OUTCOMES),
  jobs: counts(JOB_OUTCOMES),
  errors: count,
  resets: count,
  mishaps: z.object({ ...eachOf(MISHAPS, count), ...eachOf(FURTHER_MISHAPS, count.optional()) }),
  /** Their errors show more defects than the spares can cover. It is the same count as in `verdicts`. */
  subbanksBeyondRepair: count,
  /** They went on causing resets in the quiet phase. Results of earlier releases lack it. */
  subbanksStillResetting: count.optional(),
  /** Sub-banks at the end of the faulty phase, by the ground truth, and those of them whose health says otherwise. */
  verdicts: counts(VERDICTS).optional(),
  /** On how many devices the monitor gave an outside driver each piece of advice. */
  advice: z.partialRecord(z.enum(Object.keys(ADVICE) as AdviceRule[]), count).optional(),
  /** How many sub-banks ended with 0, 1 and 2 spares in use. */
  spareUse: z.array(count).length(SPARES + 1),
  resetsByPeriod: z.array(count).length(PERIODS),
  /** Errors by bank, sub-bank and way, which is 32 rows. */
  errorsByWay: z.array(count).length(MAX_BANKS * SUBBANKS * WAYS),
  moments: z.object({ wrong: MOMENTS, lost: MOMENTS }),
});

export type Tally = z.infer<typeof TALLY>;
export type Moments = z.infer<typeof MOMENTS>;

export function emptyTally(): Tally {
  return {
    faults: 0,
    devices: { all: 0, gt1: 0, timed: 0, violating: 0 },
    kinds: eachOf(FAULT_KINDS, 0),
    outcomes: eachOf(OUTCOMES, 0),
    jobs: eachOf(JOB_OUTCOMES, 0),
    errors: 0,
    resets: 0,
    mishaps: eachOf(MISHAPS, 0),
    subbanksBeyondRepair: 0,
    spareUse: new Array(SPARES + 1).fill(0),
    resetsByPeriod: new Array(PERIODS).fill(0),
    errorsByWay: new Array(MAX_BANKS * SUBBANKS * WAYS).fill(0),
    moments: { wrong: momentsOf(0, 0), lost: momentsOf(0, 0) },
  };
}

/** A device's own tally counts every mishap. */
export type DeviceTally = Tally & { mishaps: Record<(typeof FURTHER_MISHAPS)[number], number> };

export function deviceTally(): DeviceTally {
  const tally = emptyTally();
  return { ...tally, subbanksStillResetting: 0, mishaps: { ...tally.mishaps, ...eachOf(FURTHER_MISHAPS, 0) } };
}

/** Adds two values of one shape, number by number. */
export function addSums<Value extends object>(a: Value, b: Value): Value {
  return add(a as Sums, b as Sums) as Value;
}

export function momentsOf(some: number, all: number): Moments {
  return { xx: some * some, xn: some * all, nn: all * all };
}

export function allJobs({ jobs }: Tally): number {
  return jobs.correct + jobs.escaped + jobs.corrupted + jobs.lost;
}

/** Accepted with wrong output, whether or not parity could have seen it. */
export function wrongJobs({ jobs }: Tally): number {
  return jobs.escaped + jobs.corrupted;
}

/** A row's place in `errorsByWay`. */
export function wayIndex({ bank, subbank, row }: RowAddress): number {
  return Math.floor(((bank * SUBBANKS + subbank) * ROWS + row) / SETS);
}

export function eachOf<Key extends string, Value>(keys: readonly Key[], value: Value): Record<Key, Value> {
  return Object.fromEntries(keys.map((key) => [key, value])) as Record<Key, Value>;
}

type Sums = number | undefined | readonly Sums[] | { readonly [key: string]: Sums };

function add(a: Sums, b: Sums): Sums {
  if (a === undefined || b === undefined) return a ?? b;
  if (typeof a === 'number') return a + (b as number);
  if (Array.isArray(a)) return a.map((value, index) => add(value, (b as Sums[])[index]));
  const [ours, theirs] = [a, b] as Record<string, Sums>[];
  return Object.fromEntries(Object.keys({ ...ours, ...theirs }).map((key) => [key, add(ours[key], theirs[key])]));
}
