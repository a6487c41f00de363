// The arguments that scenario files and the library have in common.
import { z } from 'zod';
import { faultFieldsWithDefaults } from '../../formats/fault-schema.js';
import { refusing } from '../../formats/schema.js';
import { HIGHEST_DWORD } from '../../spec/field.js';
import { SKUS } from '../../spec/geometry.js';
import { findRegister } from '../../spec/registers.js';
import { parseWhole } from '../../text/numbers.js';
import { WHOLE_L3_LINES, WORKLOADS } from '../workloads/plan.js';

const MAX_JOBS = 1000;

/** JSON has no hexadecimal numbers, so they may come as text. */
export function whole(lowest = 0, highest = Number.MAX_SAFE_INTEGER): z.ZodType<number> {
  const fromText = (value: unknown): unknown => (typeof value === 'string' ? (parseWhole(value) ?? value) : value);
  return z.preprocess(fromText, z.number().min(lowest).max(highest).int());
}

export const DWORD = whole(0, HIGHEST_DWORD);
export const REGISTER = z.union([z.string(), z.number()]).transform(refusing(findRegister));
export const REGISTER_WRITE = z.strictObject({ register: REGISTER, value: DWORD });

export const SETTINGS = z.strictObject({
  sku: z.enum(SKUS).default('gt2'),
  seed: DWORD.default(0),
  timed: z.boolean().default(false),
});

/** The ranges depend on the SKU, and `checkRowAddress` knows them. */
export const ROW_ADDRESS = z.strictObject({ bank: whole(), subbank: whole(), row: whole() });

export const INJECTION = z.strictObject({ ...faultFieldsWithDefaults(whole), latent: z.boolean().default(false) });

export const WORK = z.strictObject({
  workload: z.enum(WORKLOADS).default('rendering'),
  jobs: whole(1, MAX_JOBS).default(1),
  lines: whole(1, WHOLE_L3_LINES).default(WHOLE_L3_LINES),
});
