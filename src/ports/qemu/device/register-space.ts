// Which registers belong to the `Gpu`, and which to the rest of the chip.
import type { Gpu } from '../../../gpu/gpu.js';
import { DEIER, GDRST, GTIER, GTIIR, GTIMR, GTISR, MISCCPCTL, RENDER_IMR } from '../../../spec/gt-registers.js';
import type { ChipRegisters } from './chip-registers.js';
import type { ChipInterrupts } from './interrupts.js';

const L3_SPACE = { first: 0xb000, last: 0xb1ff } as const;
const AROUND_THE_L3 = new Set(
  [RENDER_IMR, GDRST, MISCCPCTL, DEIER, GTISR, GTIMR, GTIIR, GTIER].map(({ offset }) => offset),
);

export class RegisterSpace {
  constructor(
    private readonly gpu: Gpu,
    private readonly chip: ChipRegisters,
    private readonly interrupts: ChipInterrupts,
  ) {}

  /** The CPU's read, which the monitor sees and which may hang the GPU. */
  read(offset: number): number {
    return isModelled(offset) ? this.withOtherEngines(offset, this.gpu.read(offset)) : this.chip.read(offset);
  }

  /** A read with no side effect. */
  peek(offset: number): number {
    return isModelled(offset) ? this.withOtherEngines(offset, this.gpu.registers.read(offset)) : this.chip.read(offset);
  }

  /** The CPU's write. */
  write(offset: number, value: number): void {
    if (offset === GTIIR.offset) this.interrupts.acknowledge(value);
    (isModelled(offset) ? this.gpu : this.chip).write(offset, value);
  }

  /** A command's write, which needs no DOP clock. */
  load(offset: number, value: number): void {
    (isModelled(offset) ? this.gpu.registers : this.chip).write(offset, value);
  }

  private withOtherEngines(offset: number, value: number): number {
    return offset === GTIIR.offset ? (value | this.interrupts.otherEngines) >>> 0 : value;
  }
}

function isModelled(offset: number): boolean {
  return (offset >= L3_SPACE.first && offset <= L3_SPACE.last) || AROUND_THE_L3.has(offset);
}
