// The one definition of a device's health. It is the same whether the counts are a driver's, in memory, or the file's.
import { describeSubbank, SPARES } from '../spec/geometry.js';
import { grouped, plural } from '../text/numbers.js';
import type { CountedRow, Evidence, SubbankEvidence } from './counts.js';
import type { SubbankLocation } from './devices.js';
import type { Limits } from './queries/evidence.js';

export const HEALTHS = ['ok', 'repaired', 'failing'] as const;
export type Health = (typeof HEALTHS)[number];

/** `limit` is the count that chance does not explain, or null on a quiet device. */
export type SubbankCause = SubbankLocation & { readonly limit: number | null; readonly acknowledged: boolean } & (
    | { readonly kind: 'exhausted'; readonly rows: readonly number[] }
    | { readonly kind: 'bad-spare'; readonly spare: number; readonly errors: number }
  );

/** Something that is wrong. It makes the device `failing` unless it is acknowledged. The timeline stores it as JSON. */
export type Cause =
  | SubbankCause
  | { readonly kind: 'lost-work'; readonly jobs: number; readonly acknowledged: boolean }
  | { readonly kind: 'daemon' | 'lost-history'; readonly text: string; readonly acknowledged: false };

export interface Judgement {
  readonly health: Health;
  readonly causes: readonly Cause[];
}

const MAX_ROWS_NAMED = 5;

/** `troubles` are a daemon's own reasons to be failing. */
export function judge(evidence: Evidence, troubles: readonly string[]): Judgement {
  const { background, subbanks, jobs, losses } = evidence;
  const causes: Cause[] = [
    ...troubles.map((text): Cause => ({ kind: 'daemon', text, acknowledged: false })),
    ...losses.map((text): Cause => ({ kind: 'lost-history', text, acknowledged: false })),
    ...subbanks.flatMap((subbank) => causesIn(subbank, background)),
  ];
  if (jobs.lately > 0)
    causes.push({ kind: 'lost-work', jobs: jobs.lately, acknowledged: jobs.lost <= jobs.acknowledged });
  return {
    health: healthOf(
      causes,
      subbanks.some(({ errors }) => errors > 0),
    ),
    causes,
  };
}

export function healthOf(causes: readonly Cause[], hasErrors: boolean): Health {
  if (causes.some(({ acknowledged }) => !acknowledged)) return 'failing';
  return hasErrors ? 'repaired' : 'ok';
}

/** The errors that it had while a spare served it are the spare's. */
export function isFaulty({ count, spareErrors }: CountedRow, { rowLimit }: Limits): boolean {
  return count - spareErrors >= rowLimit;
}

export function causesIn(subbank: SubbankEvidence, limits: Limits): SubbankCause[] {
  const { place, remaps, spareErrors, acknowledgedSpareErrors } = subbank;
  const causes: SubbankCause[] = [];
  if (subbank.errors + spareErrors[0] + spareErrors[1] === 0) return causes;
  const unserved = [...subbank.suspects].filter((row) => isFaulty(row, limits) && !remaps.includes(row.row));
  const limit = limits.quiet ? null : limits.rowLimit;
  for (const acknowledged of unserved.length > 0 ? [false, true] : []) {
    const rows = unserved.filter((row) => row.count <= row.acknowledged === acknowledged).map(({ row }) => row);
    if (rows.length > 0)
      causes.push({ kind: 'exhausted', ...place, rows: rows.sort((a, b) => a - b), limit, acknowledged });
  }
  for (let spare = 0; spare < SPARES; spare++) {
    const errors = spareErrors[spare];
    const acknowledged = errors <= acknowledgedSpareErrors[spare];
    if (errors >= limits.spareLimit) causes.push({ kind: 'bad-spare', ...place, spare, errors, limit, acknowledged });
  }
  return causes;
}

/** What tells one cause from another. It leaves out the figures, which move with every error. */
export function keyOf(cause: Cause): string {
  if ('text' in cause) return cause.kind === 'daemon' ? cause.text.replace(/\d[\d,.]*( \w+)?/g, '') : cause.kind;
  const place = cause.kind === 'lost-work' ? '' : describeSubbank(cause);
  return `${cause.kind} ${place} ${'spare' in cause ? cause.spare : ''} ${cause.acknowledged}`;
}

export interface Reasons {
  /** Why the health is `failing`. */
  readonly reasons: readonly string[];
  /** What is still wrong, and does not count because it has been acknowledged. */
  readonly acknowledgedReasons: readonly string[];
}

export function reasonsOf(causes: readonly Cause[], namesRows = true): Reasons {
  const told = (acknowledged: boolean): string[] =>
    causes.filter((cause) => cause.acknowledged === acknowledged).map((cause) => describeCause(cause, namesRows));
  return { reasons: told(false), acknowledgedReasons: told(true) };
}

function describeCause(cause: Cause, namesRows: boolean): string {
  if ('text' in cause) return cause.text;
  if (cause.kind === 'lost-work') {
    return `work is being lost: ${plural(cause.jobs, 'job')} had to be given up, because no attempt ran to its end`;
  }
  const explained = cause.limit === null ? null : cause.limit - 1;
  if (cause.kind === 'bad-spare') {
    const chance = explained === null ? '' : `, more than the ${grouped(explained)} that chance explains`;
    return `spare ${cause.spare} of ${describeSubbank(cause)} is bad: it has had ${plural(cause.errors, 'error')}${chance}`;
  }
  const { rows } = cause;
  const which = namesRows ? nameRows(rows) : plural(rows.length, 'row');
  const lack = rows.length === 1 ? 'has no spare, and has' : 'have no spare, and each has';
  const proof =
    explained === null
      ? 'failed more than once'
      : `had more than the ${plural(explained, 'error')} that chance explains`;
  return `${describeSubbank(cause)} is exhausted: ${which} ${lack} ${proof}`;
}

/** As in "row 7", "rows 7, 8 and 9" or "rows 1, 2, 3, 4, 5 and 2 others". */
function nameRows(rows: readonly number[]): string {
  if (rows.length === 1) return `row ${rows[0]}`;
  const others = rows.length - MAX_ROWS_NAMED;
  const names = others > 0 ? [...rows.slice(0, MAX_ROWS_NAMED), plural(others, 'other')] : rows;
  return `rows ${names.slice(0, -1).join(', ')} and ${names.at(-1)}`;
}
