// What a thread of the pool does with a batch of items, and what a kind of work must provide for that.

/** A module exports one of these under the name `work`. */
export interface Work<Plan, Item, Total> {
  /** That module's `import.meta.url`, by which a thread loads it. */
  readonly module: string;
  empty(): Total;
  /** It must be associative. `a` holds the earlier items. */
  combine(a: Total, b: Total): Total;
  /** Runs on a worker thread. */
  run(plan: Plan, item: Item, control: ItemControl): Total;
  /** Whether one item's result makes it the last. The items before it still run to their ends. */
  endsRun?(plan: Plan, result: Total): boolean;
}

export interface ItemControl {
  /** Counts units of progress, such as faults. It gives false when the item should stop. */
  readonly pace: (units: number) => boolean;
  readonly stopped: () => boolean;
}

export interface Batch<Plan, Item> {
  readonly module: string;
  readonly plan: Plan;
  readonly items: readonly Item[];
  readonly number: number;
  /** These two are in shared memory, because a busy thread reads no messages. Each has one element. */
  readonly units: Int32Array;
  /** The batches after this one are to stop. */
  readonly lastBatch: BigInt64Array;
}

export interface BatchResult<Total> {
  readonly total: Total;
  readonly items: number;
  readonly endsRun: boolean;
}

export default async function runBatch<Plan, Item, Total>(batch: Batch<Plan, Item>): Promise<BatchResult<Total>> {
  const { work }: { work: Work<Plan, Item, Total> } = await import(batch.module);
  const stopped = (): boolean => batch.number > Atomics.load(batch.lastBatch, 0);
  const pace = (units: number): boolean => {
    Atomics.add(batch.units, 0, units);
    return !stopped();
  };
  let [total, items, endsRun] = [work.empty(), 0, false];
  while (items < batch.items.length && !endsRun && !stopped()) {
    const result = work.run(batch.plan, batch.items[items++], { pace, stopped });
    total = work.combine(total, result);
    endsRun = work.endsRun?.(batch.plan, result) ?? false;
  }
  return { total, items, endsRun };
}
