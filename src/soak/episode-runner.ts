import type { Timer } from '../gpu/clock.js';
import { noQuirks } from '../gpu/quirks.js';
import { CrashInjector } from '../machine/crash-injection.js';
import type { Machine } from '../machine/machine.js';
import type { RowAddress } from '../spec/geometry.js';
import { Bus, type BusWatcher } from './bus.js';
import { rowServedBy } from './checkers/convergence.js';
import type { CrashPoint, Episode, ScheduledFault } from './fault-schedule.js';
import { type Landmark, Trigger } from './landmarks.js';
import type { Observer } from './observer.js';
import type { Trace } from './trace.js';

/** How long the GPU runs on with no driver (assumed). */
const DOWNTIME_NS = 20_000;

/** Runs episodes on a machine. */
export class EpisodeRunner implements BusWatcher {
  readonly bus: Bus;
  private readonly crashes = new CrashInjector(() => this.replaceDriver());
  /** A timer of the GPU's clock, so that a fault can land between any two register accesses. */
  private readonly nextFault: Timer;
  private faults: ScheduledFault[] = [];
  private crashPoints: CrashPoint[] = [];
  private readonly death = new Trigger(() => this.crashes.crashAfter(0));

  constructor(
    private readonly machine: Machine,
    private readonly observer: Observer,
    private readonly trace: Trace,
  ) {
    this.bus = new Bus(machine.gpu, this, trace);
    this.nextFault = machine.gpu.clock.timer(() => this.plantNext());
  }

  beforeAccess(): void {
    this.death.beforeAccess();
    this.crashes.spend(1);
  }

  passed(landmark: Landmark): void {
    this.death.passed(landmark);
  }

  /** From idle to idle. */
  run(episode: Episode): void {
    const { machine, observer } = this;
    const { quirks, clock } = machine.gpu;
    this.trace?.({ kind: 'episode', episode });
    this.faults = [...episode.faults];
    this.crashPoints = [...episode.crashPoints];
    this.allowAccesses();
    machine.advance(Math.max(0, episode.atMs * 1e6 - clock.now));
    Object.assign(quirks, episode.quirks, { failingResets: { ...episode.quirks.failingResets } });
    machine.interruptLatencyNs = episode.interruptLatencyNs;
    const resetsBefore = observer.tally.resets;
    this.allowAccesses(this.crashPoints[0]);
    this.runJobs(episode);
    for (const fault of episode.provoked) {
      const address = rowServedBy(fault, machine.gpu);
      if (address) this.test(address);
    }
    this.allowAccesses();
    observer.history.audit();
    const { mishaps, resets } = observer.tally;
    const [given, left] = [episode.quirks.failingResets, quirks.failingResets];
    mishaps.failedResets += given.render + given.full - left.render - left.full;
    if (quirks.resetNs > noQuirks().resetNs) mishaps.slowResets += resets - resetsBefore;
    Object.assign(quirks, noQuirks());
  }

  /** Plants at once the faults of the last episode that have yet to come, and these. */
  plantAll(faults: readonly ScheduledFault[] = []): void {
    this.faults.push(...faults);
    while (this.faults.length > 0) this.plantNext();
  }

  /** Starts a stretch in which the driver is killed at a crash point, or lives. */
  allowAccesses(crashPoint?: CrashPoint): void {
    this.crashes.crashAfter();
    this.death.aim(crashPoint ?? null);
    this.bus.renewLimit();
  }

  test(address: RowAddress): void {
    this.trace?.({ kind: 'test', address });
    this.observer.remaps.workRuns(this.machine.gpu.registers);
    this.machine.gpu.provoke(address);
    this.settle();
  }

  private runJobs({ jobs, hostEvent }: Episode): void {
    const { machine, observer } = this;
    observer.onKernel = () => {
      observer.onKernel = undefined;
      this.scheduleNext();
    };
    for (const job of jobs) this.crashes.survives(() => machine.submit(job));
    if (hostEvent) {
      const { kind, afterNs } = hostEvent;
      this.crashes.survives(() => machine.advance(afterNs));
      this.trace?.({ kind: 'host', event: kind });
      if (kind === 'rc6') this.sleep();
      else this.crashes.survives(() => machine.reset(kind));
    }
    this.settle();
    observer.jobs.idle(machine.unfinishedJobs);
    this.plantAll();
  }

  private sleep(): void {
    this.observer.tally.mishaps.rc6++;
    this.machine.gpu.rc6();
  }

  private settle(): void {
    while (!this.crashes.survives(() => this.machine.settle()));
  }

  private replaceDriver(): void {
    const [{ powerLoss }] = this.crashPoints.splice(0, 1);
    this.trace?.({ kind: 'death', powerLoss });
    this.machine.killDriver();
    this.observer.tally.mishaps.driverDeaths++;
    this.machine.gpu.delay(DOWNTIME_NS);
    this.allowAccesses(this.crashPoints[0]);
    this.machine.restartDriver();
  }

  private plantNext(): void {
    const [{ fault }] = this.faults.splice(0, 1);
    this.observer.planting(fault);
    this.machine.gpu.plant(fault);
    // The bits of one upset flip together, with no read between them.
    if (this.faults[0]?.afterNs === 0) this.plantNext();
    else this.scheduleNext();
  }

  private scheduleNext(): void {
    if (this.faults.length > 0) this.nextFault.start(this.faults[0].afterNs);
    else this.nextFault.stop();
  }
}
