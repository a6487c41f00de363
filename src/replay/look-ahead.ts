import type { GraphicsMemory } from '../gpu/graphics-memory.js';

/** How many records to look at in one go. */
export const LOOK_AHEAD = 64;

/**
 * Changes no result, only the speed. A fill spends most of its time waiting for the host's own memory. While a trace
 * is missing often, reading its next few lines together lets those waits overlap.
 */
export class LookAhead {
  private fills = 0;
  /** What was read is kept, or the compiler would drop the reads. */
  private sum = 0;

  constructor(private readonly memory: GraphicsMemory) {}

  warm(addresses: Int32Array, from: number, to: number): void {
    const { memory } = this;
    const missingOften = memory.traffic.reads - this.fills > LOOK_AHEAD / 4;
    this.fills = memory.traffic.reads;
    if (!missingOften) return;
    for (let at = from; at < to; at++) this.sum ^= memory.read(addresses[at]);
  }
}
