// Deliberately broken drivers that mishandle one register each.
import { Driver } from '../../../driver/mmio/driver.js';
import { Engine } from '../../../driver/mmio/engine.js';
import type { RegisterWrite } from '../../../spec/allocation.js';
import { L3CDERRST1 } from '../../../spec/l3-registers.js';

export class WritesClearOnly extends Driver {
  protected override readonly engine: Engine = new (class extends Engine {
    override load(writes: readonly RegisterWrite[], by: 'mmio' | 'batch'): void {
      const clearOnly: RegisterWrite = [L3CDERRST1.offset, L3CDERRST1.fields.PRTYERRVLD.mask];
      super.load(
        writes.map((write) => (write[0] === L3CDERRST1.offset ? clearOnly : write)),
        by,
      );
    }
  })(this.parts.mmio);
}

export class SkipsUngating extends Driver {
  protected override readonly engine: Engine = new (class extends Engine {
    override gateClock(): void {
      super.gateClock(true);
    }
  })(this.parts.mmio);
}

export class LeavesClockUngated extends Driver {
  protected override readonly engine: Engine = new (class extends Engine {
    override gateClock(gated: boolean): void {
      if (!gated) super.gateClock(false);
    }
  })(this.parts.mmio);
}

export class ForgetsRenderMask extends Driver {
  protected override readonly engine: Engine = new (class extends Engine {
    private done = false;

    override enableInterrupts(): void {
      this.done = false;
      super.enableInterrupts();
    }

    override restoreRenderMask(): void {
      if (!this.done) super.restoreRenderMask();
      this.done = true;
    }
  })(this.parts.mmio);
}
