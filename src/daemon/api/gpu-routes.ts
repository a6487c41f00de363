import type { OpenAPIHono } from '@hono/zod-openapi';
import { z } from 'zod';
import { FAULT_KINDS } from '../../spec/faults.js';
import type { Register } from '../../spec/field.js';
import { RESET_KINDS } from '../../spec/gt-registers.js';
import { type DecodedRegister, decodeRegister, findRegister, REGISTERS } from '../../spec/registers.js';
import { InputError } from '../../text/refusal.js';
import type { Backend } from '../backend.js';
import { inject } from '../injection.js';
import { simulated } from '../simulation.js';
import * as answers from './answers.js';
import { addRoute } from './route.js';

const faultRequest = z.strictObject({
  bank: z.int(),
  subbank: z.int(),
  row: z.int(),
  kind: z.enum(FAULT_KINDS).default('transient'),
  bit: z.int().default(0),
  spare: z.int().optional(),
  latent: z.boolean().default(false),
});

export function addGpuRoutes(app: OpenAPIHono, backend: Backend): void {
  addRoute(app, 'post', 'faults', {
    summary: 'Plant a fault, provoke its row unless it is latent, and answer when the recovery is over',
    input: faultRequest,
    answer: answers.injection,
    act: ({ latent, ...fault }) => inject(simulated(backend, 'inject a fault'), fault, latent),
  });
  addRoute(app, 'get', 'faults', {
    summary: "The simulated silicon's defects",
    answer: answers.list(answers.defect),
    act: () => simulated(backend, 'list defects').defects(),
  });
  addRoute(app, 'delete', 'faults', {
    summary: 'Take every fault out of the silicon; counts and remaps stay',
    answer: z.object({ cleared: z.int() }),
    act: () => ({ cleared: simulated(backend, 'clear defects').clearFaults() }),
  });
  addRoute(app, 'post', 'reset', {
    summary: 'Reset, and answer when the remaps are back',
    input: z.strictObject({ kind: z.enum(RESET_KINDS).default('render') }),
    answer: z.object({ kind: z.enum(RESET_KINDS), remaps: z.literal('armed').optional() }),
    act: ({ kind }) => backend.reset(kind),
  });
  addRoute(app, 'get', 'registers', {
    summary: 'Every register that the back end can see, decoded, with no side effects',
    answer: answers.list(answers.register),
    act: () => REGISTERS.flatMap((register) => decode(backend, register) ?? []),
  });
  addRoute(app, 'get', 'registers/{register}', {
    summary: 'One register, by name or offset',
    params: z.strictObject({ register: z.string() }),
    answer: answers.register,
    act: ({ register }) => {
      const found = findRegister(register);
      const decoded = decode(backend, found);
      if (decoded) return decoded;
      throw new InputError(`Linux does not show ${found.name}: \`l3dpf reg dump\` has the registers that it does`);
    },
  });
}

function decode(backend: Backend, register: Register): DecodedRegister | null {
  const value = backend.peek(register);
  return value === null ? null : decodeRegister(register, value);
}
