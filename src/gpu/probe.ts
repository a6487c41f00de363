import type { Fault } from '../spec/faults.js';
import type { ResetDomain } from '../spec/field.js';
import type { RowAddress } from '../spec/geometry.js';

/** What only a trace needs to hear of. */
export type GpuEvent =
  /** An MMIO access has taken its time, and is about to take effect. */
  | { readonly kind: 'access-lands'; readonly offset: number }
  | { readonly kind: 'batch-end'; readonly wellFormed: boolean }
  | { readonly kind: 'context-saved' | 'context-restored'; readonly image: number }
  | { readonly kind: 'reset-start'; readonly reset: 'render' | 'full'; readonly fails: boolean };

/** Ground truth that no driver can see, for checkers and tests. Faults are the objects that were planted. */
export interface Probe {
  /** A row was read while these faults made its bits wrong. `caught` says whether parity disagreed. */
  sensed?(faults: readonly Fault[], caught: boolean): void;
  /** A transient flip is gone: written over, flipped back, or lost to a reset. */
  erased?(fault: Fault): void;
  /** The latch took a new error. One brought back by a context restore is not new. */
  latched?(error: RowAddress): void;
  /** A context restore brought an error back into the latch. */
  restored?(error: RowAddress): void;
  kernelStarted?(handle: number): void;
  /** Not for a kernel that a reset kills. */
  kernelEnded?(handle: number): void;
  /** A reset or a power cycle is about to wipe the latch, the remaps and the L3's contents. */
  wiping?(domain?: ResetDomain): void;
  happened?(event: GpuEvent): void;
}
