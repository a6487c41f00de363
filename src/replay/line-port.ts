import { KIND } from '../formats/trace/records.js';
import type { DataArray } from '../gpu/array/data-array.js';
import type { Cache, Route } from '../gpu/cache/cache.js';
import type { Gpu } from '../gpu/gpu.js';
import { CONTROL } from '../spec/clients.js';
import * as geometry from '../spec/geometry.js';

// V8 folds a module's own constants into hot code, but not imported ones.
const { LINE_BYTES, LINE_WORDS } = geometry;
const CACHEABLE = CONTROL.l3;
const { write, fetch } = KIND;

/** Takes a trace's accesses to the L3. Each call stays within one line, and must count as one access. */
export interface LinePort {
  /** `kind` is one of the first four in `KIND`. */
  access(kind: number, address: number, bytes: number): void;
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

  access(kind: number, address: number, bytes: number): void {
    const route = kind === fetch ? this.instructions : this.data;
    if (!route.cached) {
      this.bypass(kind, route, address, bytes);
      return;
    }
    const line = this.cache.lineFor(route, address, CACHEABLE);
    const start = address & (LINE_BYTES - 1);
    if (kind === write) this.store(this.cache.makeDirty(route, line, address, CACHEABLE), start, start + bytes);
    else this.load(line, start, start + bytes);
  }

  private load(line: number, start: number, end: number): void {
    for (let at = start & -4; at < end; at += 4) this.delivered[at >> 2] = this.array.read(line, at >> 2);
  }

  private store(line: number, start: number, end: number): void {
    const value = this.nextValue();
    for (let at = start & -4; at < end; at += 4)
      this.array.write(line, at >> 2, value, bitsBetween(start - at, end - at));
  }

  private bypass(kind: number, route: Route, address: number, bytes: number): void {
    const value = kind === write ? this.nextValue() : 0;
    for (let at = -(address & 3); at < bytes; at += 4) {
      if (kind === write) this.cache.write(route, address + at, value, bitsBetween(-at, bytes - at), CACHEABLE);
      else this.delivered[0] = this.cache.read(route, address + at, CACHEABLE);
    }
  }

  private nextValue(): number {
    this.writes = (this.writes + 1) | 0;
    return this.writes;
  }
}

/** The bits of a dword from one byte up to another. Either may lie outside it, on its own side. */
function bitsBetween(start: number, end: number): number {
  return (start > 0 ? -1 << (8 * start) : -1) & (end < 4 ? ~(-1 << (8 * end)) : -1);
}
