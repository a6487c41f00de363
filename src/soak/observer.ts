import type { Gpu } from '../gpu/gpu.js';
import type { Probe } from '../gpu/probe.js';
import type { Database } from '../history/database.js';
import type { FinishedJob } from '../machine/workloads/client.js';
import type { Fault } from '../spec/faults.js';
import type { RowAddress } from '../spec/geometry.js';
import { GDRST } from '../spec/gt-registers.js';
import { HistoryChecker } from './checkers/history.js';
import { JobChecker } from './checkers/jobs.js';
import { OutcomeChecker } from './checkers/outcomes.js';
import { RemapChecker } from './checkers/remaps.js';
import type { ReportViolation } from './checkers/rules.js';
import { emptyTally, type Tally, wayIndex } from './tally.js';
import type { Trace } from './trace.js';

/** Hands one device's ground truth to the checkers, and counts what happens. */
export class Observer implements Probe {
  readonly jobs: JobChecker;
  readonly history: HistoryChecker;
  readonly remaps: RemapChecker;
  readonly outcomes: OutcomeChecker;
  tally: Tally = emptyTally();
  /** The period of its life that the device is in. */
  period = 0;
  onKernel: (() => void) | undefined;
  onError: (() => void) | undefined;
  private gpu!: Gpu;
  private spareFailed = false;

  constructor(
    database: Database,
    private readonly report: ReportViolation,
    private readonly trace: Trace,
  ) {
    this.jobs = new JobChecker(report);
    this.history = new HistoryChecker(database, report);
    this.remaps = new RemapChecker(report);
    this.outcomes = new OutcomeChecker((outcome) => this.tally.outcomes[outcome]++, report);
  }

  watch(gpu: Gpu): void {
    this.gpu = gpu;
    gpu.monitor.onBreach = ({ rule, detail }) => this.report(rule, detail);
    if (this.trace) gpu.interrupts.onLine = (high) => this.trace?.({ kind: 'irq', high });
  }

  planting(fault: Fault): void {
    this.trace?.({ kind: 'fault', fault });
    this.tally.faults++;
    this.tally.kinds[fault.kind]++;
    this.outcomes.planting(fault, this.gpu);
  }

  sensed(faults: readonly Fault[], caught: boolean): void {
    this.spareFailed = faults[0].spare !== undefined;
    this.jobs.sensed(caught);
    this.outcomes.sensed(faults, caught);
  }

  erased(fault: Fault): void {
    this.outcomes.erased(fault);
  }

  latched(error: RowAddress): void {
    const { tally } = this;
    this.trace?.({ kind: 'latched', error });
    this.onError?.();
    this.history.latched(error, this.spareFailed);
    this.remaps.latched(error);
    tally.errors++;
    tally.errorsByWay[wayIndex(error)]++;
    if (this.spareFailed) tally.mishaps.spareErrors++;
    if (this.gpu.quirks.parityInterruptDelayNs > 0) tally.mishaps.lateInterrupts++;
  }

  restored(error: RowAddress): void {
    this.trace?.({ kind: 'restored', error });
    this.tally.mishaps.restoredErrors++;
  }

  kernelStarted(handle: number): void {
    this.trace?.({ kind: 'kernel', handle });
    this.jobs.kernelStarted(handle);
    this.remaps.workRuns(this.gpu.registers);
    this.onKernel?.();
  }

  wiping(): void {
    const requests = this.gpu.registers.get(GDRST);
    const by = requests === 0 ? 'power' : requests & GDRST.fields.FULL.mask ? 'full' : 'render';
    this.trace?.({ kind: 'wiped', by });
    this.history.audit();
    this.remaps.leftLatch();
    if (by === 'power') {
      this.tally.mishaps.powerCycles++;
    } else {
      this.tally.resets++;
      this.tally.resetsByPeriod[this.period]++;
    }
  }

  finished(job: FinishedJob): void {
    const outcome = this.jobs.outcomeOf(job);
    this.trace?.({ kind: 'job', job, outcome });
    this.tally.jobs[outcome]++;
    this.jobs.judge(job);
  }
}
