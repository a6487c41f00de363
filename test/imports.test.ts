import { spawnSync } from 'node:child_process';
import { copyFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, temporaryFolder } from './support/command.js';

function lint(name: string, source: string) {
  const cwd = temporaryFolder();
  mkdirSync(join(cwd, 'src/web/components'), { recursive: true });
  copyFileSync(join(ROOT, 'biome.json'), join(cwd, 'biome.json'));
  writeFileSync(join(cwd, 'src/web', name), source);
  const words = ['lint', '--vcs-enabled=false', '--colors=off', 'src'];
  const { status, stderr } = spawnSync(join(ROOT, 'node_modules/.bin/biome'), words, { cwd, encoding: 'utf8' });
  return { status, stderr };
}

test.each([
  ['a.ts', "import { ROWS } from '../spec/geometry.js';\nexport const rows = ROWS;"],
  ['a.ts', "export * from '../daemon/api/answers.js';"],
  ['components/a.tsx', "export const rows = await import('../../history/rows.js');"],
])('the linter refuses code from another folder in web/%s: %s', (name, source) => {
  expect(lint(name, source)).toEqual({ status: 1, stderr: expect.stringContaining('web/ may import only types') });
});

test('the linter lets types in through the declaration file', () => {
  expect(lint('answers.d.ts', "export type { Fault } from '../spec/faults.js';").status).toBe(0);
});
