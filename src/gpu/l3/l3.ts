import {
  ALL_STREAMS,
  type Atomic,
  type Client,
  CONTROL,
  STREAM_BIT,
  type Stream,
  type WritingClient,
} from '../../spec/clients.js';
import type { Register } from '../../spec/field.js';
import { ROWS, SLM_BANKS } from '../../spec/geometry.js';
import { GARBCNTLREG, L3CNTLREG2, L3CNTLREG3 } from '../../spec/l3-registers.js';
import { L3SQCREG1, L3SQCREG4 } from '../../spec/queue-registers.js';
import type { DataArray } from '../array/data-array.js';
import { Cache, type CacheCounts, type Route } from '../cache/cache.js';
import type { GraphicsMemory } from '../graphics-memory.js';
import type { Monitor } from '../monitor.js';
import type { RegisterFile } from '../register-file.js';
import { LocalMemory } from '../urb-slm/local-memory.js';
import { laneOffset, Slm, type SlmLanes } from '../urb-slm/slm.js';
import { Urb } from '../urb-slm/urb.js';
import { atomicResult, atomicReturn } from './atomics.js';
import type { L3Port } from './l3-port.js';
import { type Layout, layoutIn } from './layout.js';

const WHOLE_DWORD = -1;

/** Totals since the GPU was made: the cache's own, and what it has asked of memory. */
export type Counters = CacheCounts & Readonly<GraphicsMemory['traffic']>;

/** The L3 as its clients see it: it steers each request to the cache, the URB or the SLM, as allocated. */
export class L3 implements L3Port {
  readonly cache: Cache;
  readonly urb: Urb;
  private readonly slm: Slm;
  private readonly localMemory: LocalMemory;
  /** Null from a change of allocation until its first use, because setting one takes several writes. */
  private routes: Readonly<Record<Stream, Route>> | null = null;
  /** The streams that have no ways and are not converted to uncached. */
  private uncachedBitMissing = 0;

  constructor(
    private readonly banks: number,
    private readonly array: DataArray,
    readonly memory: GraphicsMemory,
    private readonly registers: RegisterFile,
    private readonly monitor: Monitor,
  ) {
    this.cache = new Cache(banks, array, memory);
    this.localMemory = new LocalMemory(banks, array);
    this.urb = new Urb(banks, this.localMemory, registers);
    this.slm = new Slm(banks, this.localMemory, monitor);
    this.followWays(L3CNTLREG2, WHOLE_DWORD);
    this.followWays(L3CNTLREG3, WHOLE_DWORD);
    this.followWays(GARBCNTLREG, GARBCNTLREG.fields.DISHHF.mask);
    registers.onWrite(L3SQCREG1, () => {
      this.routes = null;
    });
    // Its self-clearing bits are pulses, over before software can look.
    registers.onWrite(L3SQCREG4, () => registers.set(L3SQCREG4, registers.get(L3SQCREG4) & ~L3SQCREG4.masks.w1s));
  }

  read(client: Client, address: number, control: number = CONTROL.l3): number {
    if (client === 'urb' || client === 'slm') return this.local(client).read(address) >>> 0;
    return this.cache.read(this.route(client), address, control) >>> 0;
  }

  write(client: WritingClient, address: number, value: number, control: number = CONTROL.l3): void {
    if (client === 'dc') this.cache.write(this.route(client), address, value | 0, WHOLE_DWORD, control);
    else this.local(client).write(address, value | 0, WHOLE_DWORD);
  }

  atomic(client: WritingClient, operation: Atomic, address: number, src0 = 0, src1 = 0): number {
    const old = this.read(client, address);
    const result = atomicResult(operation, old, src0, src1);
    this.write(client, address, result);
    return atomicReturn(operation, old, result);
  }

  readLanes(lanes: SlmLanes, into: Uint32Array): void {
    const slm = this.local('slm');
    for (let lane = 0; lane < SLM_BANKS; lane++) {
      if (lanes.valids & (1 << lane)) into[lane] = slm.read(laneOffset(lanes, lane));
    }
  }

  writeLanes(lanes: SlmLanes, values: ArrayLike<number>, byteEnables?: ArrayLike<number>): void {
    const slm = this.local('slm');
    for (let lane = 0; lane < SLM_BANKS; lane++) {
      const mask = byteEnables ? enabledBits(byteEnables[lane]) : WHOLE_DWORD;
      if (lanes.valids & (1 << lane)) slm.write(laneOffset(lanes, lane), values[lane] | 0, mask);
    }
  }

  atomicLanes(lanes: SlmLanes, operation: Atomic, src0 = 0, src1 = 0): number {
    const lane = Math.log2(lanes.valids);
    if (Number.isInteger(lane) && lane < SLM_BANKS)
      return this.atomic('slm', operation, laneOffset(lanes, lane), src0, src1);
    this.monitor.report('slm-atomic-lanes', `lane valids are 0x${lanes.valids.toString(16)}`);
    return 0;
  }

  /** A stream's way into `cache`. It holds until the next register write or reset. */
  route(stream: Stream): Route {
    this.monitor.noteWork();
    const routes = this.applyAllocation();
    // A look-up by a name that varies is slow, and these two streams make most of the accesses.
    const route = stream === 'dc' ? routes.dc : stream === 'tex' ? routes.tex : routes[stream];
    if (this.uncachedBitMissing & route.stream) this.monitor.report('uncached-bit-missing', `${stream} has no ways`);
    return route;
  }

  applyAllocation(): Readonly<Record<Stream, Route>> {
    return this.routes ?? this.adopt(layoutIn(this.registers));
  }

  /** Flushes or invalidates a set of streams. After all at once, the manual takes the L3 to hold no data (chapter 3). */
  invalidate(streams: number): void {
    if (streams & STREAM_BIT.dc) this.monitor.noteFlush();
    this.cache.invalidate(streams);
    if (streams === ALL_STREAMS) this.localMemory.release();
  }

  counters(): Counters {
    return { ...this.cache.totals(), ...this.memory.traffic };
  }

  holdsData(bank: number, row: number): boolean {
    const line = bank * ROWS + row;
    return bank < this.banks && (this.cache.holds(line) || this.localMemory.holds(line));
  }

  /** Loses all contents without writing anything back. */
  discard(): void {
    this.localMemory.release();
    this.cache.discard();
    this.array.discard();
    this.routes = null;
  }

  private adopt({ ranges, urb, slm, routes, uncachedBitMissing }: Layout): Layout['routes'] {
    this.cache.partition(ranges, !this.registers.field(GARBCNTLREG, GARBCNTLREG.fields.DISHHF));
    this.urb.range = urb;
    this.slm.enabled = slm;
    this.uncachedBitMissing = uncachedBitMissing;
    this.routes = routes;
    return routes;
  }

  private local(client: 'urb' | 'slm'): Urb | Slm {
    this.monitor.noteWork();
    this.applyAllocation();
    return client === 'urb' ? this.urb : this.slm;
  }

  /** The manual forbids a change under live data (chapter 3). We name it, and flush so that nothing is lost. */
  private followWays(register: Register, bits: number): void {
    this.registers.onWrite(register, (_written, before) => {
      if (((this.registers.get(register) ^ before) & bits) === 0) return;
      this.routes = null;
      if (this.cache.empty) return;
      this.monitor.report('allocation-without-flush', `${register.name} changed`);
      this.monitor.noteFlush();
      this.cache.invalidate(ALL_STREAMS);
    });
  }
}

function enabledBits(byteEnables: number): number {
  let mask = 0;
  for (let byte = 0; byte < 4; byte++) if (byteEnables & (1 << byte)) mask |= 0xff << (8 * byte);
  return mask;
}
