// The whole `l3dpf replay` process, against Dinero IV and a tags-only LRU cache on the same traces.
import { spawnSync } from 'node:child_process';
import { appendFileSync, closeSync, mkdtempSync, openSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Random } from '../../dist/gpu/random.js';
import { grouped } from '../../dist/text/numbers.js';
import { MAIN, PLAIN_ENV } from './usage.js';

const BASELINE = fileURLToPath(new URL('tags-only-lru.mjs', import.meta.url));
const ACCESSES = 10_000_000;
const ACCESSES_A_WRITE = 100_000;
const WRITE_SHARE = 0.3;
const FOOTPRINTS = { '256 KB': 256 * 1024, '4 MB': 4 * 1024 * 1024 };
const ROUNDS = 5;

function writeTrace(path: string, footprint: number) {
  const random = new Random(footprint);
  const line = () => `${random.chance(WRITE_SHARE) ? 'w' : 'r'} ${(4 * random.below(footprint / 4)).toString(16)} 4\n`;
  for (let written = 0; written < ACCESSES; written += ACCESSES_A_WRITE) {
    appendFileSync(path, Array.from({ length: ACCESSES_A_WRITE }, line).join(''));
  }
}

function run(program: string, words: string[], input: number | 'ignore' = 'ignore') {
  const { error, status, stdout } = spawnSync(program, words, {
    stdio: [input, 'pipe', 'inherit'],
    encoding: 'utf8',
    env: PLAIN_ENV,
  });
  if (status !== 0) throw error ?? new Error(`${program} ${words.join(' ')} exited with ${status}`);
  return stdout;
}

// Each of these gives the misses.

function replay(trace: string, ...flags: string[]): number {
  return JSON.parse(run(process.execPath, [MAIN, 'replay', trace, '--json', ...flags])).misses;
}

function baseline(trace: string) {
  return Number(run(process.execPath, [BASELINE, trace]));
}

function dinero(trace: string, size = '512k', ways = 64) {
  const input = openSync(trace, 'r');
  try {
    const flags = `-l1-usize ${size} -l1-ubsize 64 -l1-uassoc ${ways} -l1-urepl l -informat D`;
    return Number(/Demand Misses\s+(\d+)/.exec(run('dineroIV', flags.split(' '), input))?.[1]);
  } finally {
    closeSync(input);
  }
}

/** The programs take turns, so that a change in the machine's speed reaches all of them. */
function race(trace: string, programs: Record<string, (trace: string) => number>) {
  const results = Object.keys(programs).map((name) => ({ name, seconds: Number.POSITIVE_INFINITY, misses: 0 }));
  for (let round = 0; round < ROUNDS; round++) {
    for (const result of results) {
      const began = performance.now();
      result.misses = programs[result.name](trace);
      result.seconds = Math.min(result.seconds, (performance.now() - began) / 1000);
    }
  }
  return results;
}

/** Only with two ways is our replacement true LRU, so only there must the counts be equal. */
function checkAgainstDinero(trace: string) {
  const [ours, theirs] = [replay(trace, '--allocation', 'all=2', '--no-hash'), dinero(trace, '16k', 2)];
  if (ours !== theirs) throw new Error(`with two ways, replay has ${ours} misses and Dinero IV has ${theirs}`);
  return `    with two ways, replay and Dinero IV both have ${grouped(ours)} misses`;
}

function benchTrace(trace: string, hasDinero: boolean) {
  const results = race(trace, {
    'l3dpf replay': replay,
    'tags-only LRU': baseline,
    ...(hasDinero && { 'Dinero IV': dinero }),
  });
  const [ours] = results;
  const lines = results.map(({ name, seconds, misses }) => {
    const figures = `    ${name.padEnd(14)}${seconds.toFixed(2)} s${grouped(misses).padStart(12)} misses`;
    return name === ours.name ? figures : `${figures}  replay is ${(seconds / ours.seconds).toFixed(2)} times as fast`;
  });
  return hasDinero ? [...lines, checkAgainstDinero(trace)] : lines;
}

export async function benchReplay(): Promise<string[]> {
  const hasDinero = !spawnSync('dineroIV', ['-help']).error;
  const lines = [
    `Replay: ${grouped(ACCESSES)} accesses, ${100 * WRITE_SHARE}% writes, whole process, best of ${ROUNDS}`,
  ];
  if (!hasDinero) lines.push('  dineroIV is not on the PATH, so the only baseline is our own tags-only LRU');
  const folder = mkdtempSync(join(tmpdir(), 'l3dpf-bench-'));
  try {
    for (const [name, footprint] of Object.entries(FOOTPRINTS)) {
      const trace = join(folder, `${footprint}.din`);
      writeTrace(trace, footprint);
      lines.push(`  uniform over ${name}`, ...benchTrace(trace, hasDinero));
    }
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
  return lines;
}
