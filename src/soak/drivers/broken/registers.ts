// Engines for deliberately broken drivers, which mishandle one register each.
import { Engine } from '../../../driver/mmio/engine.js';
import type { RegisterWrite } from '../../../spec/allocation.js';
import { L3CDERRST1 } from '../../../spec/l3-registers.js';

export class WritesClearOnly extends Engine {
  override load(writes: readonly RegisterWrite[], by: 'mmio' | 'batch'): void {
    const clearOnly: RegisterWrite = [L3CDERRST1.offset, L3CDERRST1.fields.PRTYERRVLD.mask];
    super.load(
      writes.map((write) => (write[0] === L3CDERRST1.offset ? clearOnly : write)),
      by,
    );
  }
}

export class SkipsUngating extends Engine {
  override gateClock(): void {
    super.gateClock(true);
  }
}

export class LeavesClockUngated extends Engine {
  override gateClock(gated: boolean): void {
    if (!gated) super.gateClock(false);
  }
}

export class ForgetsRenderMask extends Engine {
  private done = false;

  override enableInterrupts(): void {
    this.done = false;
    super.enableInterrupts();
  }

  override restoreRenderMask(): void {
    if (!this.done) super.restoreRenderMask();
    this.done = true;
  }
}
