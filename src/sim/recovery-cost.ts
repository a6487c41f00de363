// What one parity error costs a running workload: the same jobs on the timed model, undisturbed and then struck.
import type { Latencies } from '../gpu/timed/latencies.js';
import { timedPath } from '../gpu/timed/timed-path.js';
import type { Fault } from '../spec/faults.js';
import type { Sku } from '../spec/geometry.js';
import { Machine } from './machine.js';
import type { Workload } from './workloads/plan.js';

export interface CostQuestion {
  readonly workload: Workload;
  readonly jobs: number;
  /** The cache lines of each job's input. */
  readonly lines: number;
  /** How many runs are struck, at moments spread evenly over the work. */
  readonly strikes: number;
  readonly sku?: Sku;
  readonly latencies?: Partial<Latencies>;
}

/** One run with one error. Times are simulated nanoseconds. */
export interface Strike {
  /** When the error came, from the start of the work. */
  readonly atNs: number;
  readonly killedJobs: number;
  /** From the driver's noticing the error to the remaps being back. */
  readonly recoveryNs: number;
  /** How much later the work ended: the recovery, the work done twice, and the renewal of the contexts. */
  readonly costNs: number;
}

export interface RecoveryCost {
  readonly undisturbedNs: number;
  readonly meanCostNs: number;
  readonly strikes: readonly Strike[];
}

/** A reset loses the whole L3, so where the fault is makes no difference. */
const FAULT: Fault = { kind: 'transient', bank: 0, subbank: 0, row: 0, bit: 0 };

export function measureRecoveryCost(question: CostQuestion, onRun?: () => void): RecoveryCost {
  const undisturbedNs = timeWork(question, () => undefined).ns;
  onRun?.();
  const strikes = Array.from({ length: question.strikes }, (_, index): Strike => {
    const moment = Math.floor((undisturbedNs * (index + 0.5)) / question.strikes);
    const { ns, outcome } = timeWork(question, (machine, elapsed) => strike(machine, elapsed, moment));
    onRun?.();
    return { ...outcome, costNs: ns - undisturbedNs };
  });
  const meanCostNs = Math.round(strikes.reduce((sum, { costNs }) => sum + costNs, 0) / strikes.length);
  return { undisturbedNs, meanCostNs, strikes };
}

function strike(machine: Machine, elapsed: () => number, moment: number): Omit<Strike, 'costNs'> {
  machine.advance(Math.max(moment - elapsed(), 0), () => elapsed() >= moment);
  const atNs = elapsed();
  const [{ killedJobs, milliseconds }] = machine.inject(FAULT);
  return { atNs, killedJobs, recoveryNs: Math.round(milliseconds * 1e6) };
}

function timeWork<Outcome>(
  { workload, jobs, lines, sku, latencies }: CostQuestion,
  disturb: (machine: Machine, elapsed: () => number) => Outcome,
): { ns: number; outcome: Outcome } {
  const machine = new Machine({
    sku,
    requestPath: (l3, registers, clock) => timedPath(l3, registers, clock, { latencies }),
  });
  const began = machine.gpu.clock.now;
  const elapsed = (): number => machine.gpu.clock.now - began;
  for (let job = 0; job < jobs; job++) machine.submit(machine.plan(workload, lines));
  const outcome = disturb(machine, elapsed);
  machine.settle();
  if (machine.jobs.correct !== jobs)
    throw new Error(`only ${machine.jobs.correct} of ${jobs} jobs gave the right answer`);
  return { ns: elapsed(), outcome };
}
