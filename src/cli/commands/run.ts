import type { Command } from 'commander';
import type { ScenarioResult } from '../../machine/scenario/runner.js';
import { plural } from '../../text/numbers.js';
import { EXIT, examples, present, print, wantsJson } from '../output.js';
import { failureLines, resultJson, storyLines } from '../scenario-view.js';

export function define(command: Command): void {
  command
    .description('run scenario files in memory, and check their expectations')
    .argument('<file...>', 'scenarios in YAML or JSON; - is standard input')
    .option('-v, --verbose', 'tell each step and each recovery')
    .action(run);
  examples(command, 'l3dpf run fixtures/scenarios/*.yaml', 'l3dpf run --verbose fixtures/scenarios/stuck-bit.yaml');
}

async function run(files: string[], { verbose = false }: { verbose?: boolean }, command: Command): Promise<void> {
  const { loadScenario } = await import('../../machine/scenario/load.js');
  const { runScenario } = await import('../../machine/scenario/runner.js');
  // Every file is read first, so that a bad one is refused before any runs.
  const scenarios = [];
  for (const file of files) scenarios.push(await loadScenario(file));
  const results = scenarios.map((scenario) => {
    const result = runScenario(scenario);
    if (!wantsJson(command)) print(resultLines(result, verbose));
    return result;
  });
  const failed = results.filter(({ failures }) => failures.length > 0).length;
  if (failed > 0) process.exitCode = EXIT.failed;
  present(command, { passed: failed === 0, scenarios: results.map(resultJson) }, () => [
    `${plural(files.length - failed, 'scenario')} passed, ${failed} failed`,
  ]);
}

function resultLines(result: ScenarioResult, verbose: boolean): string[] {
  const { file, title, checks, failures } = result;
  return [
    `${failures.length === 0 ? 'ok  ' : 'FAIL'}  ${file}${title ? `: ${title}` : ''} (${plural(checks, 'check')})`,
    ...(verbose ? storyLines(result) : []),
    ...failureLines(result),
  ];
}
