// Deliberately broken recoveries, which count errors rightly and put the wrong rows in the remap registers.

import { ParityRecovery } from '../../../driver/mmio/recovery.js';
import type { FoundBy } from '../../../history/event.js';
import type { Entry } from '../../../repair/ledger.js';
import type { RegisterWrite } from '../../../spec/allocation.js';
import type { RowAddress } from '../../../spec/geometry.js';
import { remapRegister } from '../../../spec/l3-registers.js';
import { decodeRemap, encodeRemap } from '../../../spec/parity.js';

export class ForgetsRemap extends ParityRecovery {
  private readonly written = new Map<number, number>();

  override remaps(): RegisterWrite[] {
    const changed = super.remaps().filter(([offset, value]) => this.written.get(offset) !== value);
    for (const [offset, value] of changed) this.written.set(offset, value);
    return changed;
  }
}

export class KeepsFirstTwo extends ParityRecovery {
  private readonly full = new Map<number, number>();

  override remaps(): RegisterWrite[] {
    return super.remaps().map(([offset, value]) => {
      if (!this.full.has(offset) && !decodeRemap(value).includes(null)) this.full.set(offset, value);
      return [offset, this.full.get(offset) ?? value];
    });
  }
}

export class SpendsBothSpares extends ParityRecovery {
  private readonly doubled = new Map<number, number>();

  protected override commit(error: RowAddress, raw: number, foundBy: FoundBy): Entry | null {
    const entry = super.commit(error, raw, foundBy);
    if (entry && entry.failedSpare !== null) {
      this.doubled.set(remapRegister(error).offset, encodeRemap([error.row, error.row]));
    }
    return entry;
  }

  override remaps(): RegisterWrite[] {
    return super.remaps().map(([offset, value]) => [offset, this.doubled.get(offset) ?? value]);
  }
}
