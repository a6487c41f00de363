import type { SubbankLocation } from '../../history/devices.js';
import type { EngineReset, FoundBy } from '../../history/event.js';
import type { Entry, Ledger } from '../../repair/ledger.js';
import type { Recovery } from '../../repair/recovery-report.js';
import { encodeAllocation, type RegisterWrite } from '../../spec/allocation.js';
import { batchOf, loadRegisters, setContext } from '../../spec/commands.js';
import { type RowAddress, subbanksOf } from '../../spec/geometry.js';
import { INTERRUPT, NOPID } from '../../spec/gt-registers.js';
import { L3CDERRST1, remapRegister } from '../../spec/l3-registers.js';
import { type Mmio, NO_ANSWER } from '../../spec/mmio.js';
import { CLEAR_LATCH, decodeLatch, decodeRemap, encodeRemap } from '../../spec/parity.js';
import { BackOff } from './back-off.js';
import { Engine, HIGHEST_TICKET } from './engine.js';
import { type Job, JobQueue } from './job-queue.js';

/** What the host gives a driver. */
export interface DriverParts {
  readonly mmio: Mmio;
  readonly banks: number;
  readonly ledger: Ledger;
  /** How the remaps are programmed and the latch is cleared. */
  readonly programBy: 'mmio' | 'batch';
  /** Milliseconds since any fixed moment. */
  readonly stopwatch: () => number;
  /** Asks for one call of `onAlarm`, after so many nanoseconds. */
  readonly setAlarm: (ns: number) => void;
  readonly onRecovery: (recovery: Recovery) => void;
}

const CLEARING: RegisterWrite = [L3CDERRST1.offset, CLEAR_LATCH];
const MOST_FAILED_RESETS = 16;
const WEDGED_RETRY_NS = 1e6;

/** Runs jobs on the GPU and recovers from its parity errors, through registers, batches and one interrupt. */
export class Driver {
  protected readonly engine: Engine;
  protected readonly jobs = new JobQueue();
  private readonly subbanks: readonly SubbankLocation[];
  private readonly backOff = new BackOff();
  /** The contexts whose images are known to hold today's remaps and no error. */
  private readonly freshContexts = new Set<number>();
  private failedResets = 0;
  private resting = false;

  constructor(protected readonly parts: DriverParts) {
    this.engine = new Engine(parts.mmio);
    this.subbanks = subbanksOf(parts.banks).map(({ bank, subbank }) => ({ slice: 0, bank, subbank }));
  }

  /** No reset has brought the GPU back. Parity stays masked and no work runs until one does. */
  get wedged(): boolean {
    return this.failedResets > 0;
  }

  /** Takes over the GPU in any state, such as the middle of a dead driver's recovery. */
  start(): void {
    this.engine.gateClock(true);
    this.engine.enableInterrupts();
    this.takeOver('start-up');
    this.jobs.continueFrom(this.engine.read(NOPID));
  }

  submit(job: Job): void {
    this.jobs.add(job);
    if (this.wedged && !this.resting) this.rest(WEDGED_RETRY_NS);
    this.feed();
  }

  onInterrupt(): void {
    const sources = this.engine.takeInterrupts();
    // A parity interrupt can outlive its error, and must not swallow a job's interrupt that came with it.
    const wasReset = (sources & INTERRUPT.parity) !== 0 && this.recover('interrupt');
    if (!wasReset) this.retire();
    this.feed();
  }

  onAlarm(): void {
    this.resting = false;
    if (this.wedged && !this.recover('poll')) this.attend(() => this.restart('render'));
    this.feed();
  }

  /** Programs the remaps after the ledger has changed them for a reason other than an error. */
  refresh(): void {
    this.takeOver('poll');
    this.feed();
  }

  /** Lets running work end, and counts any error that a reset or a loss of power would wipe. */
  quiesce(): void {
    this.engine.drain();
    this.retire();
  }

  reset(kind: EngineReset): void {
    this.quiesce();
    this.parts.ledger.countReset();
    this.attend(() => this.restart(kind));
    this.feed();
  }

  onPowerUp(): void {
    this.parts.ledger.countReset();
    this.jobs.requeue();
    this.failedResets = 0;
    this.start();
    this.feed();
  }

  /** Answers the error in the latch, if there is one. Says whether the engine had to be reset. */
  protected recover(foundBy: FoundBy): boolean {
    const { engine, parts } = this;
    const began = parts.stopwatch();
    return this.attend(() => {
      const raw = engine.read(L3CDERRST1);
      const error = decodeLatch(raw);
      if (!error) return false;
      const entry = raw === NO_ANSWER ? null : this.commit(error, raw, foundBy);
      const { reset, killedJobs } = this.restart('render');
      if (!entry) return true;
      const milliseconds = parts.stopwatch() - began;
      if (reset === 'full') parts.ledger.amendReset(reset);
      const remap = this.wedged ? null : engine.read(remapRegister(error));
      parts.onRecovery(Object.assign(entry, { reset, remap, killedJobs, milliseconds }));
      return true;
    });
  }

  /** The latch and the remap registers may be touched only in here. */
  protected attend<Result>(work: () => Result): Result {
    this.engine.maskParity();
    this.engine.gateClock(false);
    try {
      return work();
    } finally {
      this.engine.gateClock(true);
      if (!this.wedged) this.engine.unmaskParity();
    }
  }

  /**
   * Counts the error exactly once. Its ticket goes into the GPU before the commit and into the history with it, so
   * the two are equal only from the commit until the reset. Gives null for an error that was counted before.
   */
  protected commit(error: RowAddress, raw: number, foundBy: FoundBy): Entry | null {
    const { ledger } = this.parts;
    if (ledger.ticket !== 0 && this.engine.readTicket() === ledger.ticket) return null;
    const ticket = (ledger.ticket % HIGHEST_TICKET) + 1;
    this.engine.writeTicket(ticket);
    const spare = decodeRemap(this.engine.read(remapRegister(error))).indexOf(error.row);
    const failedSpare = spare < 0 ? null : spare;
    const { bank, subbank, row } = error;
    return ledger.record({ slice: 0, bank, subbank, row, raw, foundBy, failedSpare, reset: 'render' }, ticket);
  }

  /** Resets the engine, puts back what that wipes, and queues the killed work again. */
  protected restart(kind: EngineReset): { reset: EngineReset | null; killedJobs: number } {
    const reset = this.engine.reset(kind);
    this.failedResets = reset && this.program() ? 0 : this.failedResets + 1;
    const killedJobs = this.jobs.requeue();
    if (this.failedResets >= MOST_FAILED_RESETS) this.jobs.abandon();
    else if (this.wedged) this.rest(Math.max(this.backOff.setback(), WEDGED_RETRY_NS));
    else if (killedJobs > 0) this.rest(this.backOff.setback());
    return { reset, killedJobs };
  }

  /** The engine must be idle, the L3 flushed and the latch counted. Says whether the remaps read back. */
  protected program(): boolean {
    const { engine, jobs, parts } = this;
    const remaps = this.remaps();
    this.freshContexts.clear();
    engine.load(remaps, parts.programBy);
    const held = engine.holds(remaps);
    if (jobs.allocation) engine.load(encodeAllocation(jobs.allocation), 'mmio');
    engine.restoreRenderMask();
    engine.load([CLEARING], parts.programBy);
    return held;
  }

  protected remaps(): RegisterWrite[] {
    const { ledger } = this.parts;
    return this.subbanks.map((place) => [remapRegister(place).offset, encodeRemap(ledger.slots(place))]);
  }

  /** An interrupt can be late, so work is good only if the latch is empty after it ended. */
  protected retire(): void {
    const lastEnded = this.engine.read(NOPID);
    if (!this.recover('poll')) this.backOff.succeed(this.jobs.acceptThrough(lastEnded));
  }

  /** An old image brings back its remaps and its error. One batch restores it and overwrites both, with no work near. */
  protected renewContext(context: number): boolean {
    return this.engine.run(batchOf(setContext(context), loadRegisters([...this.remaps(), CLEARING])));
  }

  private takeOver(foundBy: FoundBy): void {
    const drained = this.engine.drain();
    if (this.recover(foundBy)) return;
    if (drained && !this.wedged) this.retire();
    this.attend(() => {
      if (!drained || this.wedged || !this.program()) this.restart('render');
    });
  }

  private feed(): void {
    for (let job = this.jobs.next; job && !this.resting && !this.wedged; job = this.jobs.next) {
      if (this.freshContexts.has(job.context)) this.parts.mmio.submit(this.jobs.start());
      else if (!this.jobs.idle) return;
      else if (this.recover('poll')) continue;
      else if (this.renewContext(job.context)) this.freshContexts.add(job.context);
      else this.attend(() => this.restart('render'));
    }
  }

  private rest(ns: number): void {
    if (ns === 0) return;
    this.resting = true;
    this.parts.setAlarm(ns);
  }
}
