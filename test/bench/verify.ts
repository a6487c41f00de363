// How long `verify` takes to pass a right driver, and how long it and the soak take to catch a wrong one.
// Each time is that of the whole command, on all cores.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DRIVERS } from '../../dist/soak/drivers/drivers.js';
import { grouped } from '../../dist/text/numbers.js';
import { compileRecipe, MISTAKES } from '../system/recipe-mistakes.js';
import { MAIN, median, PLAIN_ENV } from './usage.js';

function timed(...words: string[]) {
  const began = performance.now();
  const run = spawnSync(process.execPath, [MAIN, ...words, '--json'], { encoding: 'utf8', env: PLAIN_ENV });
  if (run.status !== 0 && run.status !== 1) throw new Error(`l3dpf ${words.join(' ')}: ${run.stderr}`);
  return { seconds: (performance.now() - began) / 1000, result: JSON.parse(run.stdout) };
}

function passing(name: string, flags: string[]) {
  const { seconds, result } = timed('verify', ...flags);
  if (!result.passed) throw new Error(`${name} did not pass verify`);
  return `verify passes ${name} in ${seconds.toFixed(1)} s (${grouped(result.cases)} cases)`;
}

function catching(command: string[], kind: string, drivers: [name: string, flags: string[]][]) {
  const runs = drivers.map(([name, flags]) => ({ name, ...timed(...command, '--fail-fast', ...flags) }));
  const caught = runs.filter(({ result }) => result.violations.length > 0).sort((a, b) => b.seconds - a.seconds);
  const missed = runs.filter((run) => !caught.includes(run)).map(({ name }) => name);
  const times = `median ${median(caught.map(({ seconds }) => seconds)).toFixed(1)} s, worst ${caught[0].seconds.toFixed(1)} s`;
  const score = `${command[0]} catches ${caught.length} of ${runs.length} ${kind}`;
  return `${score}: ${times} (${caught[0].name})${missed.length > 0 ? `; it misses ${missed.join(', ')}` : ''}`;
}

/** The times of `verify` include the search for the smallest case. */
export async function benchVerify(): Promise<string[]> {
  const folder = mkdtempSync(join(tmpdir(), 'l3dpf-verify-'));
  try {
    const program = compileRecipe(folder);
    const broken = Object.keys(DRIVERS).filter((name) => DRIVERS[name].broken);
    const builtIn = broken.map((name) => [name, ['--driver', name]]);
    const inC = Object.keys(MISTAKES).map((name) => [name, ['--driver-command', `${program} ${name}`]]);
    const commands = [['verify', '--repro', join(folder, 'case.yaml')], ['soak']];
    return [
      passing('the built-in driver', []),
      passing('a driver in C', ['--driver-command', program]),
      ...commands.map((command) => catching(command, 'broken built-in drivers', builtIn)),
      ...commands.map((command) => catching(command, 'mistakes in C', inC)),
    ];
  } finally {
    rmSync(folder, { recursive: true });
  }
}
