// The whole register table, and look-up in it.

import { InputError, quote } from '../text/refusal.js';
import { extract, type Register } from './field.js';
import * as gt from './gt-registers.js';
import * as l3 from './l3-registers.js';
import * as queue from './queue-registers.js';

export const REGISTER_SPACE_BYTES = 0x200000;

/** In order of offset. */
export const REGISTERS: readonly Register[] = [
  ...[gt.NOPID, gt.MI_MODE, gt.RENDER_IMR, gt.GDRST, gt.MISCCPCTL, gt.DEIER, gt.GTISR, gt.GTIMR, gt.GTIIR, gt.GTIER],
  ...[l3.SARERRST, l3.L3CDERRST1, l3.L3CDERRST2, l3.L3CNTLREG2, l3.L3CNTLREG3, l3.GARBCNTLREG, l3.L3CHICKEN],
  ...[l3.SCRATCH1, ...l3.REMAP_REGISTERS, l3.L3GLBINV, l3.SARBCSR],
  ...[queue.L3SQCREG1, queue.L3SQCREG2, queue.L3SQCREG3, queue.L3SQCREG4, queue.L3CNTLREG1, queue.L3SLMREG],
].sort((a, b) => a.offset - b.offset);

const BY_OFFSET = new Map(REGISTERS.map((register) => [register.offset, register]));

export function registerAt(offset: number): Register | undefined {
  return BY_OFFSET.get(offset);
}

/** Takes a name in any case, or an offset. */
export function findRegister(nameOrOffset: string | number): Register {
  const name = String(nameOrOffset).toUpperCase();
  const found = REGISTERS.find((register) => register.name === name) ?? registerAt(Number(nameOrOffset));
  if (found) return found;
  throw new InputError(
    `unknown register ${quote(String(nameOrOffset))}: use a name such as L3CDERRST1 or L3B0REG0 to L3B3REG7, ` +
      'or its offset; `l3dpf reg list` shows them all',
  );
}

export interface DecodedRegister {
  readonly name: string;
  readonly offset: number;
  readonly value: number;
  readonly summary: string;
  readonly fields: readonly { name: string; bits: string; value: number; meaning: string }[];
}

export function decodeRegister({ name, offset, summary, fields }: Register, value: number): DecodedRegister {
  return {
    name,
    offset,
    value,
    summary,
    fields: Object.values(fields).map((field) => ({
      name: field.name,
      bits: field.high === field.low ? `${field.low}` : `${field.high}:${field.low}`,
      value: extract(field, value),
      meaning: field.meaning,
    })),
  };
}
