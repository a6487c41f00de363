import type { EngineReset } from '../../history/event.js';
import type { RegisterWrite } from '../../spec/allocation.js';
import { batchOf, loadRegisters } from '../../spec/commands.js';
import { extract, place, type Register } from '../../spec/field.js';
import {
  DEIER,
  GDRST,
  GTIER,
  GTIIR,
  GTIMR,
  INTERRUPT,
  MI_MODE,
  MISCCPCTL,
  RENDER_IMR,
} from '../../spec/gt-registers.js';
import { L3GLBINV, SCRATCH1 } from '../../spec/l3-registers.js';
import type { Mmio } from '../../spec/mmio.js';

const WANTED = INTERRUPT.parity | INTERRUPT.user | INTERRUPT.contextSwitch;
const RESET_TIMEOUT_NS = 2e6;
/** Longer, because a slow render reset that ends just too late makes the full reset start afresh, and be as slow. */
const FULL_RESET_TIMEOUT_NS = 10e6;
const IDLE_TIMEOUT_NS = 1e9;
const { DOP_GATING } = MISCCPCTL.fields;
const { SCRATCH } = SCRATCH1.fields;

export const HIGHEST_TICKET = extract(SCRATCH, SCRATCH.mask);

/** The render engine's controls, each a short sequence of register accesses. */
export class Engine {
  constructor(private readonly mmio: Mmio) {}

  read(register: Register): number {
    return this.mmio.read(register.offset);
  }

  /** Parity stays masked, until `unmaskParity`. */
  enableInterrupts(): void {
    this.maskParity();
    this.write(GTIER, WANTED);
    this.write(DEIER, DEIER.fields.MASTER.mask);
  }

  /** Gives the sources that await service, and acknowledges all but parity. */
  takeInterrupts(): number {
    const sources = this.read(GTIIR);
    if (sources & ~INTERRUPT.parity) this.write(GTIIR, sources & ~INTERRUPT.parity);
    return sources;
  }

  /** Masks the parity interrupt, and acknowledges it. */
  maskParity(): void {
    this.write(GTIMR, ~WANTED | INTERRUPT.parity);
    this.write(GTIIR, INTERRUPT.parity);
  }

  /** An error latched meanwhile interrupts now. */
  unmaskParity(): void {
    this.write(GTIMR, ~WANTED);
  }

  restoreRenderMask(): void {
    this.write(RENDER_IMR, ~WANTED);
  }

  gateClock(gated: boolean): void {
    this.write(MISCCPCTL, (this.read(MISCCPCTL) & ~DOP_GATING.mask) | place(DOP_GATING, Number(gated)));
  }

  /** A number that software leaves beside the latch. The reset that clears the latch clears it too. */
  readTicket(): number {
    return extract(SCRATCH, this.read(SCRATCH1));
  }

  writeTicket(ticket: number): void {
    this.write(SCRATCH1, place(SCRATCH, ticket));
  }

  /** Gives the kind of reset that worked, or null if none did. */
  reset(kind: EngineReset): EngineReset | null {
    this.write(GDRST, GDRST.fields[kind === 'full' ? 'FULL' : 'RENDER'].mask);
    if (this.awaitReset(kind === 'full' ? FULL_RESET_TIMEOUT_NS : RESET_TIMEOUT_NS)) return kind;
    return kind === 'render' ? this.reset('full') : null;
  }

  /** Waits out any reset and all submitted work, then flushes the L3. False if the GPU is stuck. */
  drain(): boolean {
    if (!this.awaitReset() || !this.awaitIdle()) return false;
    this.write(L3GLBINV, L3GLBINV.fields.INVALIDATE.mask);
    return this.await(() => this.read(L3GLBINV) === 0, RESET_TIMEOUT_NS);
  }

  load(writes: readonly RegisterWrite[], by: 'mmio' | 'batch'): void {
    if (by === 'batch') this.run(batchOf(loadRegisters(writes)));
    else for (const write of writes) this.mmio.write(write[0], write[1]);
  }

  /** Runs a batch to its end. False if the GPU is stuck. */
  run(batch: readonly number[]): boolean {
    this.mmio.submit(batch);
    return this.awaitIdle();
  }

  holds(writes: readonly RegisterWrite[]): boolean {
    return writes.every((write) => this.mmio.read(write[0]) === write[1]);
  }

  private write(register: Register, value: number): void {
    this.mmio.write(register.offset, value >>> 0);
  }

  private awaitReset(timeoutNs: number = RESET_TIMEOUT_NS): boolean {
    return this.await(() => this.read(GDRST) === 0, timeoutNs);
  }

  private awaitIdle(): boolean {
    return this.await(() => extract(MI_MODE.fields.IDLE, this.read(MI_MODE)) === 1, IDLE_TIMEOUT_NS);
  }

  /** Polls less and less often, so that a long wait takes few accesses and overshoots by half at most. */
  private await(done: () => boolean, timeoutNs: number): boolean {
    for (let waited = 0; !done(); ) {
      if (waited >= timeoutNs) return false;
      const pause = Math.min(Math.max(5000, Math.floor(waited / 2)), timeoutNs - waited);
      this.mmio.delay(pause);
      waited += pause;
    }
    return true;
  }
}
