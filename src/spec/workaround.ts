// The workaround that the manual requires in three fields of L3CNTLREG1 (8.1.6).
import type { RegisterWrite } from './allocation.js';
import { place } from './field.js';
import { L3CNTLREG1 } from './queue-registers.js';

const { DFIFODC, L3NOP, L3OPDIS } = L3CNTLREG1.fields;
const MASK = DFIFODC.mask | L3NOP.mask | L3OPDIS.mask;
const REQUIRED = place(DFIFODC, 3) | place(L3NOP, 1) | place(L3OPDIS, 1);

/** Due at start and after every reset. The other fields keep their defaults, which makes it i915's 0x3C47FF8C. */
export const WORKAROUND: RegisterWrite = [L3CNTLREG1.offset, ((L3CNTLREG1.initial & ~MASK) | REQUIRED) >>> 0];

export function hasWorkaround(l3cntlreg1: number): boolean {
  return (l3cntlreg1 & MASK) === REQUIRED;
}
