// Runs a scenario to its end, whatever fails on the way, and keeps the story.

import type { Violation } from '../../gpu/monitor.js';
import type { Status } from '../../history/queries/status.js';
import { describeRecovery, type Step as RecoveryStep } from '../../repair/recovery-report.js';
import { type ActionName, act, NO_JOB_ENDS } from './actions.js';
import { type Comparison, compare } from './expectations.js';
import type { Expectations, Step } from './format.js';
import type { Scenario } from './load.js';
import { Rig, type RigOptions } from './rig.js';

export interface Check extends Omit<Comparison, 'path'> {
  readonly line: number;
  readonly passed: boolean;
}

type TraceLine = RecoveryStep | { readonly step: 'killed'; readonly text: string };

export type StepResult =
  | { readonly kind: 'say'; readonly text: string }
  | { readonly kind: 'action'; readonly text: string; readonly trace: readonly TraceLine[] }
  | { readonly kind: 'expect'; readonly checks: readonly Check[] };

export interface ScenarioResult {
  readonly file: string;
  readonly title: string | null;
  readonly steps: readonly StepResult[];
  readonly checks: number;
  readonly failures: readonly Check[];
  /** The device's, at the end. */
  readonly status: Status;
}

type RunOptions = Pick<RigOptions, 'history' | 'calendar'>;

export function runScenario(scenario: Scenario, options: RunOptions = {}): ScenarioResult {
  const runner = new ScenarioRunner(scenario, options);
  try {
    return runner.run();
  } finally {
    runner.rig.close();
  }
}

class ScenarioRunner {
  readonly rig: Rig;
  private readonly atStart: Status;
  private readonly trace: TraceLine[] = [];
  /** Those that no `violations` expectation has yet looked at. */
  private violations: (Violation & { readonly line: number })[] = [];
  private detected = false;
  /** Steps that waited for something that never came, so that the scenario did not test what it says. */
  private readonly idleSteps: Check[] = [];
  /** The line of a `kill` step whose recovery has yet to come. */
  private killLine: number | null = null;

  constructor(
    private readonly scenario: Scenario,
    options: RunOptions,
  ) {
    this.rig = new Rig({
      ...scenario.value,
      ...options,
      onRecovery: (recovery) => this.trace.push(...describeRecovery(recovery)),
      onCrash: () => {
        this.killLine = null;
        this.trace.push({ step: 'killed', text: 'the driver dies, and a new one takes over' });
      },
    });
    this.atStart = this.rig.status();
  }

  run(): ScenarioResult {
    const { file, value } = this.scenario;
    const steps = value.steps.map((step, index) => this.runStep(step, index));
    const checks = steps.flatMap((step) => (step.kind === 'expect' ? step.checks : []));
    const unexpected = this.violations.map(({ line, rule, detail }): Check => {
      return { line, what: 'violations', expected: 'none', actual: `${rule} (${detail})`, passed: false };
    });
    this.expectKill(null);
    const failures = [...checks.filter(({ passed }) => !passed), ...unexpected, ...this.idleSteps];
    failures.sort((a, b) => a.line - b.line);
    return { file, title: value.title ?? null, steps, checks: checks.length, failures, status: this.rig.status() };
  }

  private runStep(step: Step, index: number): StepResult {
    if (step.name === 'say') return { kind: 'say', text: step.argument };
    return step.name === 'expect' ? this.expect(step.argument, index) : this.act(step, index);
  }

  private act(step: Step<ActionName>, index: number): StepResult {
    let text = '';
    this.detected = this.rig.detects(() => {
      text = act(this.rig, step);
    });
    const line = this.scenario.lineOf(['steps', index]);
    if (step.name === 'kill') this.expectKill(line);
    if (text === NO_JOB_ENDS) this.noteIdle(line, 'advance', 'a job to end');
    for (const violation of this.rig.machine.gpu.violations()) {
      if (!this.violations.some(({ rule }) => rule === violation.rule)) this.violations.push({ ...violation, line });
    }
    return { kind: 'action', text, trace: this.trace.splice(0) };
  }

  /** A `kill` replaces the one before it. */
  private expectKill(line: number | null): void {
    if (this.killLine !== null) this.noteIdle(this.killLine, 'kill', 'a recovery to follow');
    this.killLine = line;
  }

  private noteIdle(line: number, what: string, expected: string): void {
    this.idleSteps.push({ line, what, expected, actual: 'none', passed: false });
  }

  private expect(expected: Expectations, index: number): StepResult {
    const { rig, atStart, detected } = this;
    const violations = this.violations.map(({ rule }) => rule);
    if (expected.violations) this.violations = [];
    const checks = compare(expected, rig, { atStart, detected, violations }).map(({ path, ...comparison }) => ({
      line: this.scenario.lineOf(['steps', index, 'expect', ...path]),
      ...comparison,
      passed: comparison.expected === comparison.actual,
    }));
    return { kind: 'expect', checks };
  }
}
