// A fault's fields, for every file and request that holds one.
import { z } from 'zod';
import { FAULT_KINDS, type FaultKind } from '../spec/faults.js';
import { PARITY_BIT, SPARES } from '../spec/geometry.js';

/** How a format writes a whole number. The range of a place depends on the SKU, so `checkFault` checks that. */
type Whole = (lowest?: number, highest?: number) => z.ZodType<number, unknown>;

type Fields = Record<'bank' | 'subbank' | 'row' | 'bit', z.ZodType<number>> & {
  kind: z.ZodType<FaultKind>;
  spare: z.ZodOptional<z.ZodType<number>>;
};

export const faultKind = z.enum(FAULT_KINDS);

/** As we write them. */
export function faultFields(whole: Whole = () => z.int()): Fields {
  return {
    bank: whole(),
    subbank: whole(),
    row: whole(),
    kind: faultKind,
    bit: whole(0, PARITY_BIT),
    spare: whole(0, SPARES - 1).optional(),
  };
}

/** As people write them: a transient fault in bit 0, unless they say otherwise. */
export function faultFieldsWithDefaults(whole?: Whole): Fields {
  const fields = faultFields(whole);
  return { ...fields, kind: fields.kind.default('transient'), bit: fields.bit.default(0) };
}
