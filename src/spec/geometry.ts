import { checkRange } from '../text/refusal.js';

export const SKUS = ['gt1', 'gt2'] as const;
export type Sku = (typeof SKUS)[number];

export const BANKS: Readonly<Record<Sku, number>> = { gt1: 2, gt2: 4 };
export const MAX_BANKS = BANKS.gt2;
/** Haswell GT3 has two slices, each with an L3 of its own. */
export const MAX_SLICES = 2;
export const SUBBANKS = 8;
export const ROWS = 2048;
export const SPARES = 2;
export const SETS = 32;
export const WAYS = 64;
export const LINE_BYTES = 64;
export const LINE_WORDS = 16;
/** Bits 0 to 63 of a row are data. */
export const PARITY_BIT = 64;

/** On GT2. GT1 has one. */
export const HALF_SLICES = 2;
export const SLM_BANKS = 16;
export const SLM_BANK_DWORDS = 1024;
export const SLM_BYTES_PER_HALF_SLICE = 64 * 1024;

export interface Subbank {
  readonly bank: number;
  readonly subbank: number;
}

export interface RowAddress extends Subbank {
  readonly row: number;
}

/** A row of one device. Ivy Bridge has only slice 0; Haswell GT3 has two. */
export interface Location extends RowAddress {
  readonly slice: number;
}

/** The rows that a sub-bank's two spares stand in for; null marks a free spare. */
export type Slots = readonly [number | null, number | null];

export const FREE_SLOTS: Slots = [null, null];

/** Refuses whichever parts of an address are given and do not exist in an L3 of that many banks. */
export function checkRowAddress(address: Partial<RowAddress>, banks: number): void {
  checkRange('bank', address.bank ?? 0, banks - 1, banks === BANKS.gt1 ? ' on GT1' : '');
  checkRange('subbank', address.subbank ?? 0, SUBBANKS - 1);
  checkRange('row', address.row ?? 0, ROWS - 1);
}

/** Every sub-bank, in the order of the remap registers. */
export function subbanksOf(banks: number): Subbank[] {
  return Array.from({ length: banks * SUBBANKS }, (_, index) => ({
    bank: Math.floor(index / SUBBANKS),
    subbank: index % SUBBANKS,
  }));
}

export function describeSubbank({ slice, bank, subbank }: Subbank & { readonly slice?: number }): string {
  return `${slice ? `slice ${slice} ` : ''}bank ${bank} sub-bank ${subbank}`;
}

export function describeRow(address: RowAddress & { readonly slice?: number }): string {
  return `${describeSubbank(address)} row ${address.row}`;
}
