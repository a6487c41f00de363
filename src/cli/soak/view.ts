// A soak's result, for people.
import { ADVICE, type AdviceRule } from '../../gpu/checks/rules.js';
import { shellWord } from '../../soak/campaign.js';
import { RULES } from '../../soak/checkers/rules.js';
import type { Violation } from '../../soak/findings.js';
import { SAVINGS_HEADINGS, type Savings, savingsRows } from '../../soak/report/savings.js';
import type { SavedCase } from '../../soak/repro/case.js';
import type { Result } from '../../soak/result.js';
import { allJobs, type Tally } from '../../soak/tally.js';
import {
  describeFaults,
  describeRun,
  describeSavedCase,
  describeSpan,
  describeSubbanks,
  JOB_NAMES,
  OUTCOME_NAMES,
  verdict,
} from '../../soak/wording.js';
import { grouped, plural } from '../../text/numbers.js';

/** What a run may print beside its result. */
export interface Extras {
  repro?: SavedCase;
  savings?: Savings;
}

export function soakLines(result: Result, { repro, savings }: Extras): string[] {
  const { tally, rules } = result;
  return [
    describeRun(result),
    describeFaults(result),
    '',
    ...breakdown('Faults', tally.faults, OUTCOME_NAMES, tally.outcomes),
    ...breakdown('Jobs', allJobs(tally), JOB_NAMES, tally.jobs),
    `${plural(tally.errors, 'error')} and ${plural(tally.resets, 'reset')}`,
    ...describeSubbanks(tally),
    ...(rules ? [`Rules checked: ${rules.length}`] : []),
    `Digest ${result.digest}`,
    '',
    ...(savings ? savingsLines(savings) : []),
    ...adviceLines(tally.advice, 'device'),
    ...sanitizerLines(result.sanitizerReport),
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

export function violationInFull({ rule, detail, accesses, stderr = [] }: Violation, where: string): string[] {
  return [
    `Violation of ${rule}: ${RULES[rule]}`,
    `  ${where}: ${detail}`,
    ...indented('Last register accesses:', accesses),
    ...indented("The driver's standard error:", stderr),
  ];
}

export function sanitizerLines(report: readonly string[] | undefined): string[] {
  if (!report) return [];
  return [
    "The driver's sanitizer printed a report, which does not decide the verdict:",
    ...report.map((line) => `    ${line}`),
    '',
  ];
}

export function reproLines(saved: SavedCase): string[] {
  return [
    `${describeSavedCase(saved)} To see it step by step:`,
    `    l3dpf soak replay ${shellWord(saved.file)} --trace`,
    '',
  ];
}

function indented(heading: string, lines: readonly string[]): string[] {
  return lines.length > 0 ? [`  ${heading}`, ...lines.map((line) => `    ${line}`)] : [];
}
