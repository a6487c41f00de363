// Reads a case from the file that write.ts makes and a person may have edited.
import { z } from 'zod';
import { parseAllocation } from '../../formats/allocation.js';
import { readDocument } from '../../formats/document.js';
import { faultFieldsWithDefaults } from '../../formats/fault-schema.js';
import { parsed, refusing } from '../../formats/schema.js';
import { nameOfInput } from '../../formats/text.js';
import { parseSpan } from '../../formats/time.js';
import { whole } from '../../machine/scenario/arguments.js';
import { WHOLE_L3_LINES } from '../../machine/workloads/plan.js';
import type { Allocation } from '../../spec/allocation.js';
import { checkFault, describeFaultPlace, type Fault, isDefect } from '../../spec/faults.js';
import { HIGHEST_DWORD } from '../../spec/field.js';
import { BANKS, SKUS } from '../../spec/geometry.js';
import { RESET_KINDS } from '../../spec/gt-registers.js';
import { InputError, messageOf, quote } from '../../text/refusal.js';
import { RULES, type Rule } from '../checkers/rules.js';
import { DRIVER_NAMES } from '../drivers/drivers.js';
import { calmEpisode, type Episode } from '../fault-schedule.js';
import { PLAIN_TEXT } from '../findings.js';
import { LANDMARKS } from '../landmarks.js';
import { type Case, PLAIN_DEVICE, PLAIN_GAP_MS } from './case.js';

export const FORMAT = 1;
/** A case that could not be made smaller may be a long life. */
const MAX_BYTES = 8 * 2 ** 20;
const MAX_JOBS = 64;
const MAX_CONTEXTS = 256;
const MAX_FAILING_RESETS = 1000;
const MAX_DELAY_MS = 1000;
const CALM = calmEpisode(0);

/** A bare number is text too, so that its refusal asks for a unit. */
function span(convert: (ms: number, text: string) => number): z.ZodType<number> {
  const asText = (value: unknown): unknown => (typeof value === 'number' ? String(value) : value);
  return z.preprocess(
    asText,
    parsed((text) => convert(parseSpan(text), text)),
  );
}

const nanoseconds = span((ms, text) => {
  if (ms > MAX_DELAY_MS) throw new InputError(`${quote(text)} is too long: use at most 1s`);
  return Math.round(ms * 1e6);
});

const milliseconds = span((ms, text) => {
  if (ms < 1) throw new InputError(`${quote(text)} is too short: use at least 1ms`);
  return ms;
});

/** A list whose every item is deleted or commented out reads as null. */
function list<Item extends z.ZodType>(item: Item, most = Number.MAX_SAFE_INTEGER): z.ZodType<z.output<Item>[]> {
  return z.preprocess((value) => value ?? [], z.array(item).max(most));
}

const { kind, bit, ...address } = faultFieldsWithDefaults(whole);
const place = { ...address, row: address.row.optional() };
const inRowOrSpare = [
  ({ row, spare }: { row?: number; spare?: number }): boolean => (row === undefined) !== (spare === undefined),
  'give either a row or a spare',
] as const;

const moment = { after: z.enum(LANDMARKS), accesses: whole().default(0) };

const fault = z
  .strictObject({ kind, ...place, bit, after: nanoseconds.default(0), at: z.strictObject(moment).optional() })
  .refine(...inRowOrSpare)
  .transform(({ after, at, row = 0, ...rest }) => ({ fault: { ...rest, row }, afterNs: after, ...(at && { at }) }));

const test = z
  .strictObject(place)
  .refine(...inRowOrSpare)
  .transform(({ row = 0, ...rest }): Fault => ({ ...rest, row, kind: 'transient', bit: 0 }));

const job = z
  .strictObject({
    ...{ kernel: z.enum(['rendering', 'compute']), ways: parsed(parseAllocation), lines: whole(1, WHOLE_L3_LINES) },
    ...{ context: whole(0, MAX_CONTEXTS - 1).default(0), seed: whole(0, HIGHEST_DWORD).default(0) },
  })
  .transform(
    refusing(({ ways: allocation, ...rest }) => {
      if (rest.kernel === 'compute' && !allocation.slm) throw new InputError('a compute job needs SLM: add slm=16');
      if (rest.kernel === 'rendering' && !allocation.ways.urb) throw new InputError('a rendering job needs URB ways');
      return { ...rest, allocation };
    }),
  );

const failures = whole(0, MAX_FAILING_RESETS).default(0);

const episode = z.strictObject({
  at: span(Math.round).optional(),
  jobs: list(job, MAX_JOBS),
  faults: list(fault),
  tests: list(test),
  idleErrorBefore: z.enum(['jobs', 'host']).optional(),
  host: z.strictObject({ event: z.enum([...RESET_KINDS, 'rc6']), after: nanoseconds.default(0) }).optional(),
  lateInterrupt: nanoseconds.default(0),
  interruptAt: z.strictObject(moment).optional(),
  busyHost: nanoseconds.default(0),
  resetTakes: nanoseconds.default(CALM.quirks.resetNs),
  failingResets: z.strictObject({ render: failures, full: failures }).prefault({}),
  deaths: list(z.strictObject({ ...moment, powerLoss: z.boolean().default(false) })),
  stalls: list(z.strictObject({ ...moment, for: nanoseconds }).transform(({ for: ns, ...at }) => ({ ...at, ns }))),
  storageOutage: z.boolean().default(false),
});

const FILE = z.strictObject({
  format: z
    .literal(FORMAT, `this l3dpf reads format ${FORMAT}, which \`l3dpf soak --repro FILE\` writes`)
    .default(FORMAT),
  rule: z.enum(Object.keys(RULES) as Rule[]).optional(),
  driver: z.enum(DRIVER_NAMES).optional(),
  driverCommand: PLAIN_TEXT.regex(/\S/, 'it is empty').optional(),
  driverTimeout: milliseconds.optional(),
  sku: z.enum(SKUS).default(PLAIN_DEVICE.sku),
  timed: z.boolean().default(PLAIN_DEVICE.timed),
  programBy: z.enum(['mmio', 'batch']).default(PLAIN_DEVICE.programBy),
  seed: whole(0, HIGHEST_DWORD).default(PLAIN_DEVICE.gpuSeed),
  episodes: z.preprocess((value) => (value === null ? [] : value), z.array(episode)),
});

type Refuse = (path: readonly PropertyKey[], reason: string) => never;

export async function readCase(path: string): Promise<Case> {
  const { value, lineOf } = await readDocument(path, FILE, MAX_BYTES);
  const refuse: Refuse = (keys, reason) => {
    throw new InputError(`${nameOfInput(path)}:${lineOf(keys)}: ${reason}`);
  };
  const { rule, driver, driverCommand, sku, timed, programBy, seed } = value;
  if (driver && driverCommand) refuse(['driverCommand'], 'there is a driver already: keep one of the two');
  shareAllocations(value.episodes.flatMap(({ jobs }) => jobs));
  let atMs = 0;
  const episodes = value.episodes.map((given, index) => {
    if ((given.at ?? atMs) < atMs)
      refuse(['episodes', index, 'at'], 'this is before the episode above: keep them in order');
    atMs = given.at ?? atMs + PLAIN_GAP_MS;
    return episodeOf(given, atMs);
  });
  checkPlaces(episodes, BANKS[sku], refuse);
  const chosen = driverCommand ? { driver: 'outside' as const, driverCommand } : { driver: driver ?? 'reference' };
  const timeout = value.driverTimeout && { driverTimeoutMs: value.driverTimeout };
  return { rule, ...chosen, ...timeout, device: { sku, timed, programBy, gpuSeed: seed }, episodes };
}

/** A driver may tell allocations apart by identity, and in a campaign equal ones are one object. */
function shareAllocations(jobs: readonly { allocation: Allocation }[]): void {
  const shared = new Map<string, Allocation>();
  for (const job of jobs) {
    const key = JSON.stringify(job.allocation);
    job.allocation = shared.get(key) ?? job.allocation;
    shared.set(key, job.allocation);
  }
}

function episodeOf(given: z.output<typeof episode>, atMs: number): Episode {
  const { jobs, faults, host, failingResets, stalls, storageOutage } = given;
  return {
    ...{ atMs, jobs, faults, provoked: given.tests, crashPoints: given.deaths, stalls, storageOutage },
    quirks: { parityInterruptDelayNs: given.lateInterrupt, resetNs: given.resetTakes, failingResets },
    interruptLatencyNs: given.busyHost,
    interruptAt: given.interruptAt ?? null,
    hostEvent: host ? { kind: host.event, afterNs: host.after } : null,
    idleErrorBefore: given.idleErrorBefore === 'host' ? 'hostEvent' : (given.idleErrorBefore ?? null),
  };
}

/** A second defect in a bit would replace the first, which would then have no outcome. */
function checkPlaces(episodes: readonly Episode[], banks: number, refuse: Refuse): void {
  const defects = new Set<string>();
  for (const [index, { faults, provoked }] of episodes.entries()) {
    for (const [key, places] of Object.entries({ faults: faults.map(({ fault }) => fault), tests: provoked })) {
      for (const [item, fault] of places.entries()) {
        try {
          checkFault(fault, banks);
          if (!isDefect(fault)) continue;
          const bit = `bit ${fault.bit} of ${describeFaultPlace(fault)}`;
          if (defects.has(bit)) throw new InputError(`${bit} has a defect already: use another bit`);
          defects.add(bit);
        } catch (error) {
          refuse(['episodes', index, key, item], messageOf(error));
        }
      }
    }
  }
}
