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

/** They share one history, so each has a sub-bank of its own, and the one that ruins the device's health is last. */
const SHOWN = ['stuck-bit', 'error-at-completion', 'third-row', 'double-flip', 'bad-spare'];

const OPENING = [
  'This is a simulated Ivy Bridge GPU. Its L3 cache has 32 sub-banks, each with 2,048 rows and two',
  'spare rows, and one parity bit guards each row. When parity finds an error, the driver records it',
  'in SQLite, resets the GPU and gives the spares to the two worst rows. Lines with > are what we do',
  'to the GPU; the lines under them are what the driver does, and what we then check.',
];

const NEXT = [
  'That history was in a temporary folder, and is gone. To go on (in a clone, l3dpf is dist/cli/main.js):',
  '  l3dpf daemon                                   # and then, in another terminal:',
  '  l3dpf inject -b 1 -s 2 -r 100 --kind stuck-1',
  '  l3dpf status',
  `To write a scenario of your own for \`l3dpf run\`, copy one from ${SCENARIOS}`,
];

export function define(command: Command): void {
  command.description('show the whole story in a few seconds, in a temporary state folder').action(demo);
  examples(command, 'l3dpf demo');
}

async function demo(_options: object, command: Command): Promise<void> {
  const results = await playAll();
  const { status } = results[results.length - 1];
  const passed = results.every(({ failures }) => failures.length === 0);
  if (!passed) process.exitCode = EXIT.failed;
  present(command, { passed, scenarios: results.map(resultJson), status }, () => [
    ...OPENING,
    ...results.flatMap((result, index) => [
      '',
      `${index + 1}. ${result.title}`,
      ...storyLines(result),
      ...failureLines(result),
    ]),
    '',
    'After all that, `l3dpf status` says:',
    '',
    ...statusLines(status),
    '',
    ...NEXT,
  ]);
}

async function playAll(): Promise<ScenarioResult[]> {
  const { historyPath, openHistory } = await import('../../history/database.js');
  const { loadScenario } = await import('../../machine/scenario/load.js');
  const { runScenario } = await import('../../machine/scenario/runner.js');
  const scenarios = await Promise.all(SHOWN.map((name) => loadScenario(join(SCENARIOS, `${name}.yaml`))));
  return inTemporaryFolder((folder) => {
    const history = openHistory(historyPath(folder));
    try {
      return scenarios.map((scenario) => runScenario(scenario, { history, calendar: Date.now }));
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
