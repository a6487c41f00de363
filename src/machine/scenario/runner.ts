// Runs a scenario to its end, whatever fails on the way, and keeps the story.

import type { Violation } from '../../gpu/monitor.js';
import type { Status } from '../../history/status.js';
import { type Step as RecoveryStep, tell } from '../../repair/recovery-report.js';
import { type ActionName, act, NO_JOB_ENDS } from './actions.js';
import { type Comparison, compare } from './expectations.js';
import type { Expectations, Step } from './format.js';
import type { Scenario } from './load.js';
import { Rig, type RigOptions } from './rig.js';

export interface Check extends Omit<Comparison, 'path'> {
  readonly line: number;
  readonly passed: boolean;
}

type Happening = RecoveryStep | { readonly step: 'killed'; readonly text: string };

export type Scene =
  | { readonly kind: 'say'; readonly text: string }
  | { readonly kind: 'action'; readonly text: string; readonly happenings: readonly Happening[] }
  | { readonly kind: 'expect'; readonly checks: readonly Check[] };

export interface Performance {
  readonly file: string;
  readonly title: string | null;
  readonly scenes: readonly Scene[];
  readonly checks: number;
  readonly failures: readonly Check[];
  /** The device's, at the end. */
  readonly status: Status;
}

type Stage = Pick<RigOptions, 'history' | 'calendar'>;

export function play(scenario: Scenario, stage: Stage = {}): Performance {
  const player = new Player(scenario, stage);
  try {
    return player.play();
  } finally {
    player.rig.close();
  }
}

class Player {
  readonly rig: Rig;
  private readonly atStart: Status;
  private readonly happenings: Happening[] = [];
  /** Those that no `violations` expectation has yet looked at. */
  private violations: (Violation & { readonly line: number })[] = [];
  private detected = false;
  /** Steps that waited for something that never came, so that the scenario did not test what it says. */
  private readonly idleSteps: Check[] = [];
  /** The line of a `kill` step whose recovery has yet to come. */
  private killLine: number | null = null;

  constructor(
    private readonly scenario: Scenario,
    stage: Stage,
  ) {
    this.rig = new Rig({
      ...scenario.value,
      ...stage,
      onRecovery: (recovery) => this.happenings.push(...tell(recovery)),
      onDeath: () => {
        this.killLine = null;
        this.happenings.push({ step: 'killed', text: 'the driver dies, and a new one takes over' });
      },
    });
    this.atStart = this.rig.status();
  }

  play(): Performance {
    const { file, value } = this.scenario;
    const scenes = value.steps.map((step, index) => this.playStep(step, index));
    const checks = scenes.flatMap((scene) => (scene.kind === 'expect' ? scene.checks : []));
    const unexpected = this.violations.map(({ line, rule, detail }): Check => {
      return { line, what: 'violations', expected: 'none', actual: `${rule} (${detail})`, passed: false };
    });
    this.expectKill(null);
    const failures = [...checks.filter(({ passed }) => !passed), ...unexpected, ...this.idleSteps];
    failures.sort((a, b) => a.line - b.line);
    return { file, title: value.title ?? null, scenes, checks: checks.length, failures, status: this.rig.status() };
  }

  private playStep(step: Step, index: number): Scene {
    if (step.name === 'say') return { kind: 'say', text: step.argument };
    return step.name === 'expect' ? this.expect(step.argument, index) : this.act(step, index);
  }

  private act(step: Step<ActionName>, index: number): Scene {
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
    return { kind: 'action', text, happenings: this.happenings.splice(0) };
  }

  /** A `kill` replaces the one before it. */
  private expectKill(line: number | null): void {
    if (this.killLine !== null) this.noteIdle(this.killLine, 'kill', 'a recovery to follow');
    this.killLine = line;
  }

  private noteIdle(line: number, what: string, expected: string): void {
    this.idleSteps.push({ line, what, expected, actual: 'none', passed: false });
  }

  private expect(expected: Expectations, index: number): Scene {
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
