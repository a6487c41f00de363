import type { Timer } from '../gpu/clock.js';
import { noQuirks } from '../gpu/quirks.js';
import type { Machine } from '../machine/machine.js';
import type { RowAddress } from '../spec/geometry.js';
import { type Bus, Death } from './bus.js';
import { rowOver } from './checkers/convergence.js';
import type { Episode, Strike } from './fault-schedule.js';
import type { Observer } from './observer.js';

/** How long the GPU runs on with no driver (assumed). */
const DOWNTIME_NS = 20_000;

/** Plays episodes on a machine. */
export class Stage {
  /** A timer of the GPU's clock, so that a fault can land between any two register accesses. */
  private readonly nextStrike: Timer;
  private strikes: Strike[] = [];
  private deaths: number[] = [];

  constructor(
    private readonly machine: Machine,
    private readonly bus: Bus,
    private readonly observer: Observer,
  ) {
    this.nextStrike = machine.gpu.clock.timer(() => this.strike());
  }

  /** From idle to idle. */
  play(episode: Episode): void {
    const { machine, observer } = this;
    const { quirks, clock } = machine.gpu;
    this.strikes = [...episode.strikes];
    this.deaths = [...episode.deaths];
    this.bus.allow();
    machine.advance(Math.max(0, episode.atMs * 1e6 - clock.now));
    Object.assign(quirks, episode.quirks, { failingResets: { ...episode.quirks.failingResets } });
    machine.interruptLatencyNs = episode.interruptLatencyNs;
    const resetsBefore = observer.tally.resets;
    this.bus.allow(this.deaths.shift());
    this.runJobs(episode);
    for (const fault of episode.provoked) {
      const address = rowOver(fault, machine.gpu);
      if (address) this.test(address);
    }
    this.bus.allow();
    observer.history.audit();
    const { mishaps, resets } = observer.tally;
    const [given, left] = [episode.quirks.failingResets, quirks.failingResets];
    mishaps.failedResets += given.render + given.full - left.render - left.full;
    if (quirks.resetNs > noQuirks().resetNs) mishaps.slowResets += resets - resetsBefore;
    Object.assign(quirks, noQuirks());
  }

  /** Plants at once the faults of the last episode that have yet to come, and these. */
  plantAll(strikes: readonly Strike[] = []): void {
    this.strikes.push(...strikes);
    while (this.strikes.length > 0) this.strike();
  }

  test(address: RowAddress): void {
    this.observer.remaps.workRuns(this.machine.gpu.registers);
    this.machine.gpu.provoke(address);
    this.settle();
  }

  private runJobs({ jobs, upheaval }: Episode): void {
    const { machine, observer } = this;
    observer.onKernel = () => {
      observer.onKernel = undefined;
      this.cueStrike();
    };
    for (const job of jobs) this.survive(() => machine.submit(job));
    if (upheaval) {
      const { kind, afterNs } = upheaval;
      this.survive(() => machine.advance(afterNs));
      if (kind === 'rc6') this.sleep();
      else this.survive(() => machine.reset(kind));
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
    while (!this.survive(() => this.machine.settle()));
  }

  /** Says whether the driver lived through the step. If not, another has taken over. */
  private survive(step: () => void): boolean {
    try {
      step();
      return true;
    } catch (error) {
      if (!(error instanceof Death)) throw error;
    }
    this.observer.tally.mishaps.driverDeaths++;
    this.machine.gpu.delay(DOWNTIME_NS);
    this.bus.allow(this.deaths.shift());
    this.survive(() => this.machine.restartDriver());
    return false;
  }

  private strike(): void {
    const [{ fault }] = this.strikes.splice(0, 1);
    this.observer.planting(fault);
    this.machine.gpu.plant(fault);
    // The bits of one upset flip together, with no read between them.
    if (this.strikes[0]?.afterNs === 0) this.strike();
    else this.cueStrike();
  }

  private cueStrike(): void {
    if (this.strikes.length > 0) this.nextStrike.start(this.strikes[0].afterNs);
    else this.nextStrike.stop();
  }
}
