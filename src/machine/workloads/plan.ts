// What each workload runs: which kernels, under which allocations, in how many contexts.
import type { Random } from '../../gpu/random.js';
import { type Allocation, allocate } from '../../spec/allocation.js';

export const WORKLOADS = ['rendering', 'compute', 'mixed'] as const;
export type Workload = (typeof WORKLOADS)[number];

export interface JobPlan {
  readonly kernel: 'rendering' | 'compute';
  readonly allocation: Allocation;
  /** Numbered from 0. */
  readonly context: number;
  /** The cache lines of input, and of output. */
  readonly lines: number;
  readonly seed: number;
}

/** Enough for a rendering job to pass data through every row of a GT2. */
export const WHOLE_L3_LINES = 4096;

const MIXED_CONTEXTS = 4;

export const ALLOCATIONS: Readonly<Record<JobPlan['kernel'], readonly Allocation[]>> = {
  rendering: [
    allocate({ urb: 32, dc: 16, ro: 16 }),
    allocate({ urb: 32, ro: 32 }),
    allocate({ urb: 28, dc: 8, is: 8, const: 4, tex: 16 }),
  ],
  compute: [allocate({ urb: 16, dc: 16, ro: 16 }, true), allocate({ urb: 16, dc: 8, is: 8, const: 8, tex: 8 }, true)],
};

export function planJob(workload: Workload, lines: number, random: Random): JobPlan {
  const mixed = workload === 'mixed';
  const kernel = mixed ? random.pick(['rendering', 'compute'] as const) : workload;
  return {
    kernel,
    allocation: mixed ? random.pick(ALLOCATIONS[kernel]) : ALLOCATIONS[kernel][0],
    context: mixed ? random.below(MIXED_CONTEXTS) : 0,
    lines,
    seed: random.uint32(),
  };
}
