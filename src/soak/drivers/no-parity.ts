import type { Substitutes } from '../../driver/mmio/driver.js';
import { Engine } from '../../driver/mmio/engine.js';
import { ParityRecovery } from '../../driver/mmio/recovery.js';

/** The machine without the feature: it runs jobs, and never looks for a parity error. */
export const NO_PARITY: Substitutes = {
  Engine: class extends Engine {
    override unmaskParity(): void {
      // The interrupt stays masked for good.
    }
  },
  Recovery: class extends ParityRecovery {
    override recover(): boolean {
      return false;
    }
  },
};
