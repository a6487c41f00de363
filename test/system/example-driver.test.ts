// Needs python3.
import { spawnSync } from 'node:child_process';
import { chmodSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { MAIN, ROOT, temporaryFile } from '../support/command.js';
import { listeningGpu } from '../support/qtest.js';

const DRIVER = join(ROOT, 'docs/examples/driver.py');
const STORY = 'error in bank 1 sub-bank 2 row 100\nL3B1REG2 = 0x00000C81\nthe row is repaired\n';

/** Runs Python with the built command on its PATH. */
function python(...words: string[]) {
  const command = temporaryFile('l3dpf', `#!/bin/sh\nexec '${process.execPath}' '${MAIN}' "$@"\n`);
  chmodSync(command, 0o755);
  const env = { ...process.env, PATH: `${dirname(command)}:${process.env.PATH}` };
  const { status, stdout, stderr, error } = spawnSync('python3', words, { env, encoding: 'utf8', timeout: 100_000 });
  if (error) throw error;
  return { status, stdout, stderr };
}

const RECOVERED = { status: 0, stdout: `${STORY}violations: none\n`, stderr: '' };

test('the example driver recovers from a stuck bit over standard input', () => {
  expect(python(DRIVER)).toEqual(RECOVERED);
});

test('the example driver recovers from a stuck bit over a socket, and again on the GPU that it left', async () => {
  const { path } = await listeningGpu();
  expect([python(DRIVER, path), python(DRIVER, path)]).toEqual([RECOVERED, RECOVERED]);
});

test.each([
  ['ERROR_VALID | REPORTING)', 'ERROR_VALID)', 'reporting-disabled'],
  ['self.reset()', 'pass', 'no-reset-after-error'],
  ['self.gpu.modify(MISCCPCTL, on=DOP_GATING)', 'pass', 'dop-left-ungated'],
])('with %s changed to %s it is caught: %s', (right, wrong, rule) => {
  const broken = temporaryFile('driver.py', readFileSync(DRIVER, 'utf8').replace(right, wrong));
  expect(python(broken)).toMatchObject({ status: 1, stdout: `${STORY}violations: ${rule}\n` });
});
