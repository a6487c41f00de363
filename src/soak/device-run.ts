// One device from new to old: a faulty phase of episodes, then a quiet phase in which it must calm down.

import { createHash } from 'node:crypto';
import type { DriverParts, GpuDriver } from '../driver/mmio/parts.js';
import { GraphicsMemory } from '../gpu/graphics-memory.js';
import { timedPath } from '../gpu/timed/timed-path.js';
import { readStatus, type Status } from '../history/queries/status.js';
import { borrowEmptyHistory } from '../history/store/reusable.js';
import { Machine, simulatedStore } from '../machine/machine.js';
import { retiring, topTwo } from '../repair/policy.js';
import { subbanksOf } from '../spec/geometry.js';
import { messageOf } from '../text/refusal.js';
import type { Bus } from './bus.js';
import { checkConvergence, type QuietPhase } from './checkers/convergence.js';
import { slotsIn } from './checkers/outcomes.js';
import { type ReportViolation, type Rule, RuleBroken } from './checkers/rules.js';
import { checkVerdicts, countBeyondRepair } from './checkers/verdicts.js';
import type { DriverEntry } from './drivers/drivers.js';
import { EpisodeRunner } from './episode-runner.js';
import type { FaultSchedule } from './fault-schedule.js';
import type { Findings, Violation } from './findings.js';
import { Observer, probeFor } from './observer.js';
import { allJobs, deviceTally, momentsOf, PERIODS, type Tally, wrongJobs } from './tally.js';
import { type Listener, type Trace, Tracer } from './trace.js';

/** Room for the jobs' buffers. A table for the whole address space would be most of a device's cost to make. */
export const ADDRESS_BITS = 29;
/** A driver that ignores parity promises no more than this. */
export const BASELINE_RULES: readonly Rule[] = ['job-stranded', 'outcomes-do-not-add-up', 'crash'];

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

export function runSchedule(schedule: FaultSchedule, driver: DriverEntry, options: RunOptions = {}): Findings {
  const run = new DeviceRun(schedule, driver, options.device ?? 1, options.listener);
  try {
    const findings = run.run(options.pace ?? (() => true));
    return driver.finish?.(findings) ?? findings;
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
    const tracer = listener && new Tracer(listener, () => this.machine.gpu.clock.now);
    const build = (parts: DriverParts): GpuDriver =>
      driver.build({ ...parts, mmio: this.bus }, this.machine.gpu, this.observer);
    this.trace = tracer?.tell;
    this.machine = new Machine({
      ...{ sku, programBy, seed: gpuSeed, requestPath: timed ? timedPath : undefined },
      policy: driver.retires ? retiring : topTwo,
      store: simulatedStore(borrowEmptyHistory(), sku),
      memory: new GraphicsMemory(ADDRESS_BITS),
      probe: { ...probeFor(() => this.observer), happened: tracer?.happened },
      // The checkers must be watching before the driver starts.
      startDriver: false,
      driver: tracer ? (parts) => tracer.watch(parts, build) : build,
      onJob: (job) => this.observer.finished(job),
      onRecovery: (recovery) => this.observer.recovered(recovery),
    });
    this.observer = new Observer(this.machine, driver, this.report, this.trace);
    this.runner = new EpisodeRunner(this.machine, this.observer, this.trace);
    this.bus = this.runner.bus;
  }

  run(pace: Pace): Findings {
    this.unlessStopped(() => this.runner.start());
    const whole = this.runFaultPhase(pace);
    const tally = this.takeTally();
    if (whole && !this.driver.baseline) this.unlessStopped(() => this.runQuietPhase(tally));
    const violations = this.violation ? [this.violation] : [];
    tally.devices.violating = violations.length;
    const story = JSON.stringify([this.device, this.bus.fingerprint, tally, violations]);
    return { tally, violations, checksum: createHash('sha256').update(story).digest('hex') };
  }

  close(): void {
    this.machine.killDriver();
    this.machine.store.database.close();
  }

  /** Says whether all the faults came. Those that a violation or a stop cuts off are not planted, and not counted. */
  private runFaultPhase(pace: Pace): boolean {
    for (const episode of this.schedule.episodes) {
      if (this.violation || this.stopped) return false;
      this.atMs = episode.atMs;
      this.observer.period = Math.min(Math.floor((PERIODS * episode.atMs) / this.schedule.durationMs), PERIODS - 1);
      this.unlessStopped(() => this.runner.run(episode));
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
    observer.tally = deviceTally();
    for (const place of subbanksOf(gpu.banks))
      tally.spareUse[slotsIn(gpu, place).filter((row) => row !== null).length]++;
    tally.devices = { all: 1, gt1: Number(schedule.sku === 'gt1'), timed: Number(schedule.timed), violating: 0 };
    tally.moments.wrong = momentsOf(wrongJobs(tally), allJobs(tally));
    tally.moments.lost = momentsOf(tally.jobs.lost, allJobs(tally));
    return tally;
  }

  private runQuietPhase(tally: Tally): void {
    const { observer, runner, report } = this;
    const { gpu, store } = this.machine;
    const status = (): Status | null => (observer.claims ? readStatus(store.database, store.device) : null);
    this.trace?.({ kind: 'quiet-phase' });
    runner.renew([]);
    if (observer.wedged) runner.serveHost('power');
    tally.subbanksBeyondRepair = countBeyondRepair(gpu, observer.counts);
    const statusAtEnd = status();
    if (statusAtEnd) tally.verdicts = checkVerdicts(statusAtEnd, gpu, observer.counts, report);
    const phase: QuietPhase = {
      ...{ gpu, status, retires: this.driver.retires ?? false },
      causesReset: (address) => {
        const before = observer.tally.resets;
        runner.renew([]);
        runner.test(address);
        return observer.tally.resets > before;
      },
      countsOf: (place) => observer.counts.of(place),
    };
    tally.subbanksStillResetting = checkConvergence(phase, report);
    observer.history.audit();
    observer.history.compareCounts();
    observer.claims?.checkResets();
    observer.claims?.checkSpares();
    observer.interrupts.close();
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

  private readonly report: ReportViolation = (rule, detail) => {
    if (this.violation || (this.driver.baseline && !BASELINE_RULES.includes(rule))) return;
    this.trace?.({ kind: 'violation', rule, detail });
    this.violation = { rule, detail, device: this.device, atMs: this.atMs, accesses: this.bus.lastAccesses() };
    this.bus.cut();
  };
}
