import { ALL_STREAMS, STREAM_BIT } from '../../spec/clients.js';
import { L3GLBINV, SARERRST } from '../../spec/l3-registers.js';
import type { Clock, Timer } from '../clock.js';
import type { RequestPath } from '../l3/l3-port.js';
import type { RegisterFile } from '../register-file.js';

const { INVSTRPT, SARBINVSTRPT } = SARERRST.fields;

/** Starts flushes and invalidations, and shows in SARERRST which are under way (manual chapter 4). */
export class Invalidation {
  private readonly completion: Timer;

  constructor(
    private readonly registers: RegisterFile,
    private readonly path: RequestPath,
    clock: Clock,
  ) {
    this.completion = clock.timer(() => {
      this.show(0);
      registers.set(L3GLBINV, 0);
    });
    registers.onWrite(L3GLBINV, (written) => {
      if (written & L3GLBINV.fields.INVALIDATE.mask) this.start(ALL_STREAMS);
    });
  }

  /** Gives the nanoseconds until everything under way is complete. */
  start(streams: number): number {
    const earlier = this.completion.running ? this.completion.remaining : 0;
    this.completion.start(Math.max(earlier, this.path.invalidate(streams)));
    this.show(streams | this.registers.field(SARERRST, INVSTRPT));
    return this.completion.remaining;
  }

  /** A reset ends what is under way, and clears the status bits with the other registers. */
  abort(): void {
    this.completion.stop();
  }

  private show(streams: number): void {
    this.registers.setField(SARERRST, INVSTRPT, streams);
    this.registers.setField(SARERRST, SARBINVSTRPT, streams & STREAM_BIT.state ? 1 : 0);
  }
}
