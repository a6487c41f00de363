// The two register formats of the Dynamic Parity Feature: the error latch and a sub-bank's remaps.
import { extract, place } from './field.js';
import type { RowAddress, Slots } from './geometry.js';
import { L3CDERRST1, REMAP_REGISTERS } from './l3-registers.js';

const { PRTYROWNUM, PRTYERRVLD, PRTYBNKNUM, PRTYSBNKNUM, LCPRTYRPTEN } = L3CDERRST1.fields;
const { RNUMERR0, VLDERR0, RNUMERR1, VLDERR1 } = REMAP_REGISTERS[0].fields;

/** The write that clears the latch. Without the enable bit it would also switch reporting off. */
export const CLEAR_LATCH = PRTYERRVLD.mask | LCPRTYRPTEN.mask;

export function encodeLatch({ bank, subbank, row }: RowAddress): number {
  return place(PRTYROWNUM, row) | place(PRTYBNKNUM, bank) | place(PRTYSBNKNUM, subbank) | CLEAR_LATCH;
}

/** Where the latched error is, or null when there is none. */
export function decodeLatch(value: number): RowAddress | null {
  if (!extract(PRTYERRVLD, value)) return null;
  return { bank: extract(PRTYBNKNUM, value), subbank: extract(PRTYSBNKNUM, value), row: extract(PRTYROWNUM, value) };
}

export function encodeRemap(slots: Slots): number {
  const low = slots[0] === null ? 0 : place(RNUMERR0, slots[0]) | VLDERR0.mask;
  const high = slots[1] === null ? 0 : place(RNUMERR1, slots[1]) | VLDERR1.mask;
  return (low | high) >>> 0;
}

export function decodeRemap(value: number): Slots {
  return [
    extract(VLDERR0, value) ? extract(RNUMERR0, value) : null,
    extract(VLDERR1, value) ? extract(RNUMERR1, value) : null,
  ];
}
