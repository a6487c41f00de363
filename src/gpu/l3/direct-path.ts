import type { L3 } from './l3.js';
import type { RequestPath } from './l3-port.js';

const KERNEL_STEP_NS = 250;
const INVALIDATION_NS = 2000;

/** The untimed request path: requests take effect at once, and time passes at fixed, assumed rates. */
export function directPath(l3: L3): RequestPath {
  return {
    port: l3,
    endKernelStep: () => KERNEL_STEP_NS,
    drain: () => 0,
    skip: nothingInFlight,
    invalidate(streams: number): number {
      l3.invalidate(streams);
      return INVALIDATION_NS;
    },
    abort: nothingInFlight,
  };
}

function nothingInFlight(): void {
  // Each request is over as soon as it is made.
}
