// Proves that whenever the driver rests on a working GPU, a parity error would raise the interrupt line.
// Does not prove that the path is open while the driver works or waits for its alarm, for it may poll then.
import type { RegisterFile } from '../../gpu/register-file.js';
import { hex32 } from '../../spec/field.js';
import { DEIER, GTIER, GTIMR, INTERRUPT, RENDER_IMR } from '../../spec/gt-registers.js';
import type { ReportViolation } from './rules.js';

/** Each register on the path, its bit, and whether the bit must be set. */
const PATH = [
  [RENDER_IMR, INTERRUPT.parity, false],
  [GTIMR, INTERRUPT.parity, false],
  [GTIER, INTERRUPT.parity, true],
  [DEIER, DEIER.fields.MASTER.mask, true],
] as const;

export class InterruptChecker {
  private firstClosed: string | undefined;

  constructor(private readonly report: ReportViolation) {}

  /** `episode` counts from 1, and is 0 for the first driver's start. */
  idle(registers: RegisterFile, episode: number): void {
    for (const [register, bit, set] of PATH) {
      const value = registers.get(register);
      if (((value & bit) !== 0) === set) continue;
      const when = episode === 0 ? 'after its start' : `in episode ${episode}`;
      this.firstClosed ??= `it went idle ${when} with ${register.name} = ${hex32(value)}`;
    }
  }

  /** The verdict waits until the device's life is over, because a lost error or a stranded job shows the harm better. */
  close(): void {
    if (this.firstClosed) this.report('parity-interrupt-off', this.firstClosed);
  }
}
