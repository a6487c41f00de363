import type { Timer } from '../gpu/clock.js';
import { noQuirks } from '../gpu/quirks.js';
import { CrashInjector, DriverCrash } from '../machine/crash-injection.js';
import type { Machine } from '../machine/machine.js';
import type { Fault } from '../spec/faults.js';
import type { RowAddress } from '../spec/geometry.js';
import type { ResetKind } from '../spec/gt-registers.js';
import { Bus, type BusWatcher } from './bus.js';
import { rowServedBy } from './checkers/convergence.js';
import type { CrashPoint, Episode, ScheduledFault, Stall } from './fault-schedule.js';
import { type Landmark, type Moment, Trigger } from './landmarks.js';
import type { Trace } from './trace.js';

/** How long the GPU runs on with no driver (assumed). */
const DOWNTIME_NS = 20_000;

/** Hears what the runner does to the machine, and passes on two events from the GPU's probe. */
export interface EpisodeWatcher {
  /** A reset has been asked for, and has not come. */
  readonly wedged: boolean;
  readonly allowsOutages: boolean;
  /** The runner sets these, and the watcher calls them as a kernel starts and as an error is latched. */
  onKernel: (() => void) | undefined;
  onError: (() => void) | undefined;
  episodeStarts(episode: Episode): void;
  episodeEnds(episode: Episode): void;
  planting(fault: Fault): void;
  testing(address: RowAddress): void;
  /** An error is in the latch, and something else will reach the driver before its interrupt. */
  errorWaits(): void;
  jobsCome(): void;
  hostAsks(event: ResetKind | 'rc6'): void;
  storageFails(fails: boolean): void;
  driverStarts(): void;
  driverPassed(landmark: Landmark, value: number): void;
  driverStalls(ns: number): void;
  driverDied(powerLoss: boolean): void;
  idle(): void;
}

/** Runs episodes on a machine. */
export class EpisodeRunner implements BusWatcher {
  readonly bus: Bus;
  private readonly crashes = new CrashInjector(() => this.replaceDriver());
  private readonly death = new Trigger(() => this.crashes.crashAfter(0));
  private readonly lateInterrupt = new Trigger(() => this.machine.gpu.latch.deliverInterrupt());
  private readonly stall = new Trigger(() => this.beginStall());
  /** A timer of the GPU's clock, so that a fault can land between any two register accesses. */
  private readonly nextFault: Timer;
  private faults: ScheduledFault[] = [];
  /** The faults that come at a moment of the driver's, and have yet to. */
  private readonly aimedFaults = new Map<Fault, Trigger>();
  private crashPoints: CrashPoint[] = [];
  private stalls: readonly Stall[] = [];
  /** A stall that is due. It waits for a register access, since the protocol lets no time pass in a `submit`. */
  private stallNs = 0;

  constructor(
    private readonly machine: Machine,
    private readonly observer: Partial<EpisodeWatcher>,
    trace: Trace,
  ) {
    this.bus = new Bus(machine.gpu, this, trace);
    this.nextFault = machine.gpu.clock.timer(() => this.plantNext());
  }

  beforeAccess(isBatch: boolean): void {
    this.lateInterrupt.beforeAccess();
    this.death.beforeAccess();
    this.crashes.spend(1);
    for (const trigger of this.aimedFaults.values()) trigger.beforeAccess();
    this.stall.beforeAccess();
    if (this.stallNs === 0 || isBatch) return;
    this.observer.driverStalls?.(this.stallNs);
    this.machine.gpu.delay(this.stallNs);
    this.stallNs = 0;
  }

  passed(landmark: Landmark, value: number): void {
    this.observer.driverPassed?.(landmark, value);
    this.lateInterrupt.passed(landmark);
    this.death.passed(landmark);
    this.stall.passed(landmark);
    for (const trigger of this.aimedFaults.values()) trigger.passed(landmark);
  }

  /** Starts the first driver. */
  start(): void {
    this.startDriver();
    this.settle();
  }

  /** From idle to idle. */
  run(episode: Episode): void {
    const { machine, observer } = this;
    const { quirks, clock } = machine.gpu;
    this.faults = episode.faults.filter(({ at }) => !at);
    this.renew([]);
    machine.advance(Math.max(0, episode.atMs * 1e6 - clock.now));
    observer.episodeStarts?.(episode);
    Object.assign(quirks, episode.quirks, { failingResets: { ...episode.quirks.failingResets } });
    machine.interruptLatencyNs = episode.interruptLatencyNs;
    observer.onError = () => this.lateInterrupt.aim(episode.interruptAt);
    this.renew(episode.crashPoints);
    this.aimStalls(episode.stalls);
    for (const { fault, at } of episode.faults) if (at) this.aimFault(fault, at);
    const outage = episode.storageOutage && episode.crashPoints.length === 0 && observer.allowsOutages;
    if (outage) this.withoutStorage(() => this.runJobs(episode, true));
    else this.runJobs(episode, false);
    for (const fault of episode.provoked) this.test(rowServedBy(fault, machine.gpu));
    this.renew([]);
    this.aimStalls([]);
    this.stallNs = 0;
    for (const fault of this.aimedFaults.keys()) this.plant(fault);
    observer.episodeEnds?.(episode);
    Object.assign(quirks, noQuirks());
  }

  /** Starts a stretch of work, in which drivers die at these points. */
  renew(crashPoints: readonly CrashPoint[]): void {
    this.crashPoints = [...crashPoints];
    this.crashes.crashAfter();
    this.death.aim(crashPoints[0] ?? null);
    this.bus.renewLimit();
  }

  /** Tests a row, and lets the driver finish. */
  test(address: RowAddress | null): void {
    if (this.provoke(address)) this.settle();
  }

  /** Does what the host wants, and lets the driver finish. */
  serveHost(kind: ResetKind | 'rc6'): void {
    this.observer.hostAsks?.(kind);
    if (kind === 'rc6') this.machine.gpu.rc6();
    else this.crashes.survives(() => this.machine.reset(kind));
    this.settle();
  }

  private runJobs({ jobs, hostEvent, idleErrorBefore }: Episode, outage: boolean): void {
    const { machine, observer } = this;
    let first = true;
    observer.onKernel = () => {
      if (first && !idleErrorBefore) this.scheduleNext();
      first = false;
      this.passed('kernel', 0);
    };
    if (idleErrorBefore === 'jobs') this.latchWhileIdle();
    observer.jobsCome?.();
    for (const job of jobs) this.crashes.survives(() => machine.submit(job));
    // The daemon may have the remaps programmed anew at any time, even while jobs run.
    if (outage) machine.driver.refresh();
    if (idleErrorBefore === 'hostEvent') {
      this.settle();
      this.latchWhileIdle();
    } else if (hostEvent) {
      this.crashes.survives(() => this.advance(hostEvent.afterNs, () => false));
    }
    if (hostEvent) this.serveHost(hostEvent.kind);
    else this.settle();
    this.plantTimedFaults();
  }

  /** The driver gets no turn, so whatever comes next finds the error in the latch. */
  private latchWhileIdle(): void {
    const [first] = this.faults;
    const { gpu } = this.machine;
    this.plantTimedFaults();
    if (first && this.provoke(rowServedBy(first.fault, gpu)) && gpu.latch.error) this.observer.errorWaits?.();
  }

  /** Nobody tests a wedged GPU. */
  private provoke(address: RowAddress | null): boolean {
    if (!address || this.observer.wedged) return false;
    this.observer.testing?.(address);
    this.machine.gpu.provoke(address);
    return true;
  }

  private withoutStorage(work: () => void): void {
    const { machine, observer } = this;
    const refuseWrites = (refuse: boolean): void => {
      machine.failStorage(refuse);
      observer.storageFails?.(refuse);
    };
    refuseWrites(true);
    try {
      work();
    } finally {
      refuseWrites(false);
    }
    if (machine.ledger.catchUp()) machine.driver.refresh();
    this.settle();
  }

  private settle(): void {
    while (!this.crashes.survives(() => this.advance(Number.POSITIVE_INFINITY, () => this.machine.atRest)));
    this.observer.idle?.();
  }

  /** A driver that is to die as a kernel starts may make no access until the kernel ends, so it dies idle. */
  private advance(ns: number, done: () => boolean): void {
    const diesIdle = (): boolean => this.death.due && this.crashPoints[0].after === 'kernel';
    this.machine.advance(ns, () => diesIdle() || done());
    if (diesIdle()) throw new DriverCrash();
  }

  private aimStalls(stalls: readonly Stall[]): void {
    this.stalls = stalls;
    this.stall.aim(stalls[0] ?? null);
  }

  private beginStall(): void {
    this.stallNs += this.stalls[0].ns;
    this.aimStalls(this.stalls.slice(1));
  }

  private aimFault(fault: Fault, moment: Moment): void {
    const trigger = new Trigger(() => this.plant(fault));
    this.aimedFaults.set(fault, trigger);
    trigger.aim(moment);
  }

  private replaceDriver(): void {
    const { machine } = this;
    const [{ powerLoss }, ...later] = this.crashPoints;
    machine.killDriver();
    this.observer.driverDied?.(powerLoss);
    if (powerLoss) machine.gpu.powerCycle();
    machine.gpu.delay(DOWNTIME_NS);
    this.renew(later);
    this.startDriver();
  }

  private startDriver(): void {
    this.observer.driverStarts?.();
    this.machine.restartDriver();
  }

  private plant(fault: Fault): void {
    this.aimedFaults.delete(fault);
    this.observer.planting?.(fault);
    this.machine.gpu.plant(fault);
  }

  /** Plants at once those that have yet to come. */
  private plantTimedFaults(): void {
    while (this.faults.length > 0) this.plantNext();
  }

  private plantNext(): void {
    const [{ fault }] = this.faults.splice(0, 1);
    this.plant(fault);
    // The bits of one upset flip together, with no read between them.
    if (this.faults[0]?.afterNs === 0) this.plantNext();
    else this.scheduleNext();
  }

  private scheduleNext(): void {
    if (this.faults.length > 0) this.nextFault.start(this.faults[0].afterNs);
    else this.nextFault.stop();
  }
}
