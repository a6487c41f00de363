import type { CacheCounts } from '../gpu/cache/cache.js';
import type { Gpu } from '../gpu/gpu.js';
import { POOLS, type Pool } from '../spec/allocation.js';

interface BankCounts extends CacheCounts {
  readonly pool: Pool;
  readonly bank: number;
}

export interface ReplayResult extends CacheCounts {
  readonly accesses: number;
  /** The misses that went straight to memory, because their client has no ways. */
  readonly uncached: number;
  /** The write-backs that the end of the trace caused. */
  readonly dirtyAtEnd: number;
  /** Every bank of each pool that was used. */
  readonly pools: readonly BankCounts[];
}

export function summarise(gpu: Gpu, accesses: number, dirtyAtEnd: number): ReplayResult {
  const pools = usedPools(gpu);
  const hits = total(pools, 'hits');
  const misses = accesses - hits;
  const uncached = misses - total(pools, 'misses');
  return { accesses, hits, misses, writebacks: total(pools, 'writebacks'), uncached, dirtyAtEnd, pools };
}

export function writebacksOf(gpu: Gpu): number {
  return total(usedPools(gpu), 'writebacks');
}

function usedPools({ banks, l3 }: Gpu): BankCounts[] {
  return POOLS.flatMap((pool) => {
    const counts = Array.from({ length: banks }, (_, bank) => ({ pool, bank, ...l3.cache.counts(pool, bank) }));
    return counts.some(({ hits, misses }) => hits + misses > 0) ? counts : [];
  });
}

function total(counts: readonly CacheCounts[], name: keyof CacheCounts): number {
  return counts.reduce((sum, count) => sum + count[name], 0);
}
