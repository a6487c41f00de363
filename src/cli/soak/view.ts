// A soak's result, for people.
import { ADVICE, type AdviceRule } from '../../gpu/checks/rules.js';
import { shellWord } from '../../soak/campaign.js';
import { RULES, type Rule } from '../../soak/checkers/rules.js';
import type { Violation } from '../../soak/findings.js';
import { SAVINGS_HEADINGS, type Savings, savingsRows } from '../../soak/report/savings.js';
import type { Size } from '../../soak/repro/case.js';
import type { Result } from '../../soak/result.js';
import { allJobs, type Tally } from '../../soak/tally.js';
import {
  describeRate,
  describeRun,
  describeSpan,
  describeVerdicts,
  JOB_NAMES,
  OUTCOME_NAMES,
  verdict,
} from '../../soak/wording.js';
import { grouped, plural } from '../../text/numbers.js';

export interface Repro extends Size {
  readonly file: string;
  readonly rule: Rule;
}

/** What a run may print beside its result. */
export interface Extras {
  repro?: Repro;
  savings?: Savings;
}

export function soakLines(result: Result, { repro, savings }: Extras): string[] {
  const { tally, partial } = result;
  const beyondRepair =
    tally.subbanksBeyondRepair > 0 ? `, ${plural(tally.subbanksBeyondRepair, 'sub-bank')} beyond repair` : '';
  return [
    describeRun(result),
    ...(partial ? [] : [`Upsets came at ${describeRate(result)}`]),
    '',
    ...breakdown('Faults', tally.faults, OUTCOME_NAMES, tally.outcomes),
    ...breakdown('Jobs', allJobs(tally), JOB_NAMES, tally.jobs),
    `${plural(tally.errors, 'latched error')}, ${plural(tally.resets, 'reset')}${beyondRepair}`,
    ...describeVerdicts(result),
    `Digest ${result.digest}`,
    '',
    ...(savings ? savingsLines(savings) : []),
    ...adviceLines(tally.advice, 'device'),
    ...violationLines(result),
    ...(repro ? reproLines(repro) : []),
    verdict(result),
  ];
}

function breakdown<Key extends string>(
  heading: string,
  total: number,
  names: Readonly<Record<Key, string>>,
  counts: Readonly<Record<Key, number>>,
): string[] {
  const line = (name: string, count: number): string => name.padEnd(30) + grouped(count).padStart(13);
  return [
    line(heading, total),
    ...(Object.keys(names) as Key[]).map((key) => line(`  ${names[key]}`, counts[key])),
    '',
  ];
}

/** `unit` is what the counts are of. */
export function adviceLines(advice: Tally['advice'], unit: string): string[] {
  const given = (Object.keys(ADVICE) as AdviceRule[]).filter((name) => advice?.[name]);
  if (given.length === 0) return [];
  const lines = given.map((name) => `  ${name} (${plural(advice?.[name] ?? 0, unit)}): ${ADVICE[name]}`);
  return ['Advice, which does not fail the driver:', ...lines, ''];
}

function savingsLines(savings: Savings): string[] {
  const rows = [['On the same faults', ...SAVINGS_HEADINGS], ...savingsRows(savings)];
  return [...rows.map(([name, ...cells]) => name.padEnd(30) + cells.map((cell) => cell.padStart(13)).join('')), ''];
}

/** The first in full, and each other rule that was broken in one line. */
function violationLines({ violations }: Result): string[] {
  if (violations.length === 0) return [];
  const [first] = violations;
  const others = violations.filter(
    (one, index) => index > 0 && index === violations.findIndex(({ rule }) => rule === one.rule),
  );
  return [
    ...violationInFull(first, `Device ${first.device}, at ${describeSpan(first.atMs)}`),
    '  To reproduce it:',
    `    ${first.reproduce}`,
    ...others.map((other) => `Device ${other.device} broke ${other.rule}: ${other.detail}`),
    '',
  ];
}

export function violationInFull({ rule, detail, accesses }: Violation, where: string): string[] {
  return [
    `Violation of ${rule}: ${RULES[rule]}`,
    `  ${where}: ${detail}`,
    ...(accesses.length > 0 ? ['  Last register accesses:'] : []),
    ...accesses.map((access) => `    ${access}`),
  ];
}

export function describeSize({ faults, jobs, mishaps }: Size): string {
  return `${plural(faults, 'fault')}, ${plural(jobs, 'job')} and ${plural(mishaps, 'mishap')}`;
}

export function reproLines(repro: Repro): string[] {
  return [
    `The smallest case found has ${describeSize(repro)}. To see it step by step:`,
    `    l3dpf soak replay ${shellWord(repro.file)} --trace`,
    '',
  ];
}
