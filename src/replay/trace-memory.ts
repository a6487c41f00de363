import { GraphicsMemory, PAGE_WORDS } from '../gpu/graphics-memory.js';
import { Words } from '../gpu/words.js';

/** It wraps at 16 MiB. That bounds it, and changes no count, since tags keep every bit. */
const ADDRESS_BITS = 24;
const DWORDS = 2 ** ADDRESS_BITS / 4;

/** The memory behind a replay's cache. It is in one piece, which is quicker for a trace that misses often. */
export class TraceMemory extends GraphicsMemory {
  private readonly words = Words.allocate(DWORDS);
  private fills = 0;
  /** What `warm` read is kept, or the compiler would drop the reads. */
  private sum = 0;

  constructor() {
    super(ADDRESS_BITS);
    for (const page of this.pages.keys()) this.pages[page] = this.words.part(page * PAGE_WORDS, PAGE_WORDS);
  }

  /**
   * Changes no result, only the speed. A fill spends most of its time waiting for the host's own memory. While a
   * trace is missing often, reading its next few lines together lets those waits overlap.
   */
  warm(addresses: Int32Array, from: number, to: number): void {
    const missingOften = this.traffic.reads - this.fills > (to - from) / 4;
    this.fills = this.traffic.reads;
    if (!missingOften) return;
    const { dwords } = this.words;
    let { sum } = this;
    for (let at = from; at < to; at++) sum ^= dwords[(addresses[at] >>> 2) & (DWORDS - 1)];
    this.sum = sum;
  }
}
