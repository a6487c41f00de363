import { z } from 'zod';
import type { Register } from '../../spec/field.js';
import { RESET_KINDS } from '../../spec/gt-registers.js';
import { type DecodedRegister, decodeRegister, findRegister, REGISTERS } from '../../spec/registers.js';
import { InputError } from '../../text/refusal.js';
import type { Backend } from '../backend.js';
import * as answers from './answers.js';
import { addFaultRoutes } from './fault-routes.js';
import { type Api, addRoute } from './route.js';

export function addGpuRoutes(api: Api, backend: Backend): void {
  addFaultRoutes(api, backend);
  addRoute(api, 'post', 'reset', {
    summary: 'Reset, and answer when the remaps are back',
    input: z.strictObject({ kind: z.enum(RESET_KINDS).default('render') }),
    answer: z.object({ kind: z.enum(RESET_KINDS), remaps: z.literal('armed').optional() }),
    act: ({ kind }) => backend.reset(kind),
  });
  addRoute(api, 'get', 'registers', {
    summary: 'Every register that the back end can see, decoded, with no side effects',
    answer: answers.list(answers.register),
    act: () => REGISTERS.flatMap((register) => decode(backend, register) ?? []),
  });
  addRoute(api, 'get', 'registers/{register}', {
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
