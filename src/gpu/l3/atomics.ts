import type { Atomic } from '../../spec/clients.js';

/** The new destination value. All operands are unsigned 32-bit. */
const RESULT: Readonly<Record<Atomic, (old: number, src0: number, src1: number) => number>> = {
  and: (old, src0) => old & src0,
  or: (old, src0) => old | src0,
  xor: (old, src0) => old ^ src0,
  move: (_old, src0) => src0,
  inc: (old) => old + 1,
  dec: (old) => old - 1,
  add: (old, src0) => old + src0,
  sub: (old, src0) => old - src0,
  rsub: (old, src0) => src0 - old,
  imax: (old, src0) => Math.max(old | 0, src0 | 0),
  imin: (old, src0) => Math.min(old | 0, src0 | 0),
  umax: (old, src0) => Math.max(old, src0),
  umin: (old, src0) => Math.min(old, src0),
  cmpwr: (old, src0, src1) => (src0 === old ? src1 : old),
  predec: (old) => old - 1,
};

export function atomicResult(operation: Atomic, old: number, src0: number, src1: number): number {
  return RESULT[operation](old >>> 0, src0 >>> 0, src1 >>> 0) >>> 0;
}

/** What the client gets back: the old value, except from `predec`. */
export function atomicReturn(operation: Atomic, old: number, result: number): number {
  return operation === 'predec' ? result : old;
}
