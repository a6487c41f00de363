import { Driver } from '../../driver/mmio/driver.js';
import type { DriverParts } from '../../driver/mmio/parts.js';
import { ParityRecovery } from '../../driver/mmio/recovery.js';
import type { FoundBy } from '../../history/event.js';
import type { ResetKind } from '../../spec/gt-registers.js';
import type { Mmio } from '../../spec/mmio.js';
import { CrashInjector, DriverCrash } from '../crash-injection.js';
import { Machine, type MachineOptions } from '../machine.js';
import type { JobPlan } from '../workloads/plan.js';

/** A machine whose driver can be killed in the middle of a recovery. A new driver takes over at once. */
export class CrashableMachine extends Machine {
  private readonly crashes: CrashInjector;
  /** The register accesses that the next recovery from an error may make. */
  private fatalRecovery: number | undefined;

  constructor(options: MachineOptions & { readonly onCrash?: () => void }) {
    super({ ...options, startDriver: false, driver: (parts) => this.buildDriver(parts) });
    this.crashes = new CrashInjector(() => {
      options.onCrash?.();
      super.restartDriver();
    });
    this.restartDriver();
  }

  /** The next recovery from an error ends after so many register accesses, or at its end if it makes fewer. */
  killAfter(accesses: number): void {
    this.fatalRecovery = accesses;
  }

  override restartDriver(): void {
    this.crashes.survives(() => super.restartDriver());
  }

  override submit(plan: JobPlan): void {
    this.crashes.survives(() => super.submit(plan));
  }

  /** A driver that dies on the way to a reset leaves it to the next. */
  override reset(kind: ResetKind): void {
    if (!this.crashes.survives(() => super.reset(kind))) super.reset(kind);
  }

  override advance(ns: number, done?: () => boolean): void {
    const end = this.gpu.clock.now + ns;
    if (this.crashes.survives(() => super.advance(ns, done))) return;
    super.advance(Math.max(end - this.gpu.clock.now, 0), done);
  }

  private buildDriver(parts: DriverParts): Driver {
    const armCrash = (): boolean => {
      if (this.fatalRecovery === undefined || !this.gpu.latch.error) return false;
      this.crashes.crashAfter(this.fatalRecovery);
      this.fatalRecovery = undefined;
      return true;
    };
    class Recovery extends ParityRecovery {
      override recover(foundBy: FoundBy): boolean {
        const fatal = armCrash();
        const wasReset = super.recover(foundBy);
        if (fatal) throw new DriverCrash();
        return wasReset;
      }
    }
    return new Driver({ ...parts, mmio: countingRegisterAccesses(parts.mmio, this.crashes) }, { Recovery });
  }
}

function countingRegisterAccesses(mmio: Mmio, crashes: CrashInjector): Mmio {
  const spend = (accesses: number): Mmio => {
    crashes.spend(accesses);
    return mmio;
  };
  return {
    read: (offset) => spend(1).read(offset),
    write: (offset, value) => spend(1).write(offset, value),
    submit: (batch) => spend(0).submit(batch),
    delay: (ns) => spend(0).delay(ns),
  };
}
