import { KIND, type Records } from '../formats/trace/records.js';
import type { Cache } from '../gpu/cache/cache.js';
import { Gpu, type GpuOptions } from '../gpu/gpu.js';
import { type Allocation, encodeAllocation } from '../spec/allocation.js';
import * as geometry from '../spec/geometry.js';
import { GARBCNTLREG } from '../spec/l3-registers.js';
import { DirectLinePort, type LinePort } from './line-port.js';
import { PageTable } from './page-table.js';
import { type ReplayResult, summarise, writebacksOf } from './result.js';
import { TraceMemory } from './trace-memory.js';

// V8 folds a module's own constants into hot code, but not imported ones.
const { LINE_BYTES } = geometry;
const { read, write, other, modify } = KIND;

/** How many records' memory is warmed in one go. */
const LOOK_AHEAD = 64;

export type ReplayGpu = Gpu & { readonly memory: TraceMemory };

/** A GPU with an empty cache, set up through its registers as a driver would. */
export function gpuForReplay(allocation: Allocation, hashed: boolean, options: GpuOptions = {}): ReplayGpu {
  const gpu = new Gpu({ ...options, memory: new TraceMemory() }) as ReplayGpu;
  for (const [offset, value] of encodeAllocation(allocation)) gpu.write(offset, value);
  if (!hashed) gpu.write(GARBCNTLREG.offset, GARBCNTLREG.initial | GARBCNTLREG.fields.DISHHF.mask);
  gpu.l3.applyAllocation();
  return gpu;
}

/** Splits a trace's records into lines, and sends them through a port. */
export class Replay {
  private readonly cache: Cache;
  private readonly pageTable: PageTable;
  private accesses = 0;

  constructor(
    private readonly gpu: ReplayGpu,
    private readonly port: LinePort = new DirectLinePort(gpu),
  ) {
    this.cache = gpu.l3.cache;
    this.pageTable = new PageTable(this.cache);
  }

  run(records: Records): void {
    for (let from = 0; from < records.count; from += LOOK_AHEAD) {
      const to = Math.min(from + LOOK_AHEAD, records.count);
      this.gpu.memory.warm(records.lows, from, to);
      this.runBetween(records, from, to);
    }
  }

  /** Copies back the lines that are still dirty, as Dinero does, and counts up. */
  finish(): ReplayResult {
    const before = writebacksOf(this.gpu);
    this.maintain(KIND.copyBack, 0, 0, 0);
    return summarise(this.gpu, this.accesses, writebacksOf(this.gpu) - before);
  }

  private runBetween({ kinds, highs, lows, sizes }: Records, from: number, to: number): void {
    for (let at = from; at < to; at++) {
      const kind = kinds[at];
      if (kind <= other) this.access(kind, highs[at], lows[at], sizes[at]);
      else if (kind === modify) this.modify(highs[at], lows[at], sizes[at]);
      else this.maintain(kind, highs[at], lows[at], sizes[at]);
    }
  }

  private access(kind: number, high: number, low: number, size: number): void {
    if (size > restOfLine(low)) this.split(kind, high, low, size);
    else this.send(kind, this.pageTable.translate(high, low), size);
  }

  private split(kind: number, high: number, low: number, size: number): void {
    for (let left = size; left > 0; ) {
      const bytes = Math.min(left, restOfLine(low));
      this.send(kind, this.pageTable.translate(high, low), bytes);
      left -= bytes;
      low = (low + bytes) | 0;
      if (low === 0) high = (high + 1) | 0;
    }
  }

  private send(kind: number, address: number, bytes: number): void {
    this.port.access(kind, address, bytes);
    this.accesses++;
  }

  private modify(high: number, low: number, size: number): void {
    this.access(read, high, low, size);
    this.access(write, high, low, size);
  }

  /** As in Dinero, size 0 means the whole cache, and any other size the one line that holds the address. */
  protected maintain(kind: number, high: number, low: number, size: number): void {
    for (const address of size === 0 ? this.cache.addresses() : [this.pageTable.translate(high, low)]) {
      if (kind === KIND.copyBack) this.cache.copyBack(address);
      else this.cache.drop(address);
    }
  }
}

function restOfLine(address: number): number {
  return LINE_BYTES - (address & (LINE_BYTES - 1));
}
