// JUnit XML, as Ant defined it and as Jenkins, GitLab and the GitHub actions read it.
import { RULES } from '../checkers/rules.js';
import type { Violation } from '../findings.js';
import type { Result } from '../result.js';
import { describeDriver, verdict } from '../wording.js';
import { isBaseline } from './rules-checked.js';

export interface TestCase {
  readonly name: string;
  /** A `failure` is a broken rule, an `error` is a run that gave no verdict, and `skipped` was never put to the test. */
  readonly problem?: {
    readonly kind: 'failure' | 'error' | 'skipped';
    /** One line. */
    readonly message: string;
    /** The rule's name. */
    readonly type?: string;
    readonly lines?: readonly string[];
  };
}

export interface TestSuite {
  /** Such as `l3dpf.soak`. It is each case's class name too. */
  readonly name: string;
  readonly seconds: number;
  readonly properties: Readonly<Record<string, string | number>>;
  readonly cases: readonly TestCase[];
}

/** One test for each rule. A rule passes only if every device lived its whole life without breaking any. */
export function soakSuite(result: Result, seconds: number): TestSuite {
  const { campaign, violations, partial, digest, rules = [] } = result;
  const judged = !partial && violations.length === 0 && !isBaseline(campaign);
  const cases = [...new Set([...violations.map(({ rule }) => rule), ...rules])].map((name): TestCase => {
    const broken = violations.filter(({ rule }) => rule === name);
    if (broken.length > 0) return { name, problem: failureOf(broken) };
    return judged ? { name } : { name, problem: { kind: 'skipped', message: verdict(result) } };
  });
  if (partial && violations.length === 0)
    cases.unshift({ name: 'campaign', problem: { kind: 'error', message: verdict(result) } });
  const properties = { driver: describeDriver(campaign), seed: campaign.seed, faults: result.faults, digest };
  return { name: 'l3dpf.soak', seconds, properties, cases: cases.length > 0 ? cases : [{ name: 'campaign' }] };
}

/** The first of these in full, and the commands that reproduce the others. */
export function failureOf([first, ...others]: readonly (Violation & { reproduce: string })[]): TestCase['problem'] {
  const { rule, detail, accesses, stderr = [], reproduce } = first;
  const part = (heading: string, lines: readonly string[]): string[] =>
    lines.length > 0 ? ['', heading, ...lines] : [];
  const lines = [
    `The rule is broken if ${RULES[rule]}.`,
    ...part('Last register accesses:', accesses),
    ...part("The driver's standard error:", stderr),
    ...part('To reproduce it:', [reproduce, ...others.map((other) => other.reproduce)]),
  ];
  return { kind: 'failure', type: rule, message: detail, lines };
}

export function junitXml({ name, seconds, properties, cases }: TestSuite): string {
  const count = (kind: string): number => cases.filter(({ problem }) => problem?.kind === kind).length;
  const totals = { tests: cases.length, failures: count('failure'), errors: count('error'), time: seconds.toFixed(3) };
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites${attributes(totals)}>`,
    `  <testsuite${attributes({ name, ...totals, skipped: count('skipped') })}>`,
    '    <properties>',
    ...Object.entries(properties).map(([name, value]) => `      <property${attributes({ name, value })}/>`),
    '    </properties>',
    ...cases.map((one) => caseXml(one, name)),
    '  </testsuite>',
    '</testsuites>',
    '',
  ].join('\n');
}

function caseXml({ name, problem }: TestCase, classname: string): string {
  const start = `    <testcase${attributes({ name, classname })}`;
  if (!problem) return `${start}/>`;
  const { kind, message, type, lines = [] } = problem;
  const text = lines.map(escaped).join('\n');
  return `${start}>\n      <${kind}${attributes({ message, type })}>${text}</${kind}>\n    </testcase>`;
}

function attributes(values: Readonly<Record<string, string | number | undefined>>): string {
  const given = Object.entries(values).filter(([, value]) => value !== undefined);
  return given.map(([name, value]) => ` ${name}="${escaped(String(value))}"`).join('');
}

/** XML 1.0 has no way to write most control characters, half a surrogate pair, or the last two code points. */
function escaped(text: string): string {
  return text.replace(/[\p{Cc}\p{Cs}\ufffe\uffff]/gu, '?').replace(/[&<>"]/g, (mark) => `&#${mark.charCodeAt(0)};`);
}
