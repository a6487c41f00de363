/** A cycle is one 1x clock, and lasts a nanosecond (assumed). The model counts in ticks of the 2x clock. */
export const TICKS_PER_CYCLE = 2;

export const NEVER = Number.POSITIVE_INFINITY;

/** In cycles. The manual gives none of them: every one is an assumption. */
export const ASSUMED_LATENCIES = {
  /** From a client to a bank and back. */
  crossbar: 20,
  /** From a look-up to its answer, and any other access to the arrays but a fill. */
  lookup: 8,
  /** For a write's data to reach the SuperQ's buffer, which frees its data credit. */
  data: 4,
  /** From a read of memory to its data. */
  memory: 150,
  /** From a fill to its response. */
  fill: 8,
  /** Through the SLM pipeline. */
  slm: 8,
  /** From drained queues until every bank has reported an invalidation done. */
  invalidation: 16,
};

export type Latencies = Readonly<typeof ASSUMED_LATENCIES>;
