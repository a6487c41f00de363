// The history with outside tools: a real terminal from `script`, and the `sqlite3` shell.
import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { MAIN, ROOT } from '../support/command.js';
import { recorded } from '../support/recorded.js';

test.each([
  ['y\n', 0, 0],
  ['YES\n', 0, 0],
  ['n\n', 1, 2],
  ['\n', 1, 2],
  ['\x04', 1, 2],
])('on a terminal forget asks, and the answer %j exits %i with %i events left', (input, status, events) => {
  const { stateDir, fail, sql } = recorded();
  fail(1, 2, 100, 2);
  const env = { ...process.env, L3DPF_STATE_DIR: stateDir, NODE: process.execPath, MAIN };
  const run = spawnSync('script', ['-qec', '"$NODE" "$MAIN" forget -b 1 -s 2 -r 100', '/dev/null'], { input, env });
  expect(String(run.stdout)).toContain('Drop the 2 errors of bank 1 sub-bank 2 row 100 on sim-gt2 for good? [y/N]');
  expect([run.status, sql('SELECT count(*) FROM events')]).toEqual([status, [[events]]]);
});

test("the manual's queries run in the sqlite3 shell", () => {
  const { path, fail } = recorded();
  fail(1, 2, 100, 2);
  const page = readFileSync(join(ROOT, 'docs/queries.md'), 'utf8');
  const answers = [...page.matchAll(/```sql\n(.*?)```/gs)].map(([, input]) =>
    execFileSync('sqlite3', ['-readonly', '-bail', path], { input, encoding: 'utf8' }),
  );
  expect(answers).toEqual(['sim-gt2|1|2|100|2|0\n', '2024-01-01 00|2\n', 'sim-gt2|2024-01-01|2\n']);
});
