// A machine whose driver can be killed in the middle of a recovery. A new driver takes over at once.
import { Driver, type DriverParts } from '../../driver/mmio/driver.js';
import type { FoundBy } from '../../history/event.js';
import type { ResetKind } from '../../spec/gt-registers.js';
import type { Mmio } from '../../spec/mmio.js';
import { Machine, type MachineOptions } from '../machine.js';
import type { JobPlan } from '../workloads/plan.js';

class Death extends Error {}

/** What the machine and its drivers share. */
interface Sentence {
  /** Gives the accesses that a recovery beginning now may make, or null if it is spared. */
  pronounce(): number | null;
}

class MortalDriver extends Driver {
  private readonly life: { accesses: number };

  constructor(
    parts: DriverParts,
    private readonly sentence: Sentence,
  ) {
    const life = { accesses: Number.POSITIVE_INFINITY };
    super({ ...parts, mmio: rationed(parts.mmio, life) });
    this.life = life;
  }

  protected override recover(foundBy: FoundBy): boolean {
    const accesses = this.sentence.pronounce();
    if (accesses === null) return super.recover(foundBy);
    this.life.accesses = accesses;
    super.recover(foundBy);
    throw new Death();
  }
}

/** Once the ration is spent every access throws, so a dead driver's `finally` blocks tidy nothing. */
function rationed(mmio: Mmio, life: { accesses: number }): Mmio {
  const spend = (accesses: number): Mmio => {
    if (life.accesses <= 0) throw new Death();
    life.accesses -= accesses;
    return mmio;
  };
  return {
    read: (offset) => spend(1).read(offset),
    write: (offset, value) => spend(1).write(offset, value),
    submit: (batch) => spend(0).submit(batch),
    delay: (ns) => spend(0).delay(ns),
  };
}

export class MortalMachine extends Machine {
  private readonly sentence: Sentence;
  private readonly onDeath?: () => void;

  constructor(options: MachineOptions & { readonly onDeath?: () => void }) {
    const sentence: Sentence = { pronounce: () => null };
    super({ ...options, driver: (parts) => new MortalDriver(parts, sentence) });
    this.sentence = sentence;
    this.onDeath = options.onDeath;
  }

  /** The next recovery from an error ends after so many register accesses, or at its end if it makes fewer. */
  killAfter(accesses: number): void {
    this.sentence.pronounce = () => {
      if (!this.gpu.latch.error) return null;
      this.sentence.pronounce = () => null;
      return accesses;
    };
  }

  override restartDriver(): void {
    this.survives(() => super.restartDriver());
  }

  override submit(plan: JobPlan): void {
    this.survives(() => super.submit(plan));
  }

  /** A driver that dies on the way to a reset leaves it to the next. */
  override reset(kind: ResetKind): void {
    if (!this.survives(() => super.reset(kind))) super.reset(kind);
  }

  override advance(ns: number, done?: () => boolean): void {
    const end = this.gpu.clock.now + ns;
    if (!this.survives(() => super.advance(ns, done))) super.advance(Math.max(end - this.gpu.clock.now, 0), done);
  }

  private survives(action: () => void): boolean {
    try {
      action();
      return true;
    } catch (error) {
      if (!(error instanceof Death)) throw error;
      this.onDeath?.();
      super.restartDriver();
      return false;
    }
  }
}
