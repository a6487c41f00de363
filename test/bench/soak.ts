// The soak command as a whole process: its speed against release 0.2.0, its gain from a second worker, and its growth.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { grouped } from '../../dist/text/numbers.js';
import { MAIN, measureCommand } from './usage.js';

const ROOT = fileURLToPath(new URL('../../', import.meta.url));
const RELEASE = '3f8a5b8';
const FLEET_FAULTS = 10_000;
const DEVICE_FAULTS = 2_000;
const ROUNDS = 2;

type Run = ReturnType<typeof measure>;

function measure(faults: number, jobs: number, more: string[] = [], main = MAIN) {
  const words = ['soak', '--json', '--faults', `${faults}`, '--jobs', `${jobs}`, ...more];
  const usage = measureCommand(words, 'pipe', main);
  const { errors, jobs: outcomes } = JSON.parse(usage.stdout).tally;
  return { ...usage, faults, errors, jobs: Object.values<number>(outcomes).reduce((sum, count) => sum + count) };
}

/** The contestants take turns and the best of each counts, so that a slow spell of the machine favours none. */
function race(...contestants: (() => Run)[]) {
  const rounds = Array.from({ length: ROUNDS }, () => contestants.map((run) => run()));
  return contestants.map((_, side) => rounds.map((round) => round[side]).sort((a, b) => a.seconds - b.seconds)[0]);
}

/** Builds the release from this repository's own history, and gives its command. */
function buildRelease(folder: string) {
  const archive = join(folder, 'release.tar');
  execFileSync('git', ['archive', '--output', archive, RELEASE], { cwd: ROOT });
  execFileSync('tar', ['-xf', archive], { cwd: folder });
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'));
  execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', '--noCheck'], { cwd: folder });
  return join(folder, 'dist/cli/main.js');
}

function againstRelease(ours: Run, released: Run) {
  const times = (key: 'seconds' | 'cpuSeconds') => (released[key] / ours[key]).toFixed(2);
  const errors = `${grouped(ours.errors)} latched errors against ${grouped(released.errors)}`;
  const gain = `${times('seconds')} times as fast as ${RELEASE}, and ${times('cpuSeconds')} times by CPU time`;
  return `${grouped(ours.faults)} faults on one worker: ${gain} (${errors})`;
}

function scaling(one: Run, two: Run) {
  const cores = (one.cpuSeconds / one.seconds).toFixed(2);
  const gain = `two workers are ${(one.seconds / two.seconds).toFixed(2)} times as fast`;
  return `${grouped(one.faults)} faults: one worker takes ${one.seconds.toFixed(1)} s on ${cores} cores; ${gain}`;
}

function growth(name: string, small: Run, large: Run) {
  const errors = `${(large.errors / small.errors).toFixed(1)} times the errors`;
  const time = `${(large.seconds / small.seconds).toFixed(1)} times the time`;
  const each = (count: (run: Run) => number) =>
    [small, large].map((run) => grouped((1e6 * run.seconds) / count(run))).join(' to ');
  const costs = `${each((run) => run.errors)} µs an error, ${each((run) => run.errors + run.jobs)} µs an error or job`;
  const sizes = `${grouped(small.megabytes)} to ${grouped(large.megabytes)} MB at the peak`;
  return `${name}, ${grouped(small.faults)} to ${grouped(large.faults)} faults: ${errors}, ${time} (${costs}), ${sizes}`;
}

export async function benchSoak(): Promise<string[]> {
  const folder = mkdtempSync(join(tmpdir(), 'l3dpf-release-'));
  try {
    const release = buildRelease(folder);
    const [small, pair, released] = race(
      () => measure(FLEET_FAULTS, 1),
      () => measure(FLEET_FAULTS, 2),
      () => measure(FLEET_FAULTS, 1, [], release),
    );
    const [large, largePair] = [1, 2].map((jobs) => measure(10 * FLEET_FAULTS, jobs));
    const [short, long] = [1, 10].map((times) => measure(times * DEVICE_FAULTS, 1, ['--devices', '1']));
    const rates = [large.seconds, large.cpuSeconds].map((seconds) => grouped(large.faults / seconds));
    return [
      `one worker, all checkers on: ${rates[0]} faults a second, ${rates[1]} for each second of CPU time`,
      againstRelease(small, released),
      scaling(small, pair),
      scaling(large, largePair),
      growth('fleet', small, large),
      growth('one device', short, long),
    ];
  } finally {
    rmSync(folder, { recursive: true });
  }
}
