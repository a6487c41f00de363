import { POOLS, type Pool } from '../../spec/allocation.js';
import { CONTROL, STREAM_BIT } from '../../spec/clients.js';
import * as geometry from '../../spec/geometry.js';
import type { DataArray } from '../array/data-array.js';
import { type GraphicsMemory, wordInPage } from '../graphics-memory.js';
import type { WayRange } from '../l3/ways.js';
import { bankOf, LruArray } from './lru-array.js';
import { ABSENT, TagArray } from './tag-array.js';

/** How one stream reaches the cache under the present allocation. */
export interface Route extends WayRange {
  /** The stream's bit in `STREAM_BIT`. */
  readonly stream: number;
  /** The streams whose invalidation drops the lines that this one fetches. */
  readonly droppedBy: number;
  /** False when the stream has no ways or is converted to uncached. */
  readonly cached: boolean;
  /** The pool's index in `POOLS`. */
  readonly poolIndex: number;
}

export interface CacheCounts {
  readonly hits: number;
  readonly misses: number;
  readonly writebacks: number;
}

// V8 folds a module's own constants into hot code, but not imported ones.
const { LINE_WORDS, MAX_BANKS, ROWS, SETS } = geometry;
const LINE_SHIFT = 6;
/** A line's state holds this bit, and below it the streams that were invalidated since its fill. */
const DIRTY = 1 << 5;
/** Up to so many, taking the lines out of the tags' index one by one is quicker than emptying all of it. */
const MAX_LINES_REMOVED = 256;

/**
 * The write-back, write-allocate cache. A look-up covers all ways, so clients are coherent with each other
 * and a pool decides only where a miss goes. Low-bandwidth pools hash differently and keep their own copies.
 */
export class Cache {
  private readonly tags: TagArray;
  private readonly lru: LruArray;
  private readonly state: Uint8Array;
  /** For each line: the `droppedBy` and the pool of the route that filled it, and the control bits of its last write. */
  private readonly droppedBy: Uint8Array;
  private readonly pool: Uint8Array;
  private readonly control: Uint8Array;
  private readonly hits = new Float64Array(POOLS.length * MAX_BANKS);
  private readonly misses = new Float64Array(POOLS.length * MAX_BANKS);
  private readonly writebacks = new Float64Array(POOLS.length * MAX_BANKS);
  private readonly bankBits: number;
  private hashed = true;

  constructor(
    banks: number,
    private readonly array: DataArray,
    private readonly memory: GraphicsMemory,
  ) {
    this.bankBits = Math.log2(banks);
    this.tags = new TagArray(banks * ROWS);
    this.lru = new LruArray(banks);
    this.state = new Uint8Array(banks * ROWS);
    this.droppedBy = new Uint8Array(banks * ROWS);
    this.pool = new Uint8Array(banks * ROWS);
    this.control = new Uint8Array(banks * ROWS);
  }

  get empty(): boolean {
    return this.tags.size === 0;
  }

  holds(line: number): boolean {
    return this.lru.isValid(line);
  }

  /** The cache must be empty. */
  partition(ranges: readonly WayRange[], hashed: boolean): void {
    this.lru.partition(ranges);
    this.hashed = hashed;
  }

  /** Gives the dword as a signed integer. */
  read(route: Route, address: number, control: number): number {
    const word = (address >>> 2) & (LINE_WORDS - 1);
    if (route.cached && control & CONTROL.l3) return this.array.read(this.lineFor(route, address, control), word);
    const line = this.lookUp(route, address);
    if (line !== ABSENT) return this.array.read(line, word);
    return this.memory.serveRead(address, control).dwords[wordInPage(address)];
  }

  /** Writes the bits of one dword that `mask` selects. */
  write(route: Route, address: number, value: number, mask: number, control: number): void {
    const word = (address >>> 2) & (LINE_WORDS - 1);
    if (route.cached && control & CONTROL.l3) {
      const line = this.lineFor(route, address, control);
      this.array.write(this.makeDirty(route, line, address, control), word, value, mask);
      return;
    }
    const line = this.lookUp(route, address);
    if (line !== ABSENT) this.array.write(line, word, value, mask);
    this.memory.serveWrite(address, control);
    this.memory.write(address, value, mask);
  }

  /** Counts one access on a cached route, and gives the data array's line that now holds the address. */
  lineFor(route: Route, address: number, control: number): number {
    const found = this.lookUp(route, address);
    const line = found === ABSENT ? this.fill(route, address, control) : found;
    const counts = found === ABSENT ? this.misses : this.hits;
    counts[route.poolIndex * MAX_BANKS + bankOf(line)]++;
    this.lru.touch(line);
    return line;
  }

  /** Takes what `lineFor` gave, and gives the line to write to. */
  makeDirty(route: Route, found: number, address: number, control: number): number {
    const line = this.pool[found] === route.poolIndex ? found : this.adopt(route, found, address, control);
    this.state[line] = DIRTY;
    this.control[line] = control;
    return line;
  }

  /** Writes one line back if it is dirty, and keeps it. Traces ask for this and for `drop`; no GPU command does. */
  copyBack(address: number): void {
    for (const line of this.copiesOf(address)) this.clean(line);
  }

  /** Forgets one line, dirty or not. */
  drop(address: number): void {
    for (const line of this.copiesOf(address)) this.forget(line);
  }

  /** The address of every valid line. */
  addresses(): number[] {
    const addresses: number[] = [];
    this.lru.forEachValid((line) => addresses.push(this.addressOf(line) >>> 0));
    return addresses;
  }

  /** Flushes the writes if DC is among the streams. None of them sees an older line afterwards, in any pool. */
  invalidate(streams: number): void {
    if (this.empty) return;
    this.lru.forEachValid((line) => {
      const dirty = this.state[line] & DIRTY;
      if ((dirty ? STREAM_BIT.dc : this.droppedBy[line]) & streams) this.evict(line);
      else if (!dirty) this.state[line] |= streams;
    });
  }

  /** Forgets every line, dirty or not. */
  discard(): void {
    if (this.tags.size > MAX_LINES_REMOVED) this.tags.clear();
    else if (!this.empty) this.lru.forEachValid((line) => this.tags.remove(line));
    this.lru.clear();
  }

  counts(pool: Pool, bank: number): CacheCounts {
    const at = POOLS.indexOf(pool) * MAX_BANKS + bank;
    return { hits: this.hits[at], misses: this.misses[at], writebacks: this.writebacks[at] };
  }

  totals(): CacheCounts {
    const sum = (counts: Float64Array): number => counts.reduce((total, count) => total + count, 0);
    return { hits: sum(this.hits), misses: sum(this.misses), writebacks: sum(this.writebacks) };
  }

  /** The hash (assumed) folds the address bits above the set onto the bank bits. */
  bankFor({ bankShift }: WayRange, address: number): number {
    const bits = this.bankBits - bankShift;
    const number = address >>> LINE_SHIFT;
    let upper = this.hashed ? number >>> (bits + 5) : 0;
    upper ^= upper >>> 16;
    upper ^= upper >>> 8;
    upper ^= upper >>> 4;
    upper ^= upper >>> 2;
    return ((number ^ upper) & ((1 << bits) - 1)) << bankShift;
  }

  /** Low-bandwidth pools may have one, and the other pools another. */
  private copiesOf(address: number): number[] {
    return [0, 1].map((bankShift) => this.tags.find(tagFor({ bankShift }, address))).filter((line) => line !== ABSENT);
  }

  private lookUp(route: Route, address: number): number {
    const line = this.tags.find(tagFor(route, address));
    if (line === ABSENT || !(this.state[line] & route.stream)) return line;
    this.evict(line);
    return ABSENT;
  }

  /** A flush walks only DC's ways, so a line about to be written moves there from a read-only pool. */
  private adopt(route: Route, line: number, address: number, control: number): number {
    this.evict(line);
    const adopted = this.fill(route, address, control);
    this.lru.touch(adopted);
    return adopted;
  }

  private fill(route: Route, address: number, control: number): number {
    const set = (address >>> (LINE_SHIFT + this.bankBits - route.bankShift)) & (SETS - 1);
    const line = this.lru.victim(this.bankFor(route, address), set, route);
    if (this.lru.isValid(line)) {
      this.clean(line);
      this.tags.remove(line);
    } else {
      this.lru.toggleValid(line);
    }
    this.tags.insert(line, tagFor(route, address));
    this.state[line] = 0;
    this.droppedBy[line] = route.droppedBy;
    this.pool[line] = route.poolIndex;
    this.array.fill(line, this.memory.serveRead(address, control), wordInPage(address) & -LINE_WORDS);
    return line;
  }

  private evict(line: number): void {
    this.clean(line);
    this.forget(line);
  }

  /** Only a dirty line is read on its way out, so only then is its parity checked. */
  private clean(line: number): void {
    if (!(this.state[line] & DIRTY)) return;
    const address = this.addressOf(line);
    this.array.writeBack(line, this.memory.serveWrite(address, this.control[line]), wordInPage(address));
    this.writebacks[this.pool[line] * MAX_BANKS + bankOf(line)]++;
    this.state[line] = 0;
  }

  private forget(line: number): void {
    this.tags.remove(line);
    this.lru.toggleValid(line);
  }

  private addressOf(line: number): number {
    return (this.tags.tagOf(line) >> 1) << LINE_SHIFT;
  }
}

function tagFor({ bankShift }: Pick<Route, 'bankShift'>, address: number): number {
  return ((address >>> LINE_SHIFT) << 1) | bankShift;
}
