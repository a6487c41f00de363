// What `verify --json` prints: the verdict, what was reached, and what the bound leaves out.
import { grouped, plural } from '../../text/numbers.js';
import { type DriverChoice, driverFlag } from '../campaign.js';
import type { Violation } from '../findings.js';
import { describeDisturbance, MAX_ACCESSES, PAIR_WINDOW, STALL_NS } from './disturbances.js';
import { ALL_SITUATIONS, NO_CASES, type Trial } from './trial.js';
import type { Bound, Verification } from './verify.js';

export interface SituationReport {
  readonly name: string;
  readonly summary: string;
  /** Its accesses are disturbed. The others are edges, whose cases run as they are. */
  readonly swept: boolean;
  /** Those in which the situation came about, of all that were `tried`. */
  readonly cases: number;
  readonly tried: number;
  readonly failed: number;
  readonly result: 'passed' | 'failed' | 'not reached' | 'unfinished';
}

export interface Report extends DriverChoice, Pick<Verification, 'advice' | 'sanitizerReport'> {
  /** Every case ran, and none broke a rule. */
  readonly passed: boolean;
  /** An interruption or a violation stopped the run. */
  readonly partial: boolean;
  readonly depth: number;
  readonly cases: number;
  /** How many of the driver's accesses were disturbed. */
  readonly accesses: number;
  readonly violations: readonly (Violation & { situation: string; case: string; reproduce: string })[];
  readonly situations: readonly SituationReport[];
  readonly leftOut: readonly string[];
}

export function reportOf(verification: Verification, driver: DriverChoice, bound: Bound): Report {
  const { counts, failures, end, accesses, advice, sanitizerReport } = verification;
  const partial = end !== 'finished';
  const situations = ALL_SITUATIONS.flatMap(({ name, summary, scripts }, index): SituationReport[] => {
    if (!bound.situations.includes(name)) return [];
    const { tried, reached, failed } = counts[index] ?? NO_CASES;
    const swept = scripts.some((script) => script.swept !== undefined);
    const unfinished = swept ? partial : tried < scripts.length;
    const result = failed > 0 ? 'failed' : unfinished ? 'unfinished' : reached > 0 ? 'passed' : 'not reached';
    return [{ name, summary, swept, cases: reached, tried, failed, result }];
  });
  return {
    passed: !partial && failures.length === 0,
    partial,
    cases: situations.reduce((sum, { tried }) => sum + tried, 0),
    violations: failures.map(({ trial, violation }) => {
      const situation = ALL_SITUATIONS[trial.situation].name;
      const reproduce = `${commandFor(driver, bound.depth)} --situation ${situation} --repro case.yaml`;
      return { ...violation, situation, case: describeCase(trial), reproduce };
    }),
    situations,
    ...{ driver: driver.driver, driverCommand: driver.driverCommand, depth: bound.depth, accesses: accesses.swept },
    ...{ leftOut: leftOut(verification, bound), advice, sanitizerReport },
  };
}

export function commandFor(driver: DriverChoice, depth: number): string {
  return `l3dpf verify ${driverFlag(driver)}${depth > 1 ? ` --depth ${depth}` : ''}`;
}

function describeCase({ situation, script, disturbances }: Trial): string {
  const { label } = ALL_SITUATIONS[situation].scripts[script];
  return label ?? (disturbances.map(describeDisturbance).join(' and ') || 'undisturbed');
}

function leftOut({ accesses: { polls, overLimit }, failures }: Verification, { depth, situations }: Bound): string[] {
  const others = ALL_SITUATIONS.length - new Set(situations).size;
  const failedUndisturbed = failures.some(({ trial }) => trial.learn === 'all');
  return [
    others > 0 && `the ${plural(others, 'situation')} that --situation does not name`,
    failedUndisturbed && 'the disturbances of a situation that fails without them',
    depth === 1
      ? 'two disturbances in one case (try --depth 2)'
      : `three disturbances, and pairs that are over ${PAIR_WINDOW} accesses apart or inside a run of remap registers`,
    'disturbances in the edge cases',
    polls > 0 && `${plural(polls, 'read')} in the middle of polls, whose first and last reads were tried`,
    overLimit > 0 && `${grouped(overLimit)} accesses past the limit of ${MAX_ACCESSES} in one situation`,
    `stalls of other lengths than ${STALL_NS / 1000} µs, other mixes of faults, and long lives (try \`l3dpf soak\`)`,
  ].filter((line) => line !== false);
}
