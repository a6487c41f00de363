// What one parity error costs a running workload: the same jobs on the timed model, undisturbed and then struck.

import type { Gpu } from '../gpu/gpu.js';
import type { RequestPath } from '../gpu/l3/l3-port.js';
import type { Latencies } from '../gpu/timed/latencies.js';
import { timedPath } from '../gpu/timed/timed-path.js';
import type { Recovery } from '../repair/recovery-report.js';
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
interface Strike {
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

interface Run {
  readonly ns: number;
  readonly recoveries: readonly Recovery[];
}

/** Called after each step of a kernel, with the time since the work began. */
type StepWatcher = (elapsedNs: number, gpu: Gpu) => void;

export function measureRecoveryCost(question: CostQuestion, onRun?: () => void): RecoveryCost {
  let firstStepNs = Number.POSITIVE_INFINITY;
  let lastStepNs = 0;
  const { ns: undisturbedNs } = runWork(question, (elapsedNs) => {
    firstStepNs = Math.min(firstStepNs, elapsedNs);
    lastStepNs = elapsedNs;
  });
  onRun?.();
  const strikes = Array.from({ length: question.strikes }, (_, index): Strike => {
    const moment = firstStepNs + ((lastStepNs - firstStepNs) * (index + 0.5)) / question.strikes;
    const struck = strike(question, moment, undisturbedNs);
    onRun?.();
    return struck;
  });
  const meanCostNs = Math.round(strikes.reduce((sum, { costNs }) => sum + costNs, 0) / strikes.length);
  return { undisturbedNs, meanCostNs, strikes };
}

/** Only running work finds an error, so it comes with the first step from `moment` on, whatever the driver is doing. */
function strike(question: CostQuestion, moment: number, undisturbedNs: number): Strike {
  let atNs = Number.NaN;
  const { ns, recoveries } = runWork(question, (elapsedNs, gpu) => {
    if (elapsedNs < moment || !Number.isNaN(atNs)) return;
    atNs = elapsedNs;
    gpu.plant(FAULT);
    gpu.provoke(FAULT);
  });
  const [{ killedJobs, milliseconds }] = recoveries;
  return { atNs, killedJobs, recoveryNs: Math.round(milliseconds * 1e6), costNs: ns - undisturbedNs };
}

function runWork({ workload, jobs, lines, sku, latencies }: CostQuestion, onStep: StepWatcher): Run {
  const recoveries: Recovery[] = [];
  const machine: Machine = new Machine({
    sku,
    requestPath: (l3, registers, clock) =>
      watched(timedPath(l3, registers, clock, { latencies }), () => onStep(clock.now - began, machine.gpu)),
    onRecovery: (recovery) => recoveries.push(recovery),
  });
  const began = machine.gpu.clock.now;
  for (let job = 0; job < jobs; job++) machine.submit(machine.plan(workload, lines));
  machine.settle();
  if (machine.jobs.correct !== jobs)
    throw new Error(`only ${machine.jobs.correct} of ${jobs} jobs gave the right answer`);
  return { ns: machine.gpu.clock.now - began, recoveries };
}

function watched(path: RequestPath, onStep: () => void): RequestPath {
  return {
    port: path.port,
    endKernelStep(): number {
      onStep();
      return path.endKernelStep();
    },
    drain: () => path.drain(),
    skip: (ns) => path.skip(ns),
    invalidate: (streams) => path.invalidate(streams),
    abort: () => path.abort(),
  };
}
