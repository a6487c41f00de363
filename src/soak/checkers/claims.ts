// Proves that our own history and recovery reports claim only what happened: each event's time, latch, decision and
// reset, the number of resets, and each spare's row and errors. Outside drivers make no such claims.
// Does not prove which kind of reset answered an error whose driver died meanwhile, only that something wiped it.
import type { Gpu } from '../../gpu/gpu.js';
import type { EngineReset, FoundBy } from '../../history/event.js';
import type { Database, Statement } from '../../history/store/database.js';
import { EPOCH } from '../../machine/machine.js';
import type { Recovery } from '../../repair/recovery-report.js';
import { describeRow, describeSubbank, type Subbank, subbanksOf } from '../../spec/geometry.js';
import { INTERRUPT } from '../../spec/gt-registers.js';
import { remapRegister } from '../../spec/l3-registers.js';
import { encodeLatch } from '../../spec/parity.js';
import type { StoredEvent } from './history.js';
import { slotsIn } from './outcomes.js';
import { PauseChecker } from './pauses.js';
import type { ReportViolation } from './rules.js';
import type { LatchedError, TrueCounts } from './true-counts.js';

/** What the drivers were seen to do about one error. */
interface Handling {
  readonly error: LatchedError;
  foundBy: FoundBy | null;
  /** The first reset that a driver saw through. */
  reset: EngineReset | null;
  /** A full reset failed, so the error's own recovery ended with none. */
  failed: boolean;
  driverDied: boolean;
  reported: boolean;
  /** The event that the report named. During an outage it names none. */
  id?: number | null;
}

interface StoredSpare extends Subbank {
  readonly spare: number;
  readonly row: number | null;
  readonly errors: number;
}

export class ClaimChecker {
  readonly pauses: PauseChecker;
  private readonly handlings = new WeakMap<LatchedError, Handling>();
  private last: Handling | undefined;
  private request: EngineReset | null = null;
  private killedJobs = 0;
  /** How the driver would say that it found an error now. */
  private looking: FoundBy = 'poll';
  /** Since the history's number of resets was last judged. */
  private resets = { stored: 0, made: 0, seen: 0, driverDied: false };
  private readonly storedResets: Statement<[], number>;
  private readonly storedSpares: Statement<[], StoredSpare>;

  constructor(
    database: Database,
    private readonly gpu: Gpu,
    private readonly counts: TrueCounts,
    private readonly report: ReportViolation,
  ) {
    this.pauses = new PauseChecker(report);
    this.storedResets = database.prepare<[], number>('SELECT resets FROM devices').pluck();
    this.storedSpares = database.prepare('SELECT bank, subbank, spare, row, errors FROM spares');
  }

  latched(error: LatchedError): void {
    this.last = { error, foundBy: null, reset: null, failed: false, driverDied: false, reported: false };
    this.handlings.set(error, this.last);
  }

  driverStarts(): void {
    this.looking = 'start-up';
  }

  interruptRead(sources: number): void {
    this.looking = sources & INTERRUPT.parity ? 'interrupt' : 'poll';
  }

  latchRead(): void {
    if (this.last && (!this.last.foundBy || this.last.driverDied)) this.last.foundBy = this.looking;
    this.looking = 'poll';
  }

  resetRequested(kind: EngineReset): void {
    if (this.request === 'full') {
      if (this.last && !this.last.reset) this.last.failed = true;
      this.pauses.resetFailed();
    }
    this.request = kind;
    this.killedJobs = this.pauses.running;
    this.pauses.excuseDelay();
  }

  resetSeen(): void {
    if (!this.request) return;
    if (this.last) this.last.reset ??= this.request;
    this.request = null;
    this.resets.seen++;
    this.pauses.resetSeen(this.gpu.clock.now / 1e6);
  }

  wiping(): void {
    this.resets.made++;
  }

  /** A driver counts the power cycle that it is told of as a reset. It ends any reset that is stuck. */
  poweringOff(orderly: boolean): void {
    if (orderly) this.resets.seen++;
    if (orderly && this.request) this.pauses.resetFailed();
    this.pauses.poweringOff();
    if (this.last && !this.last.reset) this.last.failed = true;
    this.request = null;
  }

  driverDied(): void {
    this.resets.driverDied = true;
    this.pauses.driverDied();
    if (this.last && !this.last.reported) this.last.driverDied = true;
  }

  checkEvent(event: StoredEvent, error: LatchedError): void {
    const { foundBy, reset, failed, driverDied, reported, id } = this.handlings.get(error) as Handling;
    const claim = (field: keyof StoredEvent, truth: unknown): void => {
      if (event[field] !== truth) this.deny(`event ${event.id}`, field, event[field], truth);
    };
    const earliest = Math.floor(EPOCH + error.atNs / 1e6);
    claim('time', Math.min(Math.max(event.time ?? 0, earliest), Math.floor(EPOCH + this.gpu.clock.now / 1e6)));
    claim('raw', encodeLatch(error));
    const served = event.spare === null ? null : error.slots[event.spare];
    claim('action', event.spare === null ? 'no-spare' : served === error.row ? 'kept' : 'remapped');
    claim('displaced', served === error.row ? null : served);
    if (driverDied) {
      if (this.counts.inLatch === error && this.gpu.latch.error) claim('reset', null);
      return;
    }
    claim('foundBy', foundBy);
    if (id !== undefined) claim('id', id);
    if (!(failed && event.reset === null)) claim('reset', reset);
    if (!reported) this.report('false-claim', `the recovery of event ${event.id} was never reported`);
  }

  checkRecovery(recovery: Recovery, outage: boolean): void {
    const { last, gpu } = this;
    const subject = `the recovery of ${describeRow(recovery)}`;
    if (!last || last.reported) {
      this.report('false-claim', `${subject} answers no new error`);
      return;
    }
    last.reported = true;
    const claim = (field: keyof Recovery, truth: unknown): void => {
      if (recovery[field] !== truth) this.deny(subject, field, recovery[field], truth);
    };
    const { error, reset } = last;
    const spare = slotsIn(gpu, error).indexOf(error.row);
    claim('count', (this.counts.of(error).rows.get(error.row) ?? 0) + Number(this.counts.inLatch === error));
    claim('failedSpare', error.spare);
    claim('reset', reset);
    claim('killedJobs', this.killedJobs);
    claim('remap', reset && gpu.registers.get(remapRegister(error)));
    if (reset) claim('spare', spare < 0 ? null : spare);
    if (outage) claim('id', null);
    else last.id = recovery.id;
    // The clock is a double, and after years it is coarse.
    const longest = (gpu.clock.now - error.atNs) / 1e6 + 1;
    claim('milliseconds', Math.min(Math.max(recovery.milliseconds, 0), longest));
  }

  /** For when all is idle. A dead driver may have left a reset uncounted, but must not have counted one too many. */
  checkResets(): void {
    const stored = this.storedResets.get() as number;
    const { made, seen, driverDied } = this.resets;
    const counted = stored - this.resets.stored;
    if (driverDied ? counted > made : counted !== seen) this.deny('the history', 'new resets', counted, seen);
    this.resets = { stored, made: 0, seen: 0, driverDied: false };
  }

  /** For when all is idle, and the latch is empty. */
  checkSpares(): void {
    const stored = this.storedSpares.all();
    for (const place of subbanksOf(this.gpu.banks)) {
      for (const [spare, row] of slotsIn(this.gpu, place).entries()) {
        const claimed = stored.find(
          (one) => one.bank === place.bank && one.subbank === place.subbank && one.spare === spare,
        );
        const errors = this.counts.of(place).spares[spare];
        const name = `spare ${spare} of ${describeSubbank(place)}`;
        if ((claimed?.row ?? null) !== row) this.deny(name, 'row', claimed?.row ?? null, row);
        if ((claimed?.errors ?? 0) !== errors) this.deny(name, 'errors', claimed?.errors ?? 0, errors);
      }
    }
  }

  private deny(subject: string, field: string, claimed: unknown, truth: unknown): void {
    this.report('false-claim', `${subject} has ${field} ${claimed}, and the truth is ${truth}`);
  }
}
