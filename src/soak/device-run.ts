// One device from new to old: a faulty phase of episodes, then a quiet phase in which it must calm down.
import { createHash } from 'node:crypto';
import { GraphicsMemory } from '../gpu/graphics-memory.js';
import { timedPath } from '../gpu/timed/timed-path.js';
import { readStatus } from '../history/status.js';
import { journalInMemory, Machine } from '../machine/machine.js';
import { subbanksOf } from '../spec/geometry.js';
import { messageOf } from '../text/refusal.js';
import type { Bus } from './bus.js';
import type { Campaign } from './campaign.js';
import { checkConvergence, type QuietPhase } from './checkers/convergence.js';
import { slotsIn } from './checkers/outcomes.js';
import { type Rule, RuleBroken } from './checkers/rules.js';
import { DRIVERS, type DriverEntry, type DriverName } from './drivers/drivers.js';
import { EpisodeRunner } from './episode-runner.js';
import { type FaultSchedule, scheduleFor } from './fault-schedule.js';
import type { Findings, Violation } from './findings.js';
import { Observer } from './observer.js';
import { allJobs, emptyTally, momentsOf, PERIODS, type Tally, wrongJobs } from './tally.js';
import type { Listener, Trace } from './trace.js';

/** Room for the jobs' buffers. A table for the whole address space would be most of a device's cost to make. */
const ADDRESS_BITS = 29;
/** A driver that ignores parity promises no more than this. */
const BASELINE_RULES: readonly Rule[] = ['job-stranded', 'outcomes-do-not-add-up', 'crash'];

/** Told of faults as they are done with. It returns false to cut the run short. */
type Pace = (faults: number) => boolean;

/** Thrown by a driver's wrapper to cut the run short, with no rule broken. */
export class RunStopped extends Error {}

export interface RunOptions {
  /** The device's number in its campaign. */
  readonly device?: number;
  readonly pace?: Pace;
  readonly listener?: Listener;
}

export function runDevice(
  campaign: Campaign,
  device: number,
  pace: Pace,
  driver: DriverEntry = DRIVERS[campaign.driver as DriverName],
): Findings {
  return runSchedule(scheduleFor(campaign, device), driver, { device, pace });
}

export function runSchedule(schedule: FaultSchedule, driver: DriverEntry, options: RunOptions = {}): Findings {
  const run = new DeviceRun(schedule, driver, options.device ?? 1, options.listener);
  try {
    return run.run(options.pace ?? (() => true));
  } finally {
    run.close();
  }
}

class DeviceRun {
  private readonly bus: Bus;
  private readonly observer: Observer;
  private readonly machine: Machine;
  private readonly runner: EpisodeRunner;
  private readonly trace: Trace;
  private violation: Violation | undefined;
  private stopped = false;
  private atMs = 0;

  constructor(
    private readonly schedule: FaultSchedule,
    private readonly driver: DriverEntry,
    private readonly device: number,
    listener: Listener | undefined,
  ) {
    const { sku, timed, programBy, gpuSeed } = schedule;
    const journal = journalInMemory(sku);
    if (listener) this.trace = (step) => this.violation || listener(step, this.machine.gpu.clock.now);
    this.observer = new Observer(journal.database, (rule, detail) => this.report(rule, detail), this.trace);
    this.machine = new Machine({
      ...{ sku, programBy, journal, seed: gpuSeed, probe: this.observer, requestPath: timed ? timedPath : undefined },
      memory: new GraphicsMemory(ADDRESS_BITS),
      // The checkers must be watching before the driver starts.
      startDriver: false,
      driver: (parts) => driver.build({ ...parts, mmio: this.bus }, this.machine.gpu),
      onJob: (job) => this.observer.finished(job),
    });
    this.observer.watch(this.machine.gpu);
    this.runner = new EpisodeRunner(this.machine, this.observer, this.trace);
    this.bus = this.runner.bus;
  }

  run(pace: Pace): Findings {
    this.unlessStopped(() => this.machine.restartDriver());
    const whole = this.runFaultPhase(pace);
    const tally = this.takeTally();
    if (whole && !this.driver.baseline) {
      this.unlessStopped(() => {
        this.trace?.({ kind: 'quiet-phase' });
        tally.subbanksBeyondRepair = checkConvergence(this.quietPhase(), (rule, detail) => this.report(rule, detail));
        this.observer.history.audit();
        this.observer.history.compareCounts();
      });
    }
    const violations = this.violation ? [this.violation] : [];
    tally.devices.violating = violations.length;
    const story = JSON.stringify([this.device, this.bus.fingerprint, tally, violations]);
    return { tally, violations, checksum: createHash('sha256').update(story).digest('hex') };
  }

  close(): void {
    this.machine.killDriver();
    this.machine.journal.database.close();
  }

  /** Says whether all the faults came. */
  private runFaultPhase(pace: Pace): boolean {
    for (const episode of this.schedule.episodes) {
      if (this.violation || this.stopped) this.runner.plantAll(episode.faults);
      this.atMs = episode.atMs;
      this.observer.period = Math.min(Math.floor((PERIODS * episode.atMs) / this.schedule.durationMs), PERIODS - 1);
      this.unlessStopped(() => this.runner.run(episode));
      this.runner.plantAll();
      if (!pace(episode.faults.length) || this.stopped) return false;
    }
    this.atMs = this.schedule.durationMs;
    return true;
  }

  /** The quiet phase is the checkers' own doing, so it is left out of the counts. */
  private takeTally(): Tally {
    const { observer, schedule } = this;
    const { gpu } = this.machine;
    const { tally } = observer;
    observer.outcomes.close(gpu);
    observer.tally = emptyTally();
    for (const place of subbanksOf(gpu.banks))
      tally.spareUse[slotsIn(gpu, place).filter((row) => row !== null).length]++;
    tally.devices = { all: 1, gt1: Number(schedule.sku === 'gt1'), timed: Number(schedule.timed), violating: 0 };
    tally.moments.wrong = momentsOf(wrongJobs(tally), allJobs(tally));
    tally.moments.lost = momentsOf(tally.jobs.lost, allJobs(tally));
    return tally;
  }

  private quietPhase(): QuietPhase {
    const { observer, machine } = this;
    return {
      gpu: machine.gpu,
      causesReset: (address) => {
        const before = observer.tally.resets;
        this.runner.allowAccesses();
        this.runner.test(address);
        return observer.tally.resets > before;
      },
      highestCount: (place) => observer.remaps.highestCount(place),
      status: () => readStatus(machine.journal.database, machine.journal.device),
    };
  }

  /** A device does no more work after its first violation, for what follows one proves nothing. */
  private unlessStopped(work: () => void): void {
    try {
      if (!this.violation && !this.stopped) work();
    } catch (error) {
      if (error instanceof RunStopped) this.stopped = true;
      else this.report(error instanceof RuleBroken ? error.rule : 'crash', messageOf(error));
    }
  }

  private report(rule: Rule, detail: string): void {
    if (this.violation || (this.driver.baseline && !BASELINE_RULES.includes(rule))) return;
    this.trace?.({ kind: 'violation', rule, detail });
    this.violation = { rule, detail, device: this.device, atMs: this.atMs, accesses: this.bus.lastAccesses() };
    this.bus.cut();
  }
}
