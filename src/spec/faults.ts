import { checkChoice, checkRange } from '../text/refusal.js';
import { checkRowAddress, describeRow, describeSubbank, PARITY_BIT, type RowAddress, SPARES } from './geometry.js';

export const FAULT_KINDS = ['transient', 'stuck-0', 'stuck-1', 'intermittent'] as const;
export type FaultKind = (typeof FAULT_KINDS)[number];

/** A fault at a physical place. Every kind but `transient` is a defect, and outlives resets. */
export interface Fault extends RowAddress {
  readonly kind: FaultKind;
  /** 0 to 63, or 64 for the parity bit. */
  readonly bit: number;
  /** When given, the fault is in this spare of the sub-bank and not in `row`. */
  readonly spare?: number;
}

export function isDefect(fault: Fault): boolean {
  return fault.kind !== 'transient';
}

export function checkFault(fault: Fault, banks: number): void {
  checkChoice('fault kind', fault.kind, FAULT_KINDS);
  checkRowAddress(fault, banks);
  checkRange('bit', fault.bit, PARITY_BIT);
  checkRange('spare', fault.spare ?? 0, SPARES - 1);
}

export function describeFault(fault: Fault): string {
  const { kind, bit } = fault;
  return `${kind} fault in ${describeFaultPlace(fault)}, ${bit === PARITY_BIT ? 'parity bit' : `bit ${bit}`}`;
}

/** The row or the spare that it is in. */
export function describeFaultPlace(fault: Fault): string {
  return fault.spare === undefined ? describeRow(fault) : `${describeSubbank(fault)} spare ${fault.spare}`;
}
