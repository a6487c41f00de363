// Deliberately broken drivers that leave out a step, or take one too soon.
import { Driver } from '../../../driver/mmio/driver.js';
import { ParityRecovery } from '../../../driver/mmio/recovery.js';
import type { FoundBy } from '../../../history/event.js';
import { batchOf, loadRegisters, setContext } from '../../../spec/commands.js';
import { NOPID } from '../../../spec/gt-registers.js';

export class ResetsBeforeReading extends ParityRecovery {
  override recover(foundBy: FoundBy): boolean {
    if (foundBy === 'interrupt') this.reset('render');
    return super.recover(foundBy);
  }
}

export class NeverPolls extends Driver {
  protected override retire(): void {
    this.jobs.acceptThrough(this.engine.read(NOPID));
  }

  /** It still looks before a reset that the host asks for, so that its one mistake is at completion. */
  override quiesce(): void {
    this.engine.drain();
    super.retire();
  }
}

export class RecountsRestored extends Driver {
  protected override renewContext(context: number): boolean {
    return this.engine.run(batchOf(setContext(context), loadRegisters(this.recovery.remaps())));
  }
}
