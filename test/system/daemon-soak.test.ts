import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { ROOT } from '../support/command.js';

test('a short wall-clock soak, with kills, loses and doubles nothing', async () => {
  const words = ['--import', 'tsx', 'test/soak/daemon.ts', '--duration', '30s'];
  const { stdout } = await promisify(execFile)(process.execPath, words, { cwd: ROOT }).catch((failure) => failure);
  expect(stdout).toMatch(/^[1-9]\d* events acknowledged, [1-9]\d* queries, [1-9]\d* kills/);
  expect(stdout).toContain('No event was lost or doubled.');
});
