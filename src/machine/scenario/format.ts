// What a scenario file may say.
import { z } from 'zod';
import { refusing } from '../../formats/schema.js';
import { parseSpan } from '../../formats/time.js';
import { ADVICE, type AdviceRule, RULES, type Rule } from '../../gpu/monitor.js';
import { ACTIONS, ENGINE_RESETS, FOUND_BY } from '../../history/event.js';
import { HEALTHS } from '../../history/queries/status.js';
import { RESET_KINDS } from '../../spec/gt-registers.js';
import { findRegister } from '../../spec/registers.js';
import { InputError, quote } from '../../text/refusal.js';
import { ACCESS } from './access.js';
import { DWORD, INJECTION, REGISTER_WRITE, ROW_ADDRESS, SETTINGS, WORK, whole } from './arguments.js';

const MAX_STEPS = 1000;
const MAX_FAILING_RESETS = 100;
const MILESTONES = ['job-end', 'idle'] as const;

interface Span {
  readonly text: string;
  readonly ns: number;
}

function spanUpTo(longest: string, text: string): Span {
  const milliseconds = parseSpan(text);
  if (milliseconds > parseSpan(longest)) throw new InputError(`${quote(text)} is too long: use at most ${longest}`);
  return { text: text.trim(), ns: Math.round(milliseconds * 1e6) };
}

/** For a step that may be written with no value. */
function orElse<Schema extends z.ZodType>(fallback: unknown, schema: Schema): z.ZodType<z.output<Schema>> {
  return z.preprocess((value) => (value === null ? fallback : value), schema);
}

/** Refuses a mapping that would do nothing, or check nothing. */
function someOf<Shape extends z.ZodRawShape>(shape: Shape): z.ZodType<Partial<z.output<z.ZodObject<Shape>>>> {
  const some = z
    .strictObject(shape)
    .partial()
    .refine((value) => Object.keys(value).length > 0, `it is empty: use ${Object.keys(shape).join(', ')}`);
  return some as z.ZodType<Partial<z.output<z.ZodObject<Shape>>>>;
}

/** It goes to a terminal, so it is one line with no control characters. */
const PROSE = z
  .string()
  .max(400)
  .transform((text) => text.replace(/[\s\p{Cc}]+/gu, ' ').trim());

const SPAN_TEXT = z.string('use a number with its unit, as in 100us');
const NOTHING = z.null('this step takes no value');

/** A register keeps the name that the file gave it, by which its line is found. */
const REGISTER_NAME = z.string().transform(refusing((name: string) => findRegister(name) && name));

const EXPECTATIONS = someOf({
  detected: z.boolean(),
  errors: whole(),
  resets: whole(),
  health: z.enum(HEALTHS),
  registers: z
    .record(REGISTER_NAME, DWORD)
    .refine((registers) => Object.keys(registers).length > 0, 'it is empty: name a register'),
  rows: z.array(ROW_ADDRESS.extend({ count: whole(), remapped: z.boolean().optional() })).min(1),
  lastEvent: someOf({
    foundBy: z.enum(FOUND_BY),
    onSpare: z.boolean(),
    action: z.enum(ACTIONS),
    reset: z.enum(ENGINE_RESETS),
    raw: DWORD,
  }),
  jobs: someOf({ correct: whole(), corrupt: whole(), failed: whole(), unfinished: whole() }),
  violations: z.array(z.enum(Object.keys(RULES) as Rule[])),
  advice: z.array(z.enum(Object.keys(ADVICE) as AdviceRule[])),
  value: DWORD,
  counters: someOf({
    ...{ hits: whole(), misses: whole(), writebacks: whole(), reads: whole(), writes: whole() },
    ...{ llcReads: whole(), llcWrites: whole(), gfdtWrites: whole() },
  }),
});

const STEPS = z.strictObject({
  inject: INJECTION,
  provoke: ROW_ADDRESS,
  patrol: NOTHING,
  run: orElse({}, WORK),
  submit: orElse({}, WORK),
  advance: SPAN_TEXT.transform(
    refusing((text: string) => MILESTONES.find((milestone) => milestone === text) ?? spanUpTo('1y', text)),
  ),
  reset: orElse('render', z.enum(RESET_KINDS)),
  rc6: NOTHING,
  restart: NOTHING,
  kill: z.strictObject({ afterAccesses: whole() }),
  quirks: someOf({
    interruptDelay: SPAN_TEXT.transform(refusing((text: string) => spanUpTo('1s', text))),
    resetTime: SPAN_TEXT.transform(refusing((text: string) => spanUpTo('1s', text))),
    failingRenderResets: whole(0, MAX_FAILING_RESETS),
    failingFullResets: whole(0, MAX_FAILING_RESETS),
  }),
  access: ACCESS,
  write: REGISTER_WRITE,
  say: PROSE,
  expect: EXPECTATIONS,
});

/** Each kind of step's argument. */
export type Steps = z.output<typeof STEPS>;
export type Expectations = Steps['expect'];
export type Step<Name extends keyof Steps = keyof Steps> = {
  [Each in Name]: { readonly name: Each; readonly argument: Steps[Each] };
}[Name];

function onlyStep(given: Partial<Steps>): Step {
  const entries = Object.entries(given);
  if (entries.length === 1) return { name: entries[0][0], argument: entries[0][1] } as Step;
  const found = entries.map(([name]) => name).join(' and ') || 'none';
  throw new InputError(`a step does one thing, and this has ${found}: give each its own item of the list`);
}

const STEP = z.preprocess(
  (step) => (typeof step === 'string' && step !== '__proto__' ? { [step]: null } : step),
  STEPS.partial().transform(refusing(onlyStep)),
);

export const SCENARIO = z.strictObject({
  version: z.literal(1, 'this l3dpf reads only version 1 of the format').optional(),
  title: PROSE.optional(),
  ...SETTINGS.shape,
  programBy: z.enum(['mmio', 'batch']).default('mmio'),
  steps: z.array(STEP).min(1).max(MAX_STEPS),
});
