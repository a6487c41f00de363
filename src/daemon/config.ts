// The configuration file: its keys, their defaults and their limits.
import { dirname, resolve } from 'node:path';
import { z } from 'zod';
import { faultKind } from '../formats/fault-schema.js';
import { parsed } from '../formats/schema.js';
import { parseRate, parseSpan } from '../formats/time.js';
import { checkDeviceName } from '../history/devices.js';
import { WORKLOADS } from '../machine/workloads/plan.js';
import { SKUS } from '../spec/geometry.js';
import { InputError, quote } from '../text/refusal.js';
import { parseFaultRate } from './fault-rate.js';
import { MAX_AT_ONCE } from './injection.js';
import { parseCron } from './schedules/cron.js';

const DEFAULT_PORT = 9313;
const MAX_HOOKS = 16;
const MAX_RATE_ERRORS = 10_000;
const LONGEST_HOOK_MS = 3_600_000;

function parseErrorRate(text: string): { errors: number; spanMs: number; text: string } {
  const { count: errors = 0, spanMs = 0 } = parseRate(text) ?? {};
  if (Number.isInteger(errors) && errors >= 1 && errors <= MAX_RATE_ERRORS && spanMs >= 1) {
    return { errors, spanMs, text };
  }
  throw new InputError(`${quote(text)} is no rate: use 1 to ${MAX_RATE_ERRORS} errors and a span, as in 10/24h`);
}

function parseLasting(text: string): number {
  const span = parseSpan(text);
  if (span < 1) throw new InputError(`${quote(text)} is too short: use at least 1ms`);
  return span;
}

/** A section whose every line is commented out reads as null. */
function section<Schema extends z.ZodType>(empty: object, schema: Schema): z.ZodType<z.output<Schema>> {
  return z.preprocess((value) => value ?? empty, schema);
}

const cron = parsed(parseCron);
const word = z.string('use text, in quotes if it looks like a number').regex(/^[^\0]*$/, 'it has a NUL character');

const hookParts = {
  run: z
    .array(word, 'use a list of the program and its arguments, as in [logger, "parity error"]: there is no shell')
    .refine(([program]) => Boolean(program), 'name the program first'),
  timeout: parsed(parseLasting)
    .refine((ms) => ms <= LONGEST_HOOK_MS, 'use at most 1h')
    .prefault('10s'),
};

const hook = z.discriminatedUnion('on', [
  z.strictObject({ on: z.enum(['error', 'remap', 'health']), ...hookParts }),
  z.strictObject({ on: z.literal('rate'), rate: parsed(parseErrorRate), ...hookParts }),
]);

const prune = z.strictObject({
  cron: cron.prefault('*/10 * * * *'),
  olderThan: parsed(parseLasting).optional(),
  keepPerRow: z.int().min(1).default(10_000),
  keepTotal: z.int().min(1).optional(),
});

const inject = z.strictObject({
  cron,
  kinds: z.array(faultKind).min(1).default(['transient']),
  count: z.int().min(1).max(MAX_AT_ONCE).optional(),
});

const schedules = z.strictObject({
  patrol: z.strictObject({ cron }).optional(),
  prune: section({}, z.union([z.literal(false), prune])),
  backup: z.strictObject({ cron, folder: word.min(1).optional(), keep: z.int().min(1).default(7) }).optional(),
  summary: z.strictObject({ cron }).optional(),
  inject: inject.optional(),
});

const config = z.strictObject({
  port: z.int().min(0).max(65_535).default(DEFAULT_PORT),
  device: parsed(checkDeviceName).optional(),
  sku: z.enum(SKUS).optional(),
  workload: z.enum([...WORKLOADS, 'none']).default('mixed'),
  faultRate: parsed(parseFaultRate).optional(),
  profile: word.min(1).optional(),
  seed: z.int().min(0).optional(),
  retireSpares: z.boolean().optional(),
  logLevel: z.enum(['debug', 'info', 'warn', 'error']).default('info'),
  schedules: section({}, schedules),
  hooks: section([], z.array(hook).max(MAX_HOOKS)),
});

export type Config = z.output<typeof config>;
export type HookConfig = z.output<typeof hook>;

/** With no file, the defaults. Relative paths in a file start from its own folder. */
export async function readConfig(path?: string): Promise<Config> {
  if (path === undefined) return config.parse({});
  const { readDocument } = await import('../formats/document.js');
  const { value } = await readDocument(path, config);
  const { backup } = value.schedules;
  if (backup?.folder) backup.folder = resolve(dirname(path), backup.folder);
  // A shipped profile's name has neither a dot nor a slash.
  if (value.profile && /[./]/.test(value.profile)) value.profile = resolve(dirname(path), value.profile);
  for (const { run } of value.hooks) if (run[0].includes('/')) run[0] = resolve(dirname(path), run[0]);
  return value;
}
