/**
 * - `ro`: only the hardware changes it.
 * - `rw`: holds what was written.
 * - `w1c`: the hardware sets it, and writing 1 clears it.
 * - `w1s`: writing 1 sets it, and the hardware clears it when done.
 */
export type Access = 'ro' | 'rw' | 'w1c' | 'w1s';

/** Why a field has its default and its access rule, and no effect. */
export const STORED_BECAUSE = {
  'no-unit': 'The unit that it belongs to is outside the L3, and nothing here stands for it.',
  unstated: 'The manual names it, and does not say enough of its effect to model.',
  power: 'It changes only the use of power, which the model does not measure.',
  scratch: 'Holding a value is all that it does.',
} as const;

/** Whether a field acts on the simulated GPU always or only in the timed front end, or else why it does not. */
export type Fidelity = 'modelled' | 'timed' | keyof typeof STORED_BECAUSE;

export function isOnlyStored({ fidelity }: Field): boolean {
  return fidelity in STORED_BECAUSE;
}

/** The least drastic event that returns a register to its default. */
export type ResetDomain = 'render' | 'power';

export interface Field {
  readonly name: string;
  readonly high: number;
  readonly low: number;
  readonly mask: number;
  readonly access: Access;
  readonly initial: number;
  readonly fidelity: Fidelity;
  readonly meaning: string;
}

export interface Register<Name extends string = string> {
  readonly name: string;
  readonly offset: number;
  readonly summary: string;
  readonly domain: ResetDomain;
  readonly initial: number;
  /** The bits under each access rule. */
  readonly masks: Readonly<Record<Access, number>>;
  readonly fields: Readonly<Record<Name, Field>>;
}

export type FieldRow = readonly [
  high: number,
  low: number,
  access: Access,
  initial: number,
  fidelity: Fidelity,
  meaning: string,
];

interface Heading {
  readonly name: string;
  readonly offset: number;
  readonly summary: string;
  readonly domain?: ResetDomain;
  /** For registers shared with other units: bits outside the fields are stored, and start like this. */
  readonly otherBits?: 'zeros' | 'ones';
}

export function defineRegister<Name extends string>(heading: Heading, rows: Record<Name, FieldRow>): Register<Name> {
  const { name, offset, summary, domain = 'render', otherBits } = heading;
  const fields = {} as Record<Name, Field>;
  const masks = { ro: 0, rw: 0, w1c: 0, w1s: 0 };
  let used = 0;
  let initial = 0;
  for (const fieldName of Object.keys(rows) as Name[]) {
    const field = defineField(fieldName, rows[fieldName]);
    if (used & field.mask) throw new Error(`${name}.${fieldName} overlaps another field`);
    if (field.initial >= 2 ** (field.high - field.low + 1))
      throw new Error(`${name}.${fieldName} cannot hold its default`);
    fields[fieldName] = field;
    used |= field.mask;
    masks[field.access] |= field.mask;
    initial |= place(field, field.initial);
  }
  if (otherBits) masks.rw |= ~used;
  if (otherBits === 'ones') initial |= ~used;
  return { name, offset, summary, domain, initial: initial >>> 0, masks, fields };
}

function defineField(name: string, [high, low, access, initial, fidelity, meaning]: FieldRow): Field {
  const mask = 2 ** (high + 1) - 2 ** low;
  return { name, high, low, mask, access, initial, fidelity, meaning };
}

/** The field's value within a register value. */
export function extract(field: Field, value: number): number {
  return (value & field.mask) >>> field.low;
}

/** A register value that holds `content` in the field and zeros elsewhere. */
export function place(field: Field, content: number): number {
  return ((content << field.low) & field.mask) >>> 0;
}

export const HIGHEST_DWORD = 0xffff_ffff;

export function hex(value: number, digits = 1): string {
  return `0x${value.toString(16).toUpperCase().padStart(digits, '0')}`;
}

export function hex32(value: number): string {
  return hex(value >>> 0, 8);
}
