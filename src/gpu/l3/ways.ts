// Where an allocation puts each pool in the data array.
import { type Allocation, POOLS, type Pool } from '../../spec/allocation.js';
import { WAYS } from '../../spec/geometry.js';

/** In SLM mode, SLM has the ways from here up in the odd banks, and low-bandwidth pools have them in the even ones. */
export const FIRST_SLM_WAY = WAYS / 2;

export interface WayRange {
  readonly pool: Pool;
  readonly firstWay: number;
  /** In each bank that the pool uses. */
  readonly ways: number;
  /** 1 for a low-bandwidth pool, which uses every second bank; otherwise 0. */
  readonly bankShift: number;
}

/** Takes a legal allocation. Pools with no ways are left out. */
export function layOut({ ways, lowBandwidth }: Allocation): WayRange[] {
  const nextWay = [0, FIRST_SLM_WAY];
  return POOLS.filter((pool) => ways[pool] > 0).map((pool) => {
    const bankShift = Number(lowBandwidth.includes(pool));
    const range = { pool, firstWay: nextWay[bankShift], ways: ways[pool] << bankShift, bankShift };
    nextWay[bankShift] += range.ways;
    return range;
  });
}
