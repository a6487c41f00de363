// Scenarios' results, for people and for scripts.
import type { Check, ScenarioResult, StepResult } from '../machine/scenario/runner.js';

const WIDTH = 98;
const LABEL_WIDTH = 8;

/** The step-by-step account. */
export function storyLines({ steps }: ScenarioResult): string[] {
  return steps.flatMap(stepLines);
}

export function failureLines({ file, failures }: ScenarioResult): string[] {
  return failures.map((check) => `${file}:${check.line}: ${contrast(check)}`);
}

export function resultJson({ file, title, checks, failures }: ScenarioResult): object {
  return {
    file,
    title,
    passed: failures.length === 0,
    checks,
    failures: failures.map(({ line, what, expected, actual }) => ({ line, what, expected, actual })),
  };
}

function stepLines(step: StepResult): string[] {
  if (step.kind === 'say') return wrap(step.text.split(' '), ' ').map((line) => `  ${line}`);
  if (step.kind === 'action') {
    return [`  > ${step.text}`, ...step.trace.map(({ step, text }) => labelled(step, text))];
  }
  const held = step.checks.filter(({ passed }) => passed).map(({ what, actual }) => `${what} = ${actual}`);
  return [
    ...wrap(held, ', ', WIDTH - labelled('', '').length).map((line) => labelled('checked', line)),
    ...step.checks.filter(({ passed }) => !passed).map((check) => labelled('FAILED', contrast(check))),
  ];
}

function contrast({ what, expected, actual }: Check): string {
  return `${what}: expected ${expected}, found ${actual}`;
}

function labelled(label: string, text: string): string {
  return `      ${label.padEnd(LABEL_WIDTH)} ${text}`;
}

function wrap(pieces: readonly string[], separator: string, width = WIDTH): string[] {
  const lines: string[] = [];
  for (const piece of pieces) {
    const longer = `${lines.at(-1)}${separator}${piece}`;
    if (lines.length > 0 && longer.length <= width) lines[lines.length - 1] = longer;
    else lines.push(piece);
  }
  return lines;
}
