// The shapes of the API's answers. The compiler holds each route's code to its shape.
import { z } from 'zod';
import { faultFields } from '../../formats/fault-schema.js';
import { ACTIONS, ENGINE_RESETS, FOUND_BY } from '../../history/event.js';
import { VERDICTS } from '../../history/queries/rows.js';
import { HEALTHS } from '../../history/queries/status.js';
import { CHANGE_KINDS } from '../../history/queries/timeline.js';

export function list<Item extends z.ZodType>(item: Item): z.ZodReadonly<z.ZodArray<Item>> {
  return z.array(item).readonly();
}

const int = z.int();
const text = z.string();
const time = z.iso.datetime().nullable();
const health = z.enum(HEALTHS);
const subbank = { slice: int, bank: int, subbank: int };

const spare = z.object({ row: int.nullable(), errors: int, bad: z.boolean() });
const lastRun = z.object({ time: text, ok: z.boolean(), result: text });

export const arrivals = z.object({ rate: text, profile: text, seed: int, faults: int });

export const status = z.object({
  device: text,
  backend: z.enum(['sim', 'i915']),
  health,
  reasons: list(text),
  acknowledgedReasons: list(text),
  errors: int,
  unacknowledged: int,
  resets: int,
  lastError: time,
  jobsLost: int,
  sparesLeft: int,
  sparesOnDefects: int,
  sparesRetired: int,
  background: z.object({ quiet: z.boolean(), upsets: int, rowLimit: int, spareLimit: int, explanation: text }),
  subbanks: list(
    z.object({
      ...subbank,
      health,
      errors: int,
      unservedRows: int,
      unserved: list(int),
      spares: list(spare),
      retiredSpares: list(int),
      acknowledged: z.object({ rows: list(int), spares: list(int) }),
    }),
  ),
  pid: int,
  pending: int,
  jobs: z.object({ correct: int, corrupt: int, failed: int }).nullable(),
  schedules: list(z.object({ name: text, cron: text, last: lastRun.nullable(), next: time })),
  warnings: list(text),
  silicon: z.object({ defects: int, arrivals: arrivals.nullable() }).nullable(),
});

/** Only the daemon's own device has a `pid`, and what else the daemon alone knows. */
export const report = status
  .partial({ pending: true, jobs: true, schedules: true, warnings: true, silicon: true })
  .extend({ pid: int.nullable() });

const healthThen = z.enum([...HEALTHS, 'unknown']);

/** What the history cannot tell is null, or `unknown`. */
export const pastStatus = status
  .pick({ device: true, backend: true, reasons: true, acknowledgedReasons: true })
  .extend({
    at: z.iso.datetime(),
    health: healthThen,
    sparesLeft: int.nullable(),
    sparesRetired: int.nullable(),
    subbanks: list(
      z.object({
        ...subbank,
        health: healthThen,
        errors: int.nullable(),
        unservedRows: int.nullable(),
        spares: list(z.object({ row: int.nullable(), errors: int.nullable(), bad: z.boolean().nullable() })).nullable(),
        retiredSpares: list(int).nullable(),
      }),
    ),
  });

const part = int.nullable();

export const change = z.object({
  time,
  device: text,
  kind: z.enum(CHANGE_KINDS),
  ...{ slice: part, bank: part, subbank: part, row: part, spare: part, displaced: part, successor: part },
  user: text.nullable(),
  errors: part,
  health: healthThen.nullable(),
  reasons: list(text).nullable(),
  acknowledgedReasons: list(text).nullable(),
  text,
});

export const device = z.object({
  name: text,
  backend: status.shape.backend,
  health,
  acknowledgedReasons: list(text),
  errors: int,
  lastError: time,
});

export const event = z.object({
  id: int,
  time,
  ...subbank,
  row: int,
  onSpare: z.boolean(),
  raw: int.nullable(),
  foundBy: z.enum(FOUND_BY),
  action: z.enum(ACTIONS),
  spare: int.nullable(),
  displaced: int.nullable(),
  reset: z.enum(ENGINE_RESETS).nullable(),
  acknowledged: z.boolean(),
  device: text,
  backend: status.shape.backend,
});

export const row = z.object({
  ...subbank,
  row: int,
  count: int,
  remapped: z.boolean(),
  spare: int.nullable(),
  lastError: time,
  verdict: z.enum(VERDICTS),
  firstError: time,
  lifetime: int,
  spareErrors: int,
  device: text,
});

export const day = z.object({ day: text, errors: int });

export const total = z.union([
  day,
  z.object({ week: text, errors: int }),
  z.object({ month: text, errors: int }),
  z.object({ ...subbank, errors: int }),
  z.object({
    device: text,
    errors: int,
    health: health.optional(),
    acknowledgedReasons: list(text).optional(),
    jobsLost: int.nullish(),
  }),
]);

export const recent = z.object({ spans: list(z.object({ start: z.iso.datetime(), errors: int })), pruned: int });

export const defect = z.object(faultFields());

export const finding = defect.extend({ errors: int, servedBy: int.nullable(), verdict: z.enum(VERDICTS).nullable() });

export const injection = z.object({
  detected: z.boolean(),
  event: int.nullable(),
  steps: list(z.object({ step: text, text })),
});

export const register = z.object({
  name: text,
  offset: int,
  value: int,
  summary: text,
  fields: list(z.object({ name: text, bits: text, value: int, meaning: text })),
});
