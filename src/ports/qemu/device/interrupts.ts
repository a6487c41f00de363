// The chip's interrupt line, and the MSI that each of its rising edges sends.
import type { Gpu } from '../../../gpu/gpu.js';
import { DEIER, GTIER, GTIMR } from '../../../spec/gt-registers.js';
import { type ChipRegisters, ENGINES, type EngineFacts, RING } from './chip-registers.js';
import type { ConfigSpace, MsiMessage } from './config-space.js';

/** The `Gpu` has the render engine's interrupts. This adds the other engines' bits of GTIIR to them. */
export class ChipInterrupts {
  otherEngines = 0;
  private line = false;

  constructor(
    private readonly gpu: Gpu,
    private readonly chip: ChipRegisters,
    private readonly config: ConfigSpace,
    private readonly send: (message: MsiMessage) => void,
  ) {}

  pulseUser(engine: EngineFacts): void {
    const { base, userInterrupt } = engine;
    if (engine === ENGINES.render) this.gpu.interrupts.pulse(userInterrupt);
    else this.otherEngines |= userInterrupt & ~this.chip.read(base + RING.IMR) & ~this.gpu.registers.get(GTIMR);
  }

  /** Takes what was written to GTIIR. */
  acknowledge(bits: number): void {
    this.otherEngines &= ~bits;
  }

  /** Call after anything that may have moved the line. */
  update(): void {
    const { registers, interrupts } = this.gpu;
    const others =
      (this.otherEngines & registers.get(GTIER)) !== 0 && registers.field(DEIER, DEIER.fields.MASTER) === 1;
    const line = interrupts.line || others;
    const message = line && !this.line ? this.config.msi : null;
    this.line = line;
    if (message) this.send(message);
  }
}
