// The report of `verify`, for people and as JUnit.
import type { TestCase, TestSuite } from '../../soak/report/junit.js';
import type { SavedCase } from '../../soak/repro/case.js';
import type { Report, SituationReport } from '../../soak/verify/report.js';
import { describeDriver } from '../../soak/wording.js';
import { grouped, plural } from '../../text/numbers.js';
import { table } from '../output.js';
import { adviceLines, reproLines, sanitizerLines, violationInFull } from './view.js';

type Failure = Report['violations'][number];

export function verifyLines(report: Report, repro: SavedCase | undefined): string[] {
  const { situations, sanitizerReport, partial } = report;
  // After an early stop most situations have nothing to say.
  const shown = situations.filter(({ result }) => !partial || result === 'failed');
  const rows = shown.map(({ name, swept, tried, cases, failed, result }) => [
    ...[name, swept ? 'swept' : 'edge', tried, cases],
    failed > 0 ? `${grouped(failed)} failed` : result,
  ]);
  return [
    `Driver ${describeDriver(report)}, depth ${report.depth}: ${plural(report.cases, 'case')}`,
    '',
    ...(rows.length > 0 ? [...table(['SITUATION', 'KIND', 'TRIED', 'REACHED', 'RESULT'], rows), ''] : []),
    ...(partial ? [] : ['Not tried:', ...report.leftOut.map((line) => `  ${line}`), '']),
    ...adviceLines(report.advice, 'case'),
    ...sanitizerLines(sanitizerReport),
    ...violationLines(report, repro),
    verdict(report),
  ];
}

export function suiteOf(report: Report, seconds: number): TestSuite {
  const problemOf = ({ name, result, tried }: SituationReport): TestCase['problem'] => {
    const failures = report.violations.filter(({ situation }) => situation === name);
    if (failures.length > 0) {
      const [{ rule, detail }] = failures;
      const lines = failures.flatMap((one) => [...inFull(one), `  To reproduce it: ${one.reproduce}`]);
      return { kind: 'failure', type: rule, message: detail, lines };
    }
    if (result === 'passed') return undefined;
    if (result === 'not reached') return { kind: 'skipped', message: `not reached in ${plural(tried, 'case')}` };
    // A run that a failure has stopped is red already, and an interrupted one must not look green.
    return { kind: report.violations.length > 0 ? 'skipped' : 'error', message: 'the run stopped before it was done' };
  };
  return {
    name: 'l3dpf.verify',
    seconds,
    properties: { driver: report.driverCommand ?? report.driver, depth: report.depth, cases: report.cases },
    cases: report.situations.map((situation) => ({ name: situation.name, problem: problemOf(situation) })),
  };
}

/** The first in full, and each other rule that was broken in one line. */
function violationLines({ violations, situations }: Report, repro: SavedCase | undefined): string[] {
  if (violations.length === 0) return [];
  const [first, ...others] = violations.filter(
    (one, index) => index === violations.findIndex(({ rule }) => rule === one.rule),
  );
  return [
    `In ${first.situation}, ${situations.find(({ name }) => name === first.situation)?.summary}.`,
    ...inFull(first),
    ...others.map((other) => `Also broken: ${other.rule}, in ${other.situation} (${other.case}): ${other.detail}`),
    '',
    ...(repro ? reproLines(repro) : ['To get the smallest case that fails in this way:', `    ${first.reproduce}`, '']),
  ];
}

function inFull(failure: Failure): string[] {
  return violationInFull(failure, `${failure.situation} (${failure.case})`);
}

function verdict({ passed, partial, cases, situations }: Report): string {
  const failed = situations.reduce((sum, situation) => sum + situation.failed, 0);
  const unreached = situations.filter(({ result }) => result === 'not reached').length;
  if (passed)
    return `Passed: no rule was broken${unreached > 0 ? `, but it left ${plural(unreached, 'situation')} unreached` : ''}`;
  if (failed === 0) return 'Partial result, interrupted: no rule broken so far';
  return `Failed: ${grouped(failed)} of ${plural(cases, 'case')} broke a rule${partial ? ', and the rest were not run' : ''}`;
}
