// Runs every case of a bounded space, in rounds: each situation as it is, then with one disturbance, then with two.
// The cases of a round come from the accesses that this very driver made in the round before.
import type { Pool, PoolResult } from '../pool.js';
import { arrivalsAt, disturbancesAt, LATEST_INTERRUPT, urgencyOf, windowAfter } from './disturbances.js';
import { ALL_SITUATIONS, type Outcome, type Plan, type Trial, work } from './trial.js';

/** The first round has a few long cases, which should not end up on one thread. */
const BATCH_SIZES = [1, 16, 32];

export interface Bound {
  /** The most disturbances in one case: 1 or 2. */
  readonly depth: number;
  /** By name. */
  readonly situations: readonly string[];
}

export interface Progress {
  readonly signal?: AbortSignal;
  roundBegins?(depth: number, cases: number): void;
  advance?(cases: number): void;
}

export interface Verification extends Omit<Outcome, 'learned'> {
  /** `ended` means that a violation stopped the run. */
  readonly end: PoolResult<Outcome>['end'];
  /** The accesses of the undisturbed runs: how many were swept, and how many were left out for each reason. */
  readonly accesses: { readonly swept: number; readonly polls: number; readonly overLimit: number };
}

export async function verify(pool: Pool, plan: Plan, bound: Bound, progress: Progress = {}): Promise<Verification> {
  let total = work.empty();
  let end: Verification['end'] = 'finished';
  for (let depth = 0; depth <= bound.depth && end === 'finished'; depth++) {
    const trials = [firstRound, singles, pairs][depth](bound, total.learned);
    progress.roundBegins?.(depth, trials.length);
    const options = { batchSize: BATCH_SIZES[depth], signal: progress.signal, onProgress: progress.advance };
    const round = await pool.run(work, plan, trials, options);
    total = work.combine(total, round.total);
    end = round.end;
  }
  const { learned, ...outcome } = total;
  const accesses = { swept: 0, polls: 0, overLimit: 0 };
  for (const { sweep } of learned.filter(({ trial }) => trial.disturbances.length === 0)) {
    accesses.swept += sweep.accesses.length;
    accesses.polls += sweep.polls;
    accesses.overLimit += sweep.overLimit;
  }
  return { ...outcome, end, accesses };
}

/** A late interrupt changes the accesses that come before it, so its run is learned from too. */
function firstRound({ situations }: Bound): Trial[] {
  return ALL_SITUATIONS.flatMap(({ name, scripts }, situation) =>
    (situations.includes(name) ? scripts : []).flatMap(({ swept }, script): Trial[] => {
      const plain = { situation, script, disturbances: [] };
      if (swept === undefined) return [plain];
      return [plain, { ...plain, disturbances: [LATEST_INTERRUPT] }].map((trial) => ({ ...trial, learn: 'all' }));
    }),
  );
}

function singles({ depth }: Bound, learned: Outcome['learned']): Trial[] {
  const trials = learned.flatMap(({ trial, sweep }) =>
    (trial.disturbances.length === 0 ? disturbancesAt : arrivalsAt)(sweep.accesses).map((first): Trial => {
      const learn = depth > 1 && !first.at?.amongRemaps ? 'window' : undefined;
      return { ...trial, disturbances: [first], learn };
    }),
  );
  return trials.sort((a, b) => urgencyOf(a.disturbances[0]) - urgencyOf(b.disturbances[0]));
}

function pairs(_: Bound, learned: Outcome['learned']): Trial[] {
  return learned.flatMap(({ trial: { situation, script, disturbances }, sweep }) =>
    disturbances.flatMap((first) =>
      disturbancesAt(windowAfter(first, sweep.accesses)).map((second) => ({
        ...{ situation, script },
        disturbances: [first, second],
      })),
    ),
  );
}
