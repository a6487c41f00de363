// Runs one case of `verify` on a thread of the pool, and adds up what the cases came to.
import type { DriverChoice } from '../campaign.js';
import { endsCampaign } from '../external/choice.js';
import type { Findings, Violation } from '../findings.js';
import { type Case, runCase } from '../repro/case.js';
import type { Tally } from '../tally.js';
import type { Work } from '../worker.js';
import { type Disturbance, disturbed, type Sweep, sweepOf, windowAfter } from './disturbances.js';
import { EDGES } from './edges.js';
import { LATE_NS, type Situation } from './scripts.js';
import { Recorder } from './sightings.js';
import { SITUATIONS } from './situations.js';

export const ALL_SITUATIONS: readonly Situation[] = [...SITUATIONS, ...EDGES];

export interface Plan {
  readonly driver: DriverChoice;
  readonly driverTimeoutMs: number;
  readonly failFast: boolean;
}

/** A case, by its recipe. */
export interface Trial {
  /** Places in `ALL_SITUATIONS`, and in that one's scripts. */
  readonly situation: number;
  readonly script: number;
  readonly disturbances: readonly Disturbance[];
  /** Which of its accesses are wanted for further cases. */
  readonly learn?: 'all' | 'window';
}

export interface Counts {
  readonly tried: number;
  readonly reached: number;
  readonly failed: number;
}

export interface Outcome {
  /** By situation. */
  readonly counts: Readonly<Record<number, Counts>>;
  /** The first case to break each rule in each situation, in the order of running. */
  readonly failures: readonly { readonly trial: Trial; readonly violation: Violation }[];
  readonly learned: readonly { readonly trial: Trial; readonly sweep: Sweep }[];
  /** In how many cases each piece of advice was given. */
  readonly advice: NonNullable<Tally['advice']>;
  readonly sanitizerReport?: Findings['sanitizerReport'];
}

export const NO_CASES: Counts = { tried: 0, reached: 0, failed: 0 };

export function caseFor({ situation, script: index, disturbances }: Trial, driver: DriverChoice): Case {
  const script = ALL_SITUATIONS[situation].scripts[index];
  return { ...driver, device: script.device, episodes: disturbed(script, disturbances) };
}

export const work: Work<Plan, Trial, Outcome> = {
  module: import.meta.url,
  empty: () => ({ counts: {}, failures: [], learned: [], advice: {} }),

  combine(a, b) {
    const counts = { ...a.counts };
    for (const [situation, more] of Object.entries(b.counts))
      counts[+situation] = sum(counts[+situation] ?? NO_CASES, more);
    const isNew = ({ trial, violation }: Outcome['failures'][number]): boolean =>
      !a.failures.some((old) => old.trial.situation === trial.situation && old.violation.rule === violation.rule);
    return {
      counts,
      failures: [...a.failures, ...b.failures.filter(isNew)],
      learned: b.learned.length === 0 ? a.learned : [...a.learned, ...b.learned],
      advice: sum(a.advice, b.advice),
      sanitizerReport: a.sanitizerReport ?? b.sanitizerReport,
    };
  },

  run({ driver, driverTimeoutMs }, trial, { pace, stopped }) {
    const { scripts, reached } = ALL_SITUATIONS[trial.situation];
    const recorder = new Recorder(scripts[trial.script].swept, trial.learn !== undefined, LATE_NS);
    const findings = runCase(caseFor(trial, driver), { timeoutMs: driverTimeoutMs, stopped }, recorder.listener);
    const { violations, tally, sanitizerReport } = findings;
    // A case that was cut short has shown nothing.
    if (!pace(1) && violations.length === 0) return work.empty();
    const counts = { tried: 1, reached: Number(reached(recorder.sightings)), failed: violations.length };
    return {
      counts: { [trial.situation]: counts },
      failures: violations.map((violation) => ({ trial, violation })),
      // Every disturbance of a case that fails would fail too, and tell nothing new.
      learned: trial.learn && violations.length === 0 ? [{ trial, sweep: sweepFor(trial, recorder) }] : [],
      advice: tally.advice ?? {},
      sanitizerReport,
    };
  },

  endsRun: ({ failFast }, { failures }) => failures.some(({ violation }) => failFast || endsCampaign(violation)),
};

function sweepFor({ learn, disturbances }: Trial, { accesses }: Recorder): Sweep {
  const sweep = sweepOf(accesses);
  return learn === 'all' ? sweep : { ...sweep, accesses: windowAfter(disturbances[0], sweep.accesses) };
}

function sum<Numbers extends { readonly [Key in keyof Numbers]?: number }>(a: Numbers, b: Numbers): Numbers {
  const keys = Object.keys({ ...a, ...b }) as (keyof Numbers)[];
  return Object.fromEntries(keys.map((key) => [key, (a[key] ?? 0) + (b[key] ?? 0)])) as Numbers;
}
