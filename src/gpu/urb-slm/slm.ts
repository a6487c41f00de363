import { LINE_BYTES, ROWS, SETS, SLM_BANKS, SLM_BYTES_PER_HALF_SLICE } from '../../spec/geometry.js';
import { FIRST_SLM_WAY } from '../l3/ways.js';
import type { Monitor } from '../monitor.js';
import type { LocalMemory } from './local-memory.js';

const OUT_OF_REACH = -1;

/** One request to a half slice's 16 SLM banks. Lane n goes to SLM bank n. */
export interface SlmLanes {
  readonly halfSlice: number;
  /** A bit for each lane that takes part. */
  readonly valids: number;
  /** For each lane, a 10-bit dword offset within its 4 KB bank. */
  readonly offsets: ArrayLike<number>;
}

/** The byte offset that a lane addresses. Consecutive dwords are in consecutive SLM banks. */
export function laneOffset({ halfSlice, offsets }: SlmLanes, lane: number): number {
  return halfSlice * SLM_BYTES_PER_HALF_SLICE + ((offsets[lane] * LINE_BYTES) % SLM_BYTES_PER_HALF_SLICE) + 4 * lane;
}

/** The request whose one valid lane addresses a byte offset. */
export function laneAt(offset: number): SlmLanes {
  const line = Math.floor((offset % SLM_BYTES_PER_HALF_SLICE) / LINE_BYTES);
  return {
    halfSlice: Math.floor(offset / SLM_BYTES_PER_HALF_SLICE),
    valids: 1 << ((offset >>> 2) % SLM_BANKS),
    offsets: new Array(SLM_BANKS).fill(line),
  };
}

/** The L3 bank that holds a byte offset of SLM. Past SLM's end it is one that does not exist. */
export function bankOfSlm(offset: number): number {
  return 2 * Math.floor(offset / SLM_BYTES_PER_HALF_SLICE) + 1;
}

/** Shared local memory: 64 KB for each half slice, in the upper ways of bank 1 or 3. */
export class Slm {
  enabled = false;

  constructor(
    private readonly banks: number,
    private readonly memory: LocalMemory,
    private readonly monitor: Monitor,
  ) {}

  /** Where there is no SLM a read gives zero and a write is dropped (assumed). */
  read(offset: number): number {
    const line = this.lineFor(offset);
    return line === OUT_OF_REACH ? 0 : this.memory.read(line, offset);
  }

  write(offset: number, value: number, mask: number): void {
    const line = this.lineFor(offset);
    if (line !== OUT_OF_REACH && mask !== 0) this.memory.write(line, offset, value, mask);
  }

  private lineFor(offset: number): number {
    const bank = bankOfSlm(offset);
    if (this.enabled && bank < this.banks) {
      return bank * ROWS + FIRST_SLM_WAY * SETS + Math.floor((offset % SLM_BYTES_PER_HALF_SLICE) / LINE_BYTES);
    }
    this.monitor.report('no-such-slm', this.enabled ? `offset ${offset} is past the SLM` : 'the allocation has no SLM');
    return OUT_OF_REACH;
  }
}
