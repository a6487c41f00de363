import type { RowAddress } from '../../spec/geometry.js';
import { INTERRUPT } from '../../spec/gt-registers.js';
import { L3CDERRST1 } from '../../spec/l3-registers.js';
import { decodeLatch, encodeLatch } from '../../spec/parity.js';
import type { Clock, Timer } from '../clock.js';
import type { Interrupts } from '../engine/interrupts.js';
import type { Quirks } from '../quirks.js';
import type { RegisterFile } from '../register-file.js';

const { PRTYERRVLD, LCPRTYRPTEN } = L3CDERRST1.fields;

/** L3CDERRST1: holds the first error until software clears it or a reset does. */
export class ErrorLatch {
  private readonly delay: Timer;

  constructor(
    private readonly registers: RegisterFile,
    private readonly interrupts: Interrupts,
    clock: Clock,
    private readonly quirks: Quirks,
  ) {
    this.delay = clock.timer(() => interrupts.drive(INTERRUPT.parity, true));
    registers.onWrite(L3CDERRST1, (written) => {
      if (written & PRTYERRVLD.mask) this.clear();
    });
  }

  get error(): RowAddress | null {
    return decodeLatch(this.registers.get(L3CDERRST1));
  }

  get interruptOnItsWay(): boolean {
    return this.delay.running;
  }

  /** The error is dropped while another is held or reporting is off. If not, `onTaken` is called before the interrupt. */
  offer(error: RowAddress, onTaken: () => void): void {
    if ((this.registers.get(L3CDERRST1) & (PRTYERRVLD.mask | LCPRTYRPTEN.mask)) !== LCPRTYRPTEN.mask) return;
    this.registers.set(L3CDERRST1, encodeLatch(error));
    onTaken();
    if (this.quirks.parityInterruptDelayNs > 0) this.delay.start(this.quirks.parityInterruptDelayNs);
    else this.delay.fire();
  }

  /** Ends the delay of a late interrupt. */
  deliverInterrupt(): void {
    if (!this.delay.running) return;
    this.delay.stop();
    this.delay.fire();
  }

  clear(): void {
    this.registers.set(L3CDERRST1, this.registers.get(L3CDERRST1) & LCPRTYRPTEN.mask);
    this.delay.stop();
    this.interrupts.drive(INTERRUPT.parity, false);
  }
}
