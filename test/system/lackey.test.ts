// Replays what a real valgrind writes, and draws the progress bar on a real terminal.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { l3dpfJson, MAIN, ROOT, temporaryFolder } from '../support/command.js';
import { TwoWayLru } from '../support/two-way-lru.js';

test('a trace of a real program gives the counts of a plain two-way LRU cache', async () => {
  const path = join(temporaryFolder(), 'true.lackey');
  execFileSync('valgrind', ['--tool=lackey', '--trace-mem=yes', '-v', `--log-file=${path}`, 'true']);
  const model = new TwoWayLru();
  for (const [, letter, hex, size] of readFileSync(path, 'utf8').matchAll(/^ ?([ILSM]) +(\w+),(\d+)$/gm)) {
    if (letter !== 'S') model.access(BigInt(`0x${hex}`), Number(size), false);
    if (letter === 'S' || letter === 'M') model.access(BigInt(`0x${hex}`), Number(size), true);
  }
  expect(model.counts.accesses).toBeGreaterThan(50_000);
  expect(await l3dpfJson(['replay', path, '--allocation', 'all=2', '--no-hash'])).toMatchObject(model.finish());
});

test('a terminal gets a progress bar over the bytes of the file', () => {
  const trace = join(ROOT, 'fixtures/traces/loop.lackey');
  const screen = execFileSync('script', ['-qec', 'stty cols 120; "$NODE" "$MAIN" replay "$TRACE"', '/dev/null'], {
    env: { ...process.env, SHELL: '/bin/sh', NODE: process.execPath, MAIN, TRACE: trace },
    encoding: 'utf8',
  });
  expect(screen).toContain(`0%  0/${readFileSync(trace).length} bytes`);
  expect(screen).toMatch(/\d+ accesses, /);
});
