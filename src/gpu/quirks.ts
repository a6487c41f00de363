/** Ways in which a test can make the hardware slow or stubborn. They may change at any time. */
export interface Quirks {
  /** From an error being latched to GTISR showing it. */
  parityInterruptDelayNs: number;
  resetNs: number;
  /** How many of the coming resets of each kind never finish. */
  failingResets: { render: number; full: number };
}

export function noQuirks(): Quirks {
  return { parityInterruptDelayNs: 0, resetNs: 40_000, failingResets: { render: 0, full: 0 } };
}
