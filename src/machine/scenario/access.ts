// One access to the L3 by one of its clients, as scenarios and the library ask for it.
import { z } from 'zod';
import { refusing } from '../../formats/schema.js';
import type { L3Port } from '../../gpu/l3/l3-port.js';
import { laneAt } from '../../gpu/urb-slm/slm.js';
import { ALL_BYTES, ATOMICS, asWriter, CLIENTS, CONTROL, isStream } from '../../spec/clients.js';
import { hex32 } from '../../spec/field.js';
import { SLM_BANKS } from '../../spec/geometry.js';
import { InputError } from '../../text/refusal.js';
import { DWORD, whole } from './arguments.js';

const FIELDS = z.strictObject({
  client: z.enum(CLIENTS),
  op: z.enum(['read', 'write', ...ATOMICS]).default('read'),
  address: DWORD.refine((address) => address % 4 === 0, 'use a multiple of 4'),
  value: DWORD.optional(),
  newValue: DWORD.optional(),
  byteEnables: whole(0, ALL_BYTES).optional(),
  cacheable: z.boolean().optional(),
  llc: z.boolean().optional(),
  gfdt: z.boolean().optional(),
});

const WITHOUT_VALUE: readonly Access['op'][] = ['read', 'inc', 'dec', 'predec'];

export type Access = z.output<typeof FIELDS>;

export const ACCESS = FIELDS.transform(refusing(checkAccess));

/** Gives what the client gets back, which for a write is nothing. */
export function performAccess(l3: L3Port, access: Access): number | null {
  const { client, op, address, value = 0, newValue, byteEnables, cacheable = true, llc, gfdt } = access;
  const control = (cacheable ? CONTROL.l3 : 0) | (llc ? CONTROL.llc : 0) | (gfdt ? CONTROL.gfdt : 0);
  if (op === 'read') return l3.read(client, address, control);
  if (op !== 'write') return l3.atomic(asWriter(client), op, address, value, newValue);
  if (byteEnables === undefined) l3.write(asWriter(client), address, value, control);
  else l3.writeLanes(laneAt(address), new Array(SLM_BANKS).fill(value), new Array(SLM_BANKS).fill(byteEnables));
  return null;
}

export function describeAccess({ client, op, address, value = 0 }: Access, result: number | null): string {
  const place = `${hex32(address)} as ${client}`;
  if (result === null) return `write ${hex32(value)} to ${place}`;
  return `${op === 'read' ? 'read' : `make an atomic ${op} at`} ${place}, and get ${hex32(result)}`;
}

/** Refuses a key that would do nothing, and an operand that is missing. */
function checkAccess(access: Access): Access {
  const { client, op } = access;
  const onlyFor = (what: string, holds: boolean, ...keys: (keyof Access)[]): void => {
    const idle = keys.find((key) => access[key] !== undefined);
    if (idle && !holds) throw new InputError(`${idle} is only for ${what}: leave it out`);
  };
  if (op !== 'read') asWriter(client);
  const takesValue = !WITHOUT_VALUE.includes(op);
  if (takesValue && access.value === undefined) throw new InputError(`${op} needs a value: give one`);
  if (op === 'cmpwr' && access.newValue === undefined) throw new InputError('cmpwr needs a newValue: give one');
  onlyFor('writes and atomics that have a source', takesValue, 'value');
  onlyFor('cmpwr', op === 'cmpwr', 'newValue');
  onlyFor('writes to slm', client === 'slm' && op === 'write', 'byteEnables');
  onlyFor('reads and writes of memory', isStream(client) && ['read', 'write'].includes(op), 'cacheable', 'llc', 'gfdt');
  return access;
}
