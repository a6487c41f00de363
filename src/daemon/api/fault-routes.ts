import { z } from 'zod';
import { faultFieldsWithDefaults } from '../../formats/fault-schema.js';
import { parsed } from '../../formats/schema.js';
import { shippedProfiles } from '../../machine/faults/profile.js';
import { planArrivals } from '../arrivals.js';
import type { Backend } from '../backend.js';
import { parseFaultRate } from '../fault-rate.js';
import { listFindings, MAX_DEFECTS_LISTED } from '../findings.js';
import { inject, injectAtRandom, MAX_AT_ONCE } from '../injection.js';
import { simulated } from '../simulation.js';
import * as answers from './answers.js';
import { type Api, addRoute, queryNumber, querySwitch } from './route.js';

const fault = faultFieldsWithDefaults();
const latent = z.boolean().default(false);
const seed = z.int().min(0).optional();

const faultRequest = z.strictObject({ ...fault, latent });

const randomRequest = z.strictObject({
  count: z.int().min(1).max(MAX_AT_ONCE).default(1),
  kind: fault.kind,
  latent,
  seed,
  skip: z
    .int()
    .min(0)
    .max(2 ** 20)
    .default(0),
});

const arrivalsRequest = z.strictObject({
  rate: parsed(parseFaultRate),
  // The token must not make the daemon read a file of the caller's choice.
  profile: z.enum(shippedProfiles()).optional(),
  seed,
});

const part = queryNumber.optional();

export function addFaultRoutes(api: Api, backend: Backend): void {
  addRoute(api, 'post', 'faults', {
    summary: 'Plant a fault, provoke its row unless it is latent, and answer when the recovery is over',
    input: faultRequest,
    answer: answers.injection,
    act: ({ latent, ...fault }) => inject(simulated(backend, 'inject a fault'), fault, latent),
  });
  addRoute(api, 'post', 'faults/random', {
    summary: "The same at random places. `skip` passes over the first places of the seed's series",
    input: randomRequest,
    answer: z.object({ injected: z.int(), detected: z.int() }),
    act: ({ kind, ...rest }) => injectAtRandom(simulated(backend, 'inject a fault'), { ...rest, kinds: [kind] }),
  });
  addRoute(api, 'get', 'faults', {
    summary: "The simulated silicon's defects",
    answer: answers.list(answers.defect),
    act: () => simulated(backend, 'list defects').silicon.defects(),
  });
  addRoute(api, 'get', 'faults/findings', {
    summary: `The first ${MAX_DEFECTS_LISTED} defects, or the newest, each beside what the driver has found there`,
    input: z.strictObject({ newest: querySwitch.optional() }),
    answer: answers.list(answers.finding),
    act: ({ newest }) => listFindings(simulated(backend, 'list defects'), newest),
  });
  addRoute(api, 'delete', 'faults', {
    summary: 'Take out the faults of one row or one spare, or with no place every fault; counts and remaps stay',
    input: z.strictObject({ bank: part, subbank: part, row: part, spare: part }),
    answer: z.object({ cleared: z.int() }),
    act: (place) => ({ cleared: simulated(backend, 'clear defects').silicon.clearFaults(place) }),
  });
  addRoute(api, 'post', 'arrivals', {
    summary: 'Let latent faults arrive at a mean rate such as 10/1m, until the daemon stops',
    input: arrivalsRequest,
    answer: answers.arrivals,
    act: async ({ rate, profile, seed }) =>
      simulated(backend, 'let faults arrive').silicon.startArrivals(await planArrivals(rate, profile, seed)),
  });
  addRoute(api, 'delete', 'arrivals', {
    summary: 'Let no more faults arrive',
    answer: z.object({ stopped: z.boolean() }),
    act: () => ({ stopped: simulated(backend, 'stop faults arriving').silicon.stopArrivals() }),
  });
}
