// What some devices of a campaign came to. Findings combine to the same whole in any order and grouping.
import { z } from 'zod';
import { RULES, type Rule } from './checkers/rules.js';
import { addSums, emptyTally, type Tally } from './tally.js';

const MAX_VIOLATIONS = 10;

const CHECKSUM_BITS = 256;

/** It may come from a file, and goes to the terminal. */
export const PLAIN_TEXT = z.string().regex(/^\P{Cc}*$/u, 'it has a control character');

export const VIOLATION = z.object({
  rule: z.enum(Object.keys(RULES) as Rule[]),
  detail: PLAIN_TEXT,
  device: z.int().min(1),
  /** The device's age. */
  atMs: z.number().min(0),
  /** The driver's last register accesses, oldest first. */
  accesses: z.array(PLAIN_TEXT),
  /** An outside driver's last lines on standard error, or its sanitizer's report. */
  stderr: z.array(PLAIN_TEXT).optional(),
});

export type Violation = z.infer<typeof VIOLATION>;

export interface Findings {
  readonly tally: Tally;
  /** The first of each device, for the lowest-numbered devices that had one. */
  readonly violations: readonly Violation[];
  /** The sum of the devices' SHA-256 hashes, in hex. */
  readonly checksum: string;
  /** The first that an outside driver printed and that no violation holds, such as one of leaks. */
  readonly sanitizerReport?: readonly string[];
}

export function noFindings(): Findings {
  return { tally: emptyTally(), violations: [], checksum: '0'.repeat(CHECKSUM_BITS / 4) };
}

export function combine(a: Findings, b: Findings): Findings {
  const sum = BigInt.asUintN(CHECKSUM_BITS, BigInt(`0x${a.checksum}`) + BigInt(`0x${b.checksum}`));
  const sanitizerReport = a.sanitizerReport ?? b.sanitizerReport;
  return {
    tally: addSums(a.tally, b.tally),
    violations: [...a.violations, ...b.violations].sort((x, y) => x.device - y.device).slice(0, MAX_VIOLATIONS),
    checksum: sum.toString(16).padStart(CHECKSUM_BITS / 4, '0'),
    ...(sanitizerReport && { sanitizerReport }),
  };
}
