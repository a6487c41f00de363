// The result of a campaign or of one shard: what `--json` prints, `--out` writes and `soak merge` reads.
import { createHash } from 'node:crypto';
import { z } from 'zod';
import { checkSchema } from '../formats/schema.js';
import { nameOfInput, readText } from '../formats/text.js';
import { PROFILE } from '../machine/faults/profile.js';
import { InputError } from '../text/refusal.js';
import { type Campaign, commandFor, type Shard } from './campaign.js';
import type { Rule } from './checkers/rules.js';
import { DRIVER_NAMES } from './drivers/drivers.js';
import { type Findings, PLAIN_TEXT, VIOLATION, type Violation } from './findings.js';
import { TALLY } from './tally.js';

const FORMAT = 1;
const MAX_BYTES = 1024 * 1024;

/** Which run some findings are of. */
export interface Heading {
  /** Of l3dpf. Another release may draw other faults from the same seed. */
  readonly version: string;
  readonly campaign: Campaign;
  readonly shard: Shard;
  /** It was interrupted, or a violation ended it early. */
  readonly partial: boolean;
  /** Those that were checked. Results of earlier releases lack them. */
  readonly rules?: readonly Rule[];
}

export interface Result extends Heading, Findings {
  readonly format: typeof FORMAT;
  readonly digest: string;
  readonly faults: number;
  readonly violations: readonly (Violation & { readonly reproduce: string })[];
}

const positive = z.int().min(1);
const hash = z.string().regex(/^[\da-f]{64}$/, 'use 64 hex digits');

const STORED = z.object({
  digest: hash,
  partial: z.boolean(),
  violations: z.array(VIOLATION),
  version: PLAIN_TEXT,
  shard: z.object({ index: positive, count: positive }),
  campaign: z.object({
    ...{ seed: z.int().min(0), faults: positive, devices: positive, durationMs: positive },
    ...{ driver: z.enum([...DRIVER_NAMES, 'outside']), driverCommand: PLAIN_TEXT.optional() },
    ...{ driverTimeoutMs: z.number().min(1).optional(), profileName: PLAIN_TEXT, profile: PROFILE },
  }),
  checksum: hash,
  tally: TALLY,
  rules: z.array(VIOLATION.shape.rule).optional(),
  sanitizerReport: z.array(PLAIN_TEXT).optional(),
});

export function resultOf({ version, campaign, shard, partial, rules }: Heading, findings: Findings): Result {
  const { tally, checksum, sanitizerReport } = findings;
  const violations = findings.violations.map(({ rule, detail, device, atMs, accesses }) => {
    return { rule, detail, device, atMs, accesses };
  });
  // Where the driver lives is no part of what it did. Results from before the time-out was recorded did hash it.
  const driverCommand = campaign.driverTimeoutMs === undefined ? campaign.driverCommand : undefined;
  // The moments are left out: sums of squares can outgrow a double, and would then depend on the order of adding.
  const content = [
    { ...campaign, profileName: null, driverCommand, driverTimeoutMs: undefined },
    shard,
    partial,
    checksum,
    { ...tally, moments: null },
    violations,
  ];
  return {
    format: FORMAT,
    digest: digestOf(content),
    faults: tally.faults,
    partial,
    violations: findings.violations.map((violation) => {
      return { ...violation, reproduce: commandFor(campaign, { index: violation.device, count: campaign.devices }) };
    }),
    ...{ version, shard, campaign, checksum, tally, rules, sanitizerReport },
  };
}

export function readResult(path: string): Promise<Result> {
  const kind = { command: 'soak', format: FORMAT, schema: STORED };
  return readStoredResult(path, kind, (stored) => resultOf(stored, stored));
}

/** Reads what a command wrote with --out. `rebuild` works the digest out anew, which shows any damage. */
export async function readStoredResult<Stored, Whole extends { readonly digest: string }>(
  path: string,
  { command, format, schema }: { command: string; format: number; schema: z.ZodType<Stored> },
  rebuild: (stored: Stored) => Whole,
): Promise<Whole> {
  const name = nameOfInput(path);
  const json = parseJson(await readText(path, MAX_BYTES));
  const found = z.object({ format: positive, digest: z.string(), study: z.unknown().optional() }).safeParse(json).data;
  if (!found || (found.study ? 'simulate' : 'soak') !== command) {
    const why = json === undefined ? ' (it is cut short, or not JSON)' : '';
    throw new InputError(
      `${name} is no ${command} result${why}: make one with \`l3dpf ${command} --shard K/N --out FILE\``,
    );
  }
  if (found.format > format) {
    throw new InputError(
      `${name} is from a newer l3dpf (format ${found.format}; this one knows ${format}): upgrade l3dpf`,
    );
  }
  const checked = checkSchema(json, schema);
  const damaged = (why: string): InputError => new InputError(`${name} is damaged (${why}): run its shard again`);
  if ('problem' in checked) throw damaged(checked.problem.message);
  const result = rebuild(checked.value);
  if (result.digest !== found.digest) throw damaged('its digest does not match its content');
  return result;
}

export function digestOf(content: unknown): string {
  return createHash('sha256').update(canonical(content)).digest('hex');
}

/** JSON with the keys in order, so that equal values give equal text. */
export function canonical(value: unknown): string {
  return JSON.stringify(value, (_key, part: unknown) => {
    if (part === null || typeof part !== 'object' || Array.isArray(part)) return part;
    return Object.fromEntries(Object.entries(part).sort(([a], [b]) => (a < b ? -1 : 1)));
  });
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
