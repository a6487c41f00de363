import type { SlmLanes } from '../../gpu/urb-slm/slm.js';
import type { Client } from '../../spec/clients.js';
import { LINE_WORDS, SLM_BYTES_PER_HALF_SLICE } from '../../spec/geometry.js';
import type { Accesses } from './kernels.js';

/** A typed array is slow to make, and one kernel runs at a time. Each writes a word before it reads it. */
let scratch = new Uint32Array(0);

/** Plain arrays with no cache and no faults. A kernel run on them gives the right answer. */
export class FlatMemory implements Accesses {
  /** Stands in for the URB or the SLM; no kernel uses both. */
  private readonly local: Uint32Array;

  /** `words` is graphics memory from the address `base` on. */
  constructor(
    private readonly words: Uint32Array,
    private readonly base: number,
    localLines: number,
  ) {
    if (scratch.length < localLines * LINE_WORDS) scratch = new Uint32Array(localLines * LINE_WORDS);
    this.local = scratch;
  }

  read(client: Client, address: number): number {
    return client === 'urb' || client === 'slm' ? this.local[address >>> 2] : this.words[(address - this.base) >>> 2];
  }

  write(client: Client, address: number, value: number): void {
    if (client === 'urb' || client === 'slm') this.local[address >>> 2] = value;
    else this.words[(address - this.base) >>> 2] = value;
  }

  atomic(client: Client, operation: 'add' | 'xor', address: number, source: number): number {
    const old = this.read(client, address);
    this.write(client, address, operation === 'add' ? old + source : old ^ source);
    return old;
  }

  readLanes(lanes: SlmLanes, into: Uint32Array): void {
    for (let lane = 0; lane < LINE_WORDS; lane++) into[lane] = this.local[wordOf(lanes, lane)];
  }

  writeLanes(lanes: SlmLanes, values: ArrayLike<number>): void {
    for (let lane = 0; lane < LINE_WORDS; lane++) this.local[wordOf(lanes, lane)] = values[lane];
  }
}

function wordOf({ halfSlice, offsets }: SlmLanes, lane: number): number {
  return (halfSlice * SLM_BYTES_PER_HALF_SLICE) / 4 + offsets[lane] * LINE_WORDS + lane;
}
