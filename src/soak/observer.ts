import type { Gpu } from '../gpu/gpu.js';
import type { Probe } from '../gpu/probe.js';
import { noQuirks, type Quirks } from '../gpu/quirks.js';
import type { Machine } from '../machine/machine.js';
import type { FinishedJob } from '../machine/workloads/client.js';
import type { Recovery } from '../repair/recovery-report.js';
import type { Fault } from '../spec/faults.js';
import type { ResetDomain } from '../spec/field.js';
import type { RowAddress } from '../spec/geometry.js';
import { GDRST, type ResetKind } from '../spec/gt-registers.js';
import { ClaimChecker } from './checkers/claims.js';
import { HistoryChecker } from './checkers/history.js';
import { InterruptChecker } from './checkers/interrupts.js';
import { JobChecker } from './checkers/jobs.js';
import { OutcomeChecker, slotsIn } from './checkers/outcomes.js';
import { RemapChecker } from './checkers/remaps.js';
import { ResetChecker } from './checkers/resets.js';
import type { ReportViolation } from './checkers/rules.js';
import { TrueCounts } from './checkers/true-counts.js';
import type { DriverEntry, DriverWatcher } from './drivers/drivers.js';
import type { EpisodeWatcher } from './episode-runner.js';
import type { Episode } from './fault-schedule.js';
import type { Landmark } from './landmarks.js';
import { type DeviceTally, deviceTally, wayIndex } from './tally.js';
import type { Trace } from './trace.js';

/** Hands one device's ground truth to the checkers, and counts what happens. */
export class Observer implements Probe, EpisodeWatcher, DriverWatcher {
  readonly counts = new TrueCounts();
  readonly history: HistoryChecker;
  readonly outcomes: OutcomeChecker;
  readonly interrupts: InterruptChecker;
  /** Only for the drivers that the daemon runs. The others are held to the rules that bind any driver. */
  readonly claims: ClaimChecker | undefined;
  tally: DeviceTally = deviceTally();
  /** The period of its life that the device is in. */
  period = 0;
  stalledNs = 0;
  onKernel: (() => void) | undefined;
  onError: (() => void) | undefined;
  private readonly gpu: Gpu;
  private readonly jobs: JobChecker;
  private readonly remaps: RemapChecker;
  private readonly resets: ResetChecker;
  private failedSpare: number | null = null;
  private driverLives = false;
  private episodes = 0;
  private resetsBeforeEpisode = 0;

  constructor(
    private readonly machine: Machine,
    driver: DriverEntry,
    report: ReportViolation,
    private readonly trace: Trace,
  ) {
    const { gpu, store } = machine;
    this.gpu = gpu;
    this.jobs = new JobChecker(report);
    this.history = new HistoryChecker(store.database, this.counts, report);
    this.remaps = new RemapChecker(this.counts, driver.retires ?? false, report);
    this.resets = new ResetChecker(report);
    this.interrupts = new InterruptChecker(report);
    this.outcomes = new OutcomeChecker((outcome) => this.tally.outcomes[outcome]++, report);
    if (!(driver.outside || driver.baseline || driver.broken)) {
      const claims = new ClaimChecker(store.database, gpu, this.counts, report);
      this.claims = claims;
      this.history.onEvent = (event, error) => claims.checkEvent(event, error);
      gpu.monitor.onAdvice = ({ rule, detail }) => report('advice-ignored', `${rule}: ${detail}`);
    } else if (driver.outside) {
      gpu.monitor.onAdvice = ({ rule }) => {
        this.tally.advice = { ...this.tally.advice, [rule]: 1 };
      };
    }
    gpu.monitor.onBreach = ({ rule, detail }) => report(rule, detail);
    if (trace) gpu.interrupts.onLine = (high) => trace({ kind: 'irq', high });
  }

  /** A reset has been asked for, and has not come. */
  get wedged(): boolean {
    return this.gpu.registers.get(GDRST) !== 0;
  }

  episodeStarts(episode: Episode): void {
    this.trace?.({ kind: 'episode', episode });
    this.episodes++;
    this.resetsBeforeEpisode = this.tally.resets;
    if (episode.crashPoints.length > 0) this.claims?.checkResets();
  }

  episodeEnds({ crashPoints, quirks: given }: Episode): void {
    const { mishaps, resets } = this.tally;
    const failures = ({ failingResets }: Quirks): number => failingResets.render + failingResets.full;
    if (crashPoints.length > 0) this.claims?.checkResets();
    mishaps.failedResets += failures(given) - failures(this.gpu.quirks);
    if (given.resetNs > noQuirks().resetNs) mishaps.slowResets += resets - this.resetsBeforeEpisode;
  }

  /** Only the daemon's driver promises to outlive one. */
  get allowsOutages(): boolean {
    return this.claims !== undefined;
  }

  storageFails(fails: boolean): void {
    this.history.outage = fails;
    if (fails) this.tally.mishaps.storageOutages++;
  }

  errorWaits(): void {
    this.tally.mishaps.idleErrors++;
  }

  stored(address: RowAddress, spare: number | null): void {
    this.history.stored(address, spare);
  }

  planting(fault: Fault): void {
    this.trace?.({ kind: 'fault', fault });
    this.tally.faults++;
    this.tally.kinds[fault.kind]++;
    this.outcomes.planting(fault, this.gpu);
  }

  sensed(faults: readonly Fault[], caught: boolean): void {
    this.failedSpare = faults[0].spare ?? null;
    this.jobs.sensed(caught);
    this.outcomes.sensed(faults, caught);
  }

  erased(fault: Fault): void {
    this.outcomes.erased(fault);
  }

  latched(address: RowAddress): void {
    const { tally, gpu } = this;
    const { bank, subbank, row } = address;
    const error = { bank, subbank, row, spare: this.failedSpare, slots: slotsIn(gpu, address), atNs: gpu.clock.now };
    this.trace?.({ kind: 'latched', error: address });
    this.counts.latched(error);
    this.history.latched(error);
    this.claims?.latched(error);
    this.resets.caused();
    tally.errors++;
    tally.errorsByWay[wayIndex(error)]++;
    if (error.spare !== null) tally.mishaps.spareErrors++;
    if (gpu.quirks.parityInterruptDelayNs > 0) tally.mishaps.lateInterrupts++;
    this.onError?.();
  }

  restored(error: RowAddress): void {
    this.trace?.({ kind: 'restored', error });
    this.resets.caused();
    this.history.restored();
    this.tally.mishaps.restoredErrors++;
  }

  kernelStarted(handle: number): void {
    const job = this.machine.unfinishedJob(handle);
    this.trace?.({ kind: 'kernel', handle });
    this.jobs.kernelStarted(handle);
    this.remaps.workRuns(this.gpu.registers);
    this.jobs.checkStart(job, this.gpu.context, this.gpu.registers);
    this.onKernel?.();
  }

  kernelEnded(handle: number): void {
    this.trace?.({ kind: 'kernel-end', handle });
    this.jobs.kernelEnded();
  }

  testing(address: RowAddress): void {
    this.trace?.({ kind: 'test', address });
    this.remaps.workRuns(this.gpu.registers);
  }

  driverPassed(landmark: Landmark, value: number): void {
    if (landmark === 'interrupt-read') {
      this.claims?.interruptRead(value);
    } else if (landmark === 'error-read' || landmark === 'empty-read') {
      this.claims?.latchRead();
    } else if (landmark === 'reset-request') {
      this.resets.requested(resetKindOf(value));
      this.claims?.resetRequested(resetKindOf(value));
    } else if (landmark === 'reset-done') {
      this.resets.seenDone();
      this.claims?.resetSeen();
    } else if (landmark === 'batch' && value > 0) {
      this.jobs.kernelSubmitted();
      this.claims?.pauses.jobSubmitted(this.gpu.clock.now / 1e6, this.machine.interruptLatencyNs / 1e6);
    }
  }

  jobsCome(): void {
    this.claims?.pauses.jobsCome(this.gpu.clock.now / 1e6);
  }

  hostAsks(event: ResetKind | 'rc6'): void {
    this.trace?.({ kind: 'host', event });
    if (event === 'rc6') this.tally.mishaps.rc6++;
    else if (event === 'power') this.jobs.setQuiescing(true);
    else this.resets.hostAsks(event);
  }

  driverStarts(): void {
    this.driverLives = true;
    this.jobs.setQuiescing(false);
    this.resets.caused();
    this.claims?.driverStarts();
  }

  driverStalls(ns: number): void {
    this.trace?.({ kind: 'stall', ns });
    this.tally.mishaps.stalls++;
    this.stalledNs += ns;
    this.claims?.pauses.stalled(ns / 1e6);
  }

  driverDied(powerLoss: boolean): void {
    this.trace?.({ kind: 'death', powerLoss });
    this.driverLives = false;
    this.tally.mishaps.driverDeaths++;
    this.resets.driverDied();
    this.claims?.driverDied();
    if (powerLoss && this.gpu.latch.error) this.history.losingPower();
  }

  wiping(domain?: ResetDomain): void {
    const { tally } = this;
    const power = domain === 'power';
    this.trace?.({ kind: 'wiped', by: power ? 'power' : resetKindOf(this.gpu.registers.get(GDRST)) });
    this.history.wiping();
    this.counts.leftLatch();
    this.resets.wiping();
    this.claims?.wiping();
    if (power) this.claims?.poweringOff(this.driverLives);
    if (!power) {
      tally.resets++;
      tally.resetsByPeriod[this.period]++;
    } else if (this.driverLives) {
      tally.mishaps.powerCycles++;
      if (!this.wedged) this.jobs.poweringOff(this.gpu.registers);
      this.driverStarts();
    } else {
      tally.mishaps.powerLosses++;
    }
  }

  recovered(recovery: Recovery): void {
    this.claims?.checkRecovery(recovery, this.history.outage);
  }

  finished(job: FinishedJob): void {
    const outcome = this.jobs.outcomeOf(job);
    this.trace?.({ kind: 'job', job, outcome });
    this.tally.jobs[outcome]++;
    if (outcome !== 'lost') this.claims?.pauses.jobAccepted();
    this.jobs.judge(job, this.resets.exhausted);
  }

  /** Neither the GPU nor the driver has anything left to do. */
  idle(): void {
    this.jobs.idle(this.machine.unfinishedJobs);
    this.history.idle();
    this.resets.idle(this.wedged, this.gpu.latch.error);
    if (!this.wedged) this.interrupts.idle(this.gpu.registers, this.episodes);
  }
}

/** The machine needs its probe before the observer can have the machine. */
export function probeFor(observer: () => Observer): Probe {
  return {
    sensed: (faults, caught) => observer().sensed(faults, caught),
    erased: (fault) => observer().erased(fault),
    latched: (error) => observer().latched(error),
    restored: (error) => observer().restored(error),
    kernelStarted: (handle) => observer().kernelStarted(handle),
    kernelEnded: (handle) => observer().kernelEnded(handle),
    wiping: (domain) => observer().wiping(domain),
  };
}

function resetKindOf(requests: number): 'render' | 'full' {
  return requests & GDRST.fields.FULL.mask ? 'full' : 'render';
}
