// Long imports and exports on a terminal, which `script` provides, and without one.
import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { MAIN, temporaryFile, temporaryFolder } from '../support/command.js';

const EVENTS = 25_000;
const LINES = Array.from(
  { length: EVENTS },
  (_, ms) => `${new Date(Date.UTC(2026, 2, 3) + ms).toISOString()},1,2,100\n`,
);
const CSV = `time,bank,subbank,row\n${LINES.join('')}`;

test('a long import and export show their progress on a terminal, and only there', () => {
  const env = { ...process.env, NODE: process.execPath, MAIN, FILE: temporaryFile('events.csv', CSV) };
  const both = '"$NODE" "$MAIN" import "$FILE" >/dev/null && "$NODE" "$MAIN" history --csv >/dev/null';
  const run = (program: string, words: string[]) =>
    spawnSync(program, words, { env: { ...env, L3DPF_STATE_DIR: temporaryFolder() }, encoding: 'utf8' });
  const { stdout } = run('script', ['-qec', both, '/dev/null']);
  for (const total of [`${CSV.length} bytes read`, `${EVENTS} errors`, `${EVENTS} events`])
    expect(stdout).toContain(`/${total}`);
  expect(run('sh', ['-c', both])).toMatchObject({ status: 0, stdout: '', stderr: '' });
});
