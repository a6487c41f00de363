import { Driver } from '../driver/mmio/driver.js';
import type { Job } from '../driver/mmio/job-queue.js';
import type { DriverParts, GpuDriver } from '../driver/mmio/parts.js';
import type { Timer } from '../gpu/clock.js';
import { Gpu, type GpuOptions } from '../gpu/gpu.js';
import { Random } from '../gpu/random.js';
import { simulatedDevice } from '../history/devices.js';
import { type Database, IN_MEMORY, openHistory } from '../history/store/database.js';
import { FailingDisk } from '../history/store/disk.js';
import { Store } from '../history/store/store.js';
import { Ledger, type LedgerOptions } from '../repair/ledger.js';
import type { Policy } from '../repair/policy.js';
import type { Recovery } from '../repair/recovery-report.js';
import type { Fault } from '../spec/faults.js';
import { ROWS, type RowAddress, type Sku, subbanksOf } from '../spec/geometry.js';
import type { ResetKind } from '../spec/gt-registers.js';
import { Client, type FinishedJob, type Outcome } from './workloads/client.js';
import { type JobPlan, planJob, WHOLE_L3_LINES, type Workload } from './workloads/plan.js';

export interface MachineOptions extends GpuOptions {
  /** Where the history goes. Without one it is kept in memory. */
  readonly store?: Store;
  /** Defects that the silicon has before the driver first sees it. */
  readonly defects?: readonly Fault[];
  readonly programBy?: DriverParts['programBy'];
  /** Which rows get the spares. The default is the manual's top two. */
  readonly policy?: Policy;
  /** Builds the driver, at the start and at each restart. */
  readonly driver?: (parts: DriverParts) => GpuDriver;
  /** With false, the GPU stays as it was at power-up until `restartDriver`. */
  readonly startDriver?: boolean;
  /** Milliseconds, for dating events and for timing recoveries. Without them both follow simulated time. */
  readonly calendar?: () => number;
  readonly stopwatch?: () => number;
  readonly onRecovery?: (recovery: Recovery) => void;
  readonly onMove?: LedgerOptions['onMove'];
  readonly onJob?: (job: FinishedJob) => void;
}

export type JobCounts = Record<Outcome, number>;

/** When simulated time begins. */
export const EPOCH = Date.UTC(2012, 3, 29);
const JOBS_AT_ONCE = 4;

/** A computer: the GPU, its driver with its history, and a program with work for them. It delivers the interrupts. */
export class Machine {
  readonly gpu: Gpu;
  readonly store: Store;
  readonly jobs: JobCounts = { correct: 0, corrupt: 0, failed: 0 };
  /** Both are replaced when the driver restarts. */
  ledger!: Ledger;
  driver!: GpuDriver;
  /** How long the GPU runs on between raising its line and the driver being called. */
  interruptLatencyNs = 0;
  private readonly client: Client;
  private readonly random: Random;
  private readonly alarm: Timer;
  private alarmRang = false;
  private driverLives = false;
  private collected: Recovery[] | undefined;

  constructor(private readonly options: MachineOptions = {}) {
    this.gpu = new Gpu(options);
    this.store = options.store ?? simulatedStore(openHistory(IN_MEMORY), options.sku ?? 'gt2');
    this.random = new Random((options.seed ?? 0) + 1);
    this.client = new Client(this.gpu, (job) => {
      this.jobs[job.outcome]++;
      options.onJob?.(job);
    });
    this.alarm = this.gpu.clock.timer(() => {
      this.alarmRang = true;
    });
    for (const defect of options.defects ?? []) this.gpu.plant(defect);
    if (options.startDriver ?? true) this.restartDriver();
  }

  get unfinishedJobs(): number {
    return this.client.unfinished.size;
  }

  unfinishedJob(handle: number): Job | undefined {
    return this.client.unfinished.get(handle);
  }

  /** How much longer the driver backs off; 0 when it does not. */
  get backOffNs(): number {
    return this.alarm.running ? this.alarm.remaining : 0;
  }

  /** Neither the GPU nor the driver's alarm has anything under way. */
  get atRest(): boolean {
    return !this.gpu.active && !this.alarm.running;
  }

  /** Makes every commit fail, or work again. */
  failStorage(failing: boolean): void {
    const { disk } = this.store;
    if (!(disk instanceof FailingDisk)) throw new Error("this machine's disk cannot be made to fail");
    disk.fails = () => failing;
  }

  /** The driver does nothing more, and the GPU runs on. */
  killDriver(): void {
    if (this.driverLives) this.driver.kill?.();
    this.driverLives = false;
    this.alarm.stop();
    this.alarmRang = false;
  }

  /** A new driver, which knows only the history, takes over the running GPU. Unfinished jobs are submitted to it. */
  restartDriver(): void {
    const { gpu, options } = this;
    const simulated = (): number => gpu.clock.now / 1e6;
    this.killDriver();
    const calendar = options.calendar ?? (() => EPOCH + simulated());
    this.ledger = new Ledger(this.store, calendar, { policy: options.policy, onMove: options.onMove });
    const parts: DriverParts = {
      mmio: gpu,
      banks: gpu.banks,
      ledger: this.ledger,
      programBy: options.programBy ?? 'mmio',
      stopwatch: options.stopwatch ?? simulated,
      setAlarm: (ns) => this.alarm.start(ns),
      onRecovery: (recovery) => {
        this.collected?.push(recovery);
        options.onRecovery?.(recovery);
      },
    };
    this.driver = options.driver?.(parts) ?? new Driver(parts);
    this.driverLives = true;
    this.driver.start();
    for (const job of [...this.client.unfinished.values()]) this.driver.submit(job);
  }

  plan(workload: Workload, lines = WHOLE_L3_LINES): JobPlan {
    return planJob(workload, lines, this.random);
  }

  /** Hands a job to the driver. It runs as time passes. */
  submit(plan: JobPlan): void {
    this.driver.submit(this.client.prepare(plan));
  }

  /** Runs jobs to their end, and gives their outcomes. */
  run(workload: Workload, count: number, lines?: number): JobCounts {
    const before = { ...this.jobs };
    for (let job = 1; job <= count; job++) {
      this.submit(this.plan(workload, lines));
      if (job % JOBS_AT_ONCE === 0) this.settle();
    }
    this.settle();
    const { correct, corrupt, failed } = this.jobs;
    return { correct: correct - before.correct, corrupt: corrupt - before.corrupt, failed: failed - before.failed };
  }

  /** Plants a fault and provokes its row. */
  inject(fault: Fault): Recovery[] {
    this.gpu.plant(fault);
    return this.provoke(fault);
  }

  /** Provokes a row, and gives the recoveries that followed. */
  provoke(address: RowAddress): Recovery[] {
    return this.collectRecoveries(() => this.provokeRow(address));
  }

  /**
   * Provokes every row once, from the one with that index, which finds the latent faults. A reset wipes transient
   * flips, so it finds at most one of those.
   */
  patrol(first = 0): Recovery[] {
    const subbanks = subbanksOf(this.gpu.banks);
    const rows = subbanks.length * ROWS;
    return this.collectRecoveries(() => {
      for (let index = first; index < first + rows; index++) {
        const { bank, subbank } = subbanks[Math.floor((index % rows) / ROWS)];
        this.provokeRow({ bank, subbank, row: index % ROWS });
      }
    });
  }

  reset(kind: ResetKind): void {
    if (kind === 'power') {
      this.driver.quiesce();
      this.gpu.powerCycle();
      this.driver.onPowerUp();
    } else {
      this.driver.reset(kind);
    }
    this.runUntilQuiet();
  }

  /** Lets at least `ns` pass, or less if `done` holds first. */
  advance(ns: number, done: () => boolean = () => false): void {
    const { clock, interrupts } = this.gpu;
    const stop = (): boolean => interrupts.line || this.alarmRang || done();
    for (let left = ns; ; ) {
      left -= clock.advance(left, stop);
      if (interrupts.line) {
        clock.advance(this.interruptLatencyNs);
        this.driver.onInterrupt();
      } else if (this.alarmRang) {
        this.alarmRang = false;
        this.driver.onAlarm();
      } else {
        return;
      }
    }
  }

  /** Runs until the GPU has nothing to do. The driver may be backing off then: see `backOffNs`. */
  runUntilQuiet(): void {
    this.advance(Number.POSITIVE_INFINITY, () => !this.gpu.active);
  }

  /** Runs until the driver has nothing to do either. */
  settle(): void {
    this.advance(Number.POSITIVE_INFINITY, () => this.atRest);
  }

  private provokeRow(address: RowAddress): void {
    const { gpu } = this;
    gpu.provoke(address);
    if (gpu.active || gpu.interrupts.line) this.runUntilQuiet();
  }

  private collectRecoveries(action: () => void): Recovery[] {
    const recoveries: Recovery[] = [];
    this.collected = recoveries;
    try {
      action();
    } finally {
      this.collected = undefined;
    }
    return recoveries;
  }
}

export function simulatedStore(database: Database, sku: Sku): Store {
  return new Store(new FailingDisk(database), simulatedDevice(sku));
}
