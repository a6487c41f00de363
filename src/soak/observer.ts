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
  private gpu!: Gpu;
  private spareFailed = false;

  constructor(
    database: Database,
    private readonly report: ReportViolation,
  ) {
    this.jobs = new JobChecker(report);
    this.history = new HistoryChecker(database, report);
    this.remaps = new RemapChecker(report);
    this.outcomes = new OutcomeChecker((outcome) => this.tally.outcomes[outcome]++, report);
  }

  watch(gpu: Gpu): void {
    this.gpu = gpu;
    gpu.monitor.onBreach = ({ rule, detail }) => this.report(rule, detail);
  }

  planting(fault: Fault): void {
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
    this.history.latched(error, this.spareFailed);
    this.remaps.latched(error);
    tally.errors++;
    tally.errorsByWay[wayIndex(error)]++;
    if (this.spareFailed) tally.mishaps.spareErrors++;
    if (this.gpu.quirks.parityInterruptDelayNs > 0) tally.mishaps.lateInterrupts++;
  }

  restored(): void {
    this.tally.mishaps.restoredErrors++;
  }

  kernelStarted(handle: number): void {
    this.jobs.kernelStarted(handle);
    this.remaps.workRuns(this.gpu.registers);
    this.onKernel?.();
  }

  wiping(): void {
    this.history.audit();
    this.remaps.leftLatch();
    const powerCycle = this.gpu.registers.get(GDRST) === 0;
    if (powerCycle) {
      this.tally.mishaps.powerCycles++;
    } else {
      this.tally.resets++;
      this.tally.resetsByPeriod[this.period]++;
    }
  }

  finished(job: FinishedJob): void {
    this.tally.jobs[this.jobs.judge(job)]++;
  }
}
