// A soak's result, for people.
import { RULES } from '../soak/checkers/rules.js';
import type { Result } from '../soak/result.js';
import { allJobs } from '../soak/tally.js';
import { describeRate, describeRun, describeSpan, JOB_NAMES, OUTCOME_NAMES, verdict } from '../soak/wording.js';
import { grouped, plural } from '../text/numbers.js';

export function soakLines(result: Result): string[] {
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
    `Digest ${result.digest}`,
    '',
    ...violationLines(result),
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

/** The first in full, and each other rule that was broken in one line. */
function violationLines({ violations }: Result): string[] {
  if (violations.length === 0) return [];
  const [{ rule, detail, device, atMs, accesses, reproduce }] = violations;
  const others = violations.filter(
    (one, index) => index > 0 && index === violations.findIndex((first) => first.rule === one.rule),
  );
  return [
    `Violation of ${rule}: ${RULES[rule]}`,
    `  Device ${device}, at ${describeSpan(atMs)}: ${detail}`,
    '  Last register accesses:',
    ...accesses.map((access) => `    ${access}`),
    '  To reproduce it:',
    `    ${reproduce}`,
    ...others.map((other) => `Device ${other.device} broke ${other.rule}: ${other.detail}`),
    '',
  ];
}
