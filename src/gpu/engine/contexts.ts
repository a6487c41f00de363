import { CONTEXT_FLAG, CONTEXT_IMAGE_BYTES } from '../../spec/commands.js';
import { extract, type Register } from '../../spec/field.js';
import { INTERRUPT } from '../../spec/gt-registers.js';
import { L3CDERRST1, L3CDERRST2, REMAP_REGISTERS, SARBCSR } from '../../spec/l3-registers.js';
import { decodeLatch } from '../../spec/parity.js';
import type { ErrorLatch } from '../array/error-latch.js';
import type { Clock, Timer } from '../clock.js';
import type { GraphicsMemory } from '../graphics-memory.js';
import type { Probe } from '../probe.js';
import type { RegisterFile } from '../register-file.js';
import type { Interrupts } from './interrupts.js';

/** An image (assumed) is this mark and then these registers. Memory without the mark restores nothing. */
const IMAGE_MARK = 0x5843334c;
const IMAGE: readonly Register[] = [L3CDERRST1, ...REMAP_REGISTERS, L3CDERRST2];
const HANDSHAKE_NS = 1000;
const { SARBCS, SARBCSMASK, CTXRSTRACK, CTXRSTRMASK } = SARBCSR.fields;
const { LCPRTYRPTEN } = L3CDERRST1.fields;

interface Blocks {
  readonly registers: RegisterFile;
  readonly memory: GraphicsMemory;
  readonly latch: ErrorLatch;
  readonly interrupts: Interrupts;
  readonly clock: Clock;
  readonly probe: Probe;
  /** Called when a restore has rewritten the remap registers. */
  readonly restored: () => void;
}

/** Saves and restores the error and remap registers as part of a hardware context. */
export class Contexts {
  /** The address of the current context's image. */
  current: number | null = null;
  private readonly handshake: Timer;

  constructor(private readonly gpu: Blocks) {
    const { registers } = gpu;
    this.handshake = gpu.clock.timer(() => registers.set(SARBCSR, 0));
    registers.onWrite(SARBCSR, (written, before) => {
      const save = extract(SARBCSMASK, written) ? written & SARBCS.mask : 0;
      const acknowledge = extract(CTXRSTRMASK, written) ? written & CTXRSTRACK.mask : 0;
      registers.set(SARBCSR, before | save | acknowledge);
      if (save) this.writeImage();
      if (save || acknowledge) this.handshake.start(HANDSHAKE_NS);
    });
  }

  /** Takes MI_SET_CONTEXT's operand. Naming the current context does nothing. */
  switchTo(operand: number): void {
    const image = (operand & -CONTEXT_IMAGE_BYTES) >>> 0;
    if (image === this.current) return;
    this.save();
    this.current = image;
    if (!(operand & CONTEXT_FLAG.restoreInhibit)) this.restore();
    this.gpu.interrupts.pulse(INTERRUPT.contextSwitch);
  }

  save(): void {
    this.gpu.registers.write(SARBCSR.offset, SARBCSMASK.mask | SARBCS.mask);
  }

  /** An error that is already held stays: only a write to its bit or a reset clears one. */
  restore(): void {
    const { registers, memory, latch, probe } = this.gpu;
    const image = this.current;
    if (image !== null && memory.read(image) === IMAGE_MARK) {
      probe.happened?.({ kind: 'context-restored', image });
      const saved = memory.read(image + 4);
      registers.setField(L3CDERRST1, LCPRTYRPTEN, extract(LCPRTYRPTEN, saved));
      const error = decodeLatch(saved);
      if (error) latch.offer(error, () => probe.restored?.(error));
      for (let index = 0; index < REMAP_REGISTERS.length; index++) {
        const register = REMAP_REGISTERS[index];
        registers.set(register, memory.read(image + 8 + 4 * index) & register.masks.rw);
      }
      const urbErrors = memory.read(image + 4 * IMAGE.length) & L3CDERRST2.masks.w1c;
      registers.set(L3CDERRST2, registers.get(L3CDERRST2) | urbErrors);
      this.gpu.restored();
    }
    registers.write(SARBCSR.offset, CTXRSTRMASK.mask | CTXRSTRACK.mask);
  }

  /** A reset drops the current context unsaved. */
  drop(): void {
    this.current = null;
  }

  private writeImage(): void {
    const { registers, memory } = this.gpu;
    const image = this.current;
    if (image === null) return;
    this.gpu.probe.happened?.({ kind: 'context-saved', image });
    memory.write(image, IMAGE_MARK);
    for (let index = 0; index < IMAGE.length; index++) memory.write(image + 4 + 4 * index, registers.get(IMAGE[index]));
  }
}
