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
import type { Rule } from './checkers/rules.js';
import { DRIVERS, type DriverEntry } from './drivers/drivers.js';
import { EpisodeRunner } from './episode-runner.js';
import { type FaultSchedule, scheduleFor } from './fault-schedule.js';
import type { Findings, Violation } from './findings.js';
import { Observer } from './observer.js';
import { allJobs, emptyTally, momentsOf, PERIODS, type Tally, wrongJobs } from './tally.js';

/** Room for the jobs' buffers. A table for the whole address space would be most of a device's cost to make. */
const ADDRESS_BITS = 29;
/** A driver that ignores parity promises no more than this. */
const BASELINE_RULES: readonly Rule[] = ['job-stranded', 'outcomes-do-not-add-up', 'crash'];

/** Told of faults as they are done with. It returns false to cut the run short. */
type Pace = (faults: number) => boolean;

export function runDevice(
  campaign: Campaign,
  device: number,
  pace: Pace,
  driver: DriverEntry = DRIVERS[campaign.driver],
): Findings {
  return new DeviceRun(campaign, device, driver).run(pace);
}

class DeviceRun {
  private readonly schedule: FaultSchedule;
  private readonly bus: Bus;
  private readonly observer: Observer;
  private readonly machine: Machine;
  private readonly runner: EpisodeRunner;
  private violation: Violation | undefined;
  private atMs = 0;

  constructor(
    private readonly campaign: Campaign,
    private readonly device: number,
    private readonly driver: DriverEntry,
  ) {
    this.schedule = scheduleFor(campaign, device);
    const { sku, timed, programBy, gpuSeed } = this.schedule;
    const journal = journalInMemory(sku);
    this.observer = new Observer(journal.database, (rule, detail) => this.report(rule, detail));
    this.machine = new Machine({
      ...{ sku, programBy, journal, seed: gpuSeed, probe: this.observer, requestPath: timed ? timedPath : undefined },
      memory: new GraphicsMemory(ADDRESS_BITS),
      // The checkers must be watching before the driver starts.
      startDriver: false,
      driver: (parts) => driver.build({ ...parts, mmio: this.bus }),
      onJob: (job) => this.observer.finished(job),
    });
    this.observer.watch(this.machine.gpu);
    this.runner = new EpisodeRunner(this.machine, this.observer);
    this.bus = this.runner.bus;
  }

  run(pace: Pace): Findings {
    this.unlessStopped(() => this.machine.restartDriver());
    const whole = this.runFaultPhase(pace);
    const tally = this.takeTally();
    if (whole && !this.driver.baseline) {
      this.unlessStopped(() => {
        tally.subbanksBeyondRepair = checkConvergence(this.quietPhase(), (rule, detail) => this.report(rule, detail));
        this.observer.history.audit();
        this.observer.history.compareCounts();
      });
    }
    this.machine.journal.database.close();
    const violations = this.violation ? [this.violation] : [];
    tally.devices.violating = violations.length;
    const story = JSON.stringify([this.device, this.bus.fingerprint, tally, violations]);
    return { tally, violations, checksum: createHash('sha256').update(story).digest('hex') };
  }

  /** Says whether all the faults came. */
  private runFaultPhase(pace: Pace): boolean {
    for (const episode of this.schedule.episodes) {
      if (this.violation) this.runner.plantAll(episode.faults);
      this.atMs = episode.atMs;
      this.observer.period = Math.min(Math.floor((PERIODS * episode.atMs) / this.campaign.durationMs), PERIODS - 1);
      this.unlessStopped(() => this.runner.run(episode));
      this.runner.plantAll();
      if (!pace(episode.faults.length)) return false;
    }
    this.atMs = this.campaign.durationMs;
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
      if (!this.violation) work();
    } catch (error) {
      this.report('crash', messageOf(error));
    }
  }

  private report(rule: Rule, detail: string): void {
    if (this.violation || (this.driver.baseline && !BASELINE_RULES.includes(rule))) return;
    this.violation = { rule, detail, device: this.device, atMs: this.atMs, accesses: this.bus.lastAccesses() };
    this.bus.cut();
  }
}
