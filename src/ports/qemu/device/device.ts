import { Gpu } from '../../../gpu/gpu.js';
import type { Sku } from '../../../spec/geometry.js';
import { GDRST } from '../../../spec/gt-registers.js';
import { ChipRegisters, ENGINES } from './chip-registers.js';
import { Commands } from './commands.js';
import { ConfigSpace, gpuFields, type MsiMessage } from './config-space.js';
import { GroundTruth } from './ground-truth.js';
import { ContextMemory, Gtt } from './gtt.js';
import { ChipInterrupts } from './interrupts.js';
import type { Memory } from './memory.js';
import { RegisterSpace } from './register-space.js';
import { Ring } from './ring.js';

export interface Slot {
  readonly sku: Sku;
  readonly ram: Memory;
  /** Where the GGTT's entries are kept. */
  readonly ggtt: Memory;
  readonly sendMsi: (message: MsiMessage) => void;
}

/** The PCI device: a `Gpu`, and as much of the chip around it as i915 needs to drive it. */
export class PciDevice {
  readonly config: ConfigSpace;
  readonly gpu: Gpu;
  readonly registers: RegisterSpace;
  readonly truth = new GroundTruth((register) => this.gpu.registers.get(register));
  private readonly gtt: Gtt;
  private readonly interrupts: ChipInterrupts;
  private readonly rings: readonly Ring[];

  constructor({ sku, ram, ggtt, sendMsi }: Slot) {
    const chip = new ChipRegisters();
    const gtt = new Gtt(ram, ggtt);
    const gpu = new Gpu({ sku, memory: new ContextMemory(gtt.global), probe: this.truth });
    this.config = new ConfigSpace(gpuFields(sku));
    const interrupts = new ChipInterrupts(gpu, chip, this.config, sendMsi);
    const registers = new RegisterSpace(gpu, chip, interrupts);
    const commands = new Commands({ gpu, gtt, registers, interrupts });
    const ran = (): void => interrupts.update();
    this.rings = Object.values(ENGINES).map((engine) => new Ring(engine, { chip, gtt, commands, ran }));
    this.gpu = gpu;
    this.gtt = gtt;
    this.interrupts = interrupts;
    this.registers = registers;
  }

  /** The CPU's read of a bus address. */
  read(address: number, size: number): Buffer {
    const { window, offset = 0 } = this.config.decode(address) ?? {};
    if (window === 'registers') return this.readRegisters(offset, size);
    return window ? this.gtt[window].read(offset, size) : Buffer.alloc(size);
  }

  write(address: number, bytes: Buffer): void {
    const { window, offset = 0 } = this.config.decode(address) ?? {};
    if (window === 'registers') this.writeRegisters(offset, bytes);
    else if (window) this.gtt[window].write(offset, bytes);
  }

  private readRegisters(offset: number, size: number): Buffer {
    this.truth.reading(offset);
    const skipped = offset % 4;
    const dwords = Buffer.alloc(4 * Math.ceil((skipped + size) / 4));
    for (let at = 0; at < dwords.length; at += 4) dwords.writeUInt32LE(this.registers.read(offset - skipped + at), at);
    return dwords.subarray(skipped, skipped + size);
  }

  /** Only whole, aligned dwords are taken. */
  private writeRegisters(offset: number, bytes: Buffer): void {
    if (offset % 4 !== 0) return;
    for (let at = 0; at + 4 <= bytes.length; at += 4) this.writeRegister(offset + at, bytes.readUInt32LE(at));
    this.interrupts.update();
  }

  private writeRegister(offset: number, value: number): void {
    this.truth.writing(offset, value);
    this.registers.write(offset, value);
    if (offset === GDRST.offset) {
      for (const ring of this.rings) if (value & (GDRST.fields.FULL.mask | ring.engine.reset)) ring.reset();
      this.gpu.finish();
    } else {
      for (const ring of this.rings) ring.written(offset);
    }
  }
}
