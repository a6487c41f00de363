import { Driver } from '../../driver/mmio/driver.js';
import { Engine } from '../../driver/mmio/engine.js';

class MaskedEngine extends Engine {
  override unmaskParity(): void {
    // The interrupt stays masked for good.
  }
}

/** The machine without the feature: it runs jobs, and never looks for a parity error. */
export class NoParityDriver extends Driver {
  protected override readonly engine = new MaskedEngine(this.parts.mmio);

  protected override recover(): boolean {
    return false;
  }
}
