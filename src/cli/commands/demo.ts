import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Command } from 'commander';
import type { ScenarioResult } from '../../machine/scenario/runner.js';
import { codeOf, InputError } from '../../text/refusal.js';
import { EXIT, examples, present } from '../output.js';
import { failureLines, resultJson, storyLines } from '../scenario-view.js';
import { STOP_SIGNALS } from '../signals.js';
import { statusLines } from '../status-view.js';

const SCENARIOS = fileURLToPath(new URL('../../../fixtures/scenarios/', import.meta.url));

const OPENING = [
  'This is a simulated Ivy Bridge GPU. A parity bit guards each row of its L3 cache, and each sub-bank',
  'has two spare rows. Lines with > are what we do to it. Under them is what the driver does.',
];

const NEXT = [
  'That history was in a temporary folder, and is gone. To go on (in a clone, l3dpf is dist/cli/main.js):',
  '  l3dpf daemon                                   # and then, in another terminal:',
  '  l3dpf inject -b 1 -s 2 -r 100 --kind stuck-1',
  `More stories for \`l3dpf run --verbose\` are in ${SCENARIOS}`,
];

export function define(command: Command): void {
  command.description('watch a sub-bank fail, be repaired and wear out, in a temporary state folder').action(demo);
  examples(command, 'l3dpf demo');
}

async function demo(_options: object, command: Command): Promise<void> {
  const result = await runStory();
  const { status, failures } = result;
  const passed = failures.length === 0;
  if (!passed) process.exitCode = EXIT.failed;
  present(command, { passed, scenarios: [resultJson(result)], status }, () => [
    ...OPENING,
    ...storyLines(result),
    ...failureLines(result),
    '',
    'After all that, `l3dpf status` says:',
    ...statusLines(status),
    '',
    ...NEXT,
  ]);
}

async function runStory(): Promise<ScenarioResult> {
  const { historyPath, openHistory } = await import('../../history/store/database.js');
  const { loadScenario } = await import('../../machine/scenario/load.js');
  const { runScenario } = await import('../../machine/scenario/runner.js');
  const scenario = await loadScenario(join(SCENARIOS, 'demo.yaml'));
  return inTemporaryFolder((folder) => {
    const history = openHistory(historyPath(folder));
    try {
      return runScenario(scenario, { history, calendar: Date.now });
    } finally {
      history.close();
    }
  });
}

function inTemporaryFolder<Result>(use: (folder: string) => Result): Result {
  // With a listener, a signal waits for this synchronous work, and so for the folder's removal.
  for (const signal of STOP_SIGNALS) process.once(signal, () => process.kill(process.pid, signal));
  let folder: string;
  try {
    folder = mkdtempSync(join(tmpdir(), 'l3dpf-demo-'));
  } catch (error) {
    throw new InputError(`cannot make a folder in ${tmpdir()} (${codeOf(error)}): set TMPDIR to a writable folder`);
  }
  try {
    return use(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
