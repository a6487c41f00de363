import { DEIER, GTIER, GTIIR, GTIMR, GTISR, RENDER_IMR } from '../../spec/gt-registers.js';
import type { RegisterFile } from '../register-file.js';

/** The path from the render engine's sources, through both masks, to GTIIR and the line. */
export class Interrupts {
  line = false;
  /** Told of each change of the line. */
  onLine: ((high: boolean) => void) | undefined;
  private sources = 0;
  private unmasked = 0;

  constructor(private readonly registers: RegisterFile) {
    for (const register of [RENDER_IMR, GTIMR, GTIIR, GTIER, DEIER]) registers.onWrite(register, () => this.update());
  }

  drive(source: number, high: boolean): void {
    this.sources = high ? this.sources | source : this.sources & ~source;
    this.update();
  }

  pulse(source: number): void {
    this.drive(source, true);
    this.drive(source, false);
  }

  dropSources(): void {
    this.drive(this.sources, false);
  }

  /** The only code that touches the line. */
  private update(): void {
    const { registers } = this;
    const status = this.sources & ~registers.get(RENDER_IMR);
    const unmasked = status & ~registers.get(GTIMR);
    const identity = registers.get(GTIIR) | (unmasked & ~this.unmasked);
    this.unmasked = unmasked;
    registers.set(GTISR, status);
    registers.set(GTIIR, identity);
    const line = (identity & registers.get(GTIER)) !== 0 && registers.field(DEIER, DEIER.fields.MASTER) === 1;
    if (line === this.line) return;
    this.line = line;
    this.onLine?.(line);
  }
}
