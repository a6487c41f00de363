import type { DataArray } from '../gpu/array/data-array.js';
import type { Cache, Route } from '../gpu/cache/cache.js';
import type { Gpu } from '../gpu/gpu.js';
import { CONTROL } from '../spec/clients.js';
import * as geometry from '../spec/geometry.js';

// V8 folds a module's own constants into hot code, but not imported ones.
const { LINE_BYTES, LINE_WORDS } = geometry;
const CACHEABLE = CONTROL.l3;
const WHOLE_DWORD = -1;

/** Takes a trace's accesses to the L3. Each call stays within one line, and must count as one access. */
export interface LinePort {
  read(address: number, bytes: number): void;
  /** An instruction fetch. */
  fetch(address: number, bytes: number): void;
  write(address: number, bytes: number): void;
}

/** The untimed port: one look-up for each access, and then every dword of it through the data array. */
export class DirectLinePort implements LinePort {
  private readonly cache: Cache;
  private readonly array: DataArray;
  private readonly data: Route;
  private readonly instructions: Route;
  /** Where reads are delivered. */
  private readonly delivered = new Int32Array(LINE_WORDS);
  /** A trace holds no data, so each write stores its own number. */
  private writes = 0;

  constructor({ l3, array }: Gpu) {
    this.cache = l3.cache;
    this.array = array;
    this.data = l3.route('dc');
    this.instructions = l3.route('inst');
  }

  read(address: number, bytes: number): void {
    this.load(this.data, address, bytes);
  }

  fetch(address: number, bytes: number): void {
    this.load(this.instructions, address, bytes);
  }

  write(address: number, bytes: number): void {
    this.writes = (this.writes + 1) | 0;
    if (isOneDword(address, bytes)) this.cache.write(this.data, address, this.writes, WHOLE_DWORD, CACHEABLE);
    else this.storeBytes(address, bytes);
  }

  private load(route: Route, address: number, bytes: number): void {
    if (isOneDword(address, bytes)) this.delivered[0] = this.cache.read(route, address, CACHEABLE);
    else this.loadBytes(route, address, bytes);
  }

  private storeBytes(address: number, bytes: number): void {
    const { cache, data } = this;
    const start = address & (LINE_BYTES - 1);
    const end = start + bytes;
    const line = data.cached ? cache.lineToWrite(data, address, CACHEABLE) : 0;
    for (let at = start & -4; at < end; at += 4) {
      const mask = bitsFrom(start - at) & ~bitsFrom(end - at);
      if (data.cached) this.array.write(line, at >> 2, this.writes, mask);
      else cache.write(data, address - start + at, this.writes, mask, CACHEABLE);
    }
  }

  private loadBytes(route: Route, address: number, bytes: number): void {
    const { cache } = this;
    const start = address & (LINE_BYTES - 1);
    const line = route.cached ? cache.lineToRead(route, address, CACHEABLE) : 0;
    for (let at = start & -4; at < start + bytes; at += 4) {
      this.delivered[at >> 2] = route.cached
        ? this.array.read(line, at >> 2)
        : cache.read(route, address - start + at, CACHEABLE);
    }
  }
}

function isOneDword(address: number, bytes: number): boolean {
  return bytes === 4 && (address & 3) === 0;
}

/** The bits of a dword from one of its bytes up. */
function bitsFrom(byte: number): number {
  return byte >= 4 ? 0 : -1 << (8 * Math.max(byte, 0));
}
