// Runs independent items, such as devices or cases, on worker threads. Their results are added up in the order of the
// items, so the total is the same for any number of threads, and memory stays flat.
import { setFlagsFromString } from 'node:v8';
import { Piscina } from 'piscina';
import type { Batch, BatchResult, Work } from './worker.js';

const PROGRESS_MS = 100;
/** Left alone, V8 lets the nursery grow as a run goes on, which would look like a leak and buys no speed. */
const HEAP = { maxYoungGenerationSizeMb: 12 };
const NO_LIMIT = 2n ** 62n;

export interface PoolOptions<Total> {
  /** Items in one message to a thread. Aim at 20 to 100 ms of work: the threads end together, and messages cost little. */
  readonly batchSize: number;
  /** Stops the items where they are. What they had done is still counted. */
  readonly signal?: AbortSignal;
  /** After so long no further batch is begun. */
  readonly spanMs?: number;
  /** Told of the units that the items have advanced by since the last call, and of the total so far. */
  readonly onProgress?: (units: number, total: Total) => void;
}

export interface PoolResult<Total> {
  readonly total: Total;
  /** How many items are in the total. Unless the run was interrupted, they are the first ones. */
  readonly items: number;
  /** `ended` means that an item ended the run, by `Work.endsRun`. It may have been the last. */
  readonly end: 'finished' | 'time-up' | 'ended' | 'interrupted';
}

/** Its threads stay warm from one run to the next. */
export class Pool {
  private readonly piscina: Piscina;

  constructor(private readonly threads: number) {
    // Each collection of so small a nursery would wake helper threads, which take cores from the workers.
    setFlagsFromString('--no-parallel-scavenge');
    const filename = new URL('./worker.js', import.meta.url).href;
    this.piscina = new Piscina({ filename, minThreads: threads, maxThreads: threads, resourceLimits: HEAP });
  }

  /** The plan, the items and the totals cross between threads, so they must be plain data. Items are read lazily. */
  async run<Plan, Item, Total>(
    work: Work<Plan, Item, Total>,
    plan: Plan,
    items: Iterable<Item>,
    { batchSize, signal, spanMs = Number.POSITIVE_INFINITY, onProgress }: PoolOptions<Total>,
  ): Promise<PoolResult<Total>> {
    const deadline = performance.now() + spanMs;
    const units = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
    const lastBatch = new BigInt64Array(new SharedArrayBuffer(BigInt64Array.BYTES_PER_ELEMENT)).fill(NO_LIMIT);
    const stopAfter = (batch: number): void => {
      if (batch < Atomics.load(lastBatch, 0)) Atomics.store(lastBatch, 0, BigInt(batch));
    };
    const sum = new OrderedSum(work);
    const batches = batchesOf(items, batchSize);
    let [begun, finished] = [0, false];
    const feed = async (): Promise<void> => {
      do {
        const next = batches.next();
        finished ||= next.done === true;
        if (next.done) return;
        const number = begun++;
        const batch: Batch<Plan, Item> = { module: work.module, plan, items: next.value, number, units, lastBatch };
        const result: BatchResult<Total> = await this.piscina.run(batch);
        if (result.endsRun) stopAfter(number);
        sum.add(number, result);
      } while (Atomics.load(lastBatch, 0) === NO_LIMIT && performance.now() < deadline);
    };
    const halt = (): void => stopAfter(-1);
    const progress = setInterval(() => onProgress?.(Atomics.exchange(units, 0, 0), sum.total), PROGRESS_MS);
    if (signal?.aborted) halt();
    signal?.addEventListener('abort', halt);
    try {
      // One batch more than there are threads, so that a thread that finishes has its next one waiting.
      await Promise.all(Array.from({ length: this.threads + 1 }, feed));
      const end = signal?.aborted ? 'interrupted' : sum.ended ? 'ended' : finished ? 'finished' : 'time-up';
      return { total: sum.total, items: sum.items, end };
    } finally {
      halt();
      signal?.removeEventListener('abort', halt);
      clearInterval(progress);
    }
  }

  close(): Promise<void> {
    return this.piscina.destroy();
  }
}

export async function withPool<Value>(threads: number, use: (pool: Pool) => Promise<Value>): Promise<Value> {
  const pool = new Pool(threads);
  try {
    return await use(pool);
  } finally {
    await pool.close();
  }
}

/** Holds a batch's result until those before it have come. What follows the end of the run is left out. */
class OrderedSum<Total> {
  total: Total;
  items = 0;
  ended = false;
  private next = 0;
  private readonly early = new Map<number, BatchResult<Total>>();

  constructor(private readonly work: Pick<Work<unknown, unknown, Total>, 'empty' | 'combine'>) {
    this.total = work.empty();
  }

  add(number: number, result: BatchResult<Total>): void {
    this.early.set(number, result);
    for (let due = this.early.get(this.next); due && !this.ended; due = this.early.get(this.next)) {
      this.early.delete(this.next++);
      this.total = this.work.combine(this.total, due.total);
      this.items += due.items;
      this.ended = due.endsRun;
    }
  }
}

function* batchesOf<Item>(items: Iterable<Item>, size: number): Generator<Item[]> {
  let batch: Item[] = [];
  for (const item of items) {
    if (batch.push(item) < size) continue;
    yield batch;
    batch = [];
  }
  if (batch.length > 0) yield batch;
}
