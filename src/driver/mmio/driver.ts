import type { EngineReset, FoundBy } from '../../history/event.js';
import { batchOf, loadRegisters, setContext } from '../../spec/commands.js';
import { INTERRUPT, NOPID } from '../../spec/gt-registers.js';
import { BackOff } from './back-off.js';
import { Engine } from './engine.js';
import { type Job, JobQueue } from './job-queue.js';
import type { DriverParts, GpuDriver } from './parts.js';
import { CLEARING, ParityRecovery } from './recovery.js';

/** Stand-ins for the driver's own blocks, by which the soak builds its broken drivers. */
export interface Substitutes {
  readonly Engine?: typeof Engine;
  readonly Recovery?: typeof ParityRecovery;
}

const MAX_FAILED_RESETS = 16;
const WEDGED_RETRY_NS = 1e6;

/** Feeds jobs to the GPU, and decides when to look for a parity error. What follows one is in recovery.ts. */
export class Driver implements GpuDriver {
  protected readonly engine: Engine;
  protected readonly recovery: ParityRecovery;
  protected readonly jobs = new JobQueue((accepted) => this.parts.ledger.countJob(accepted));
  private readonly backOff = new BackOff();
  /** The contexts whose images are known to hold today's remaps and no error. */
  private readonly freshContexts = new Set<number>();
  private backingOff = false;

  constructor(
    protected readonly parts: DriverParts,
    substitutes: Substitutes = {},
  ) {
    this.engine = new (substitutes.Engine ?? Engine)(parts.mmio);
    this.recovery = new (substitutes.Recovery ?? ParityRecovery)(parts, this.engine, {
      allocation: () => this.jobs.allocation,
      onRemap: () => this.freshContexts.clear(),
      onReset: () => this.requeueKilledJobs(),
    });
  }

  /** No reset has brought the GPU back, and no work runs until one does. */
  get wedged(): boolean {
    return this.recovery.failedResets > 0;
  }

  start(): void {
    this.engine.gateClock(true);
    this.engine.enableInterrupts();
    this.takeOver('start-up');
    this.jobs.continueFrom(this.engine.read(NOPID));
  }

  submit(job: Job): void {
    this.jobs.add(job);
    if (this.wedged && !this.backingOff) this.backOffFor(WEDGED_RETRY_NS);
    this.feed();
  }

  onInterrupt(): void {
    const sources = this.engine.takeInterrupts();
    // A parity interrupt can outlive its error, and must not swallow a job's interrupt that came with it.
    const wasReset = (sources & INTERRUPT.parity) !== 0 && this.recovery.recover('interrupt');
    if (!wasReset) this.retire();
    this.feed();
  }

  onAlarm(): void {
    this.backingOff = false;
    if (this.wedged && !this.recovery.recover('poll')) this.recovery.reset('render');
    this.feed();
  }

  refresh(): void {
    this.takeOver('poll');
    this.feed();
  }

  quiesce(): void {
    this.engine.drain();
    this.retire();
  }

  reset(kind: EngineReset): void {
    this.quiesce();
    this.recovery.reset(kind);
    this.feed();
  }

  onPowerUp(): void {
    this.parts.ledger.countReset();
    this.jobs.requeue();
    this.recovery.failedResets = 0;
    this.start();
    this.feed();
  }

  /** An interrupt can be late, so work is good only if the latch is empty after it ended. */
  protected retire(): void {
    const lastEnded = this.engine.read(NOPID);
    if (!this.recovery.recover('poll')) this.backOff.succeed(this.jobs.acceptThrough(lastEnded));
  }

  /** An old image brings back its remaps and its error. One batch restores it and overwrites both, with no work near. */
  protected renewContext(context: number): boolean {
    return this.engine.run(batchOf(setContext(context), loadRegisters([...this.recovery.remaps(), CLEARING])));
  }

  private takeOver(foundBy: FoundBy): void {
    const drained = this.engine.drain();
    if (this.recovery.recover(foundBy)) return;
    if (drained && !this.wedged) this.recovery.reprogram();
    else this.recovery.reset('render');
  }

  private feed(): void {
    for (let job = this.jobs.next; job && !this.backingOff && !this.wedged; job = this.jobs.next) {
      if (this.freshContexts.has(job.context)) this.parts.mmio.submit(this.jobs.start());
      else if (!this.jobs.idle) return;
      else if (this.recovery.recover('poll')) continue;
      else if (this.renewContext(job.context)) this.freshContexts.add(job.context);
      else this.recovery.reset('render');
    }
  }

  /** Says how many there were. */
  private requeueKilledJobs(): number {
    const killedJobs = this.jobs.requeue();
    if (this.recovery.failedResets >= MAX_FAILED_RESETS) this.jobs.abandon();
    else if (this.wedged) this.backOffFor(Math.max(this.backOff.fail(), WEDGED_RETRY_NS));
    else if (killedJobs > 0) this.backOffFor(this.backOff.fail());
    return killedJobs;
  }

  private backOffFor(ns: number): void {
    if (ns === 0) return;
    this.backingOff = true;
    this.parts.setAlarm(ns);
  }
}
