import { spawnSync } from 'node:child_process';
import { copyFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, temporaryFolder } from './support/command.js';

function lint(files: Record<string, string>) {
  const cwd = temporaryFolder();
  copyFileSync(join(ROOT, 'biome.json'), join(cwd, 'biome.json'));
  for (const [name, source] of Object.entries(files)) {
    mkdirSync(dirname(join(cwd, 'src', name)), { recursive: true });
    writeFileSync(join(cwd, 'src', name), source);
  }
  const words = ['lint', '--vcs-enabled=false', '--colors=off', 'src'];
  const { status, stderr } = spawnSync(join(ROOT, 'node_modules/.bin/biome'), words, { cwd, encoding: 'utf8' });
  return { status, stderr };
}

test.each([
  ['a.ts', "import { ROWS } from '../spec/geometry.js';\nexport const rows = ROWS;"],
  ['a.ts', "export * from '../daemon/api/answers.js';"],
  ['components/a.tsx', "export const rows = await import('../../history/rows.js');"],
])('the linter refuses code from another folder in web/%s: %s', (name, source) => {
  expect(lint({ [`web/${name}`]: source })).toEqual({
    status: 1,
    stderr: expect.stringContaining('web/ may import only types'),
  });
});

test('the linter lets types in through the declaration file', () => {
  expect(lint({ 'web/answers.d.ts': "export type { Fault } from '../spec/faults.js';" }).status).toBe(0);
});

test.each([
  ['text/a.ts', '../spec/geometry.js'],
  ['gpu/cache/a.ts', '../../history/rows.js'],
  ['repair/a.ts', '../driver/mmio/driver.js'],
  ['driver/mmio/a.ts', '../../gpu/gpu.js'],
  ['machine/a.ts', '../soak/bus.js'],
  ['ports/qemu/a.ts', '../../machine/machine.js'],
  ['replay/a.ts', '../history/rows.js'],
  ['daemon/a.ts', '../soak/bus.js'],
  ['cli/a.ts', '../web/api.js'],
])('the linter refuses an import in %s from %s', (name, from) => {
  expect(lint({ [name]: `export * from '${from}';` })).toEqual({
    status: 1,
    stderr: expect.stringContaining(`${name.split('/')[0]}/ may import`),
  });
});

test('the linter lets a port use the workloads', () => {
  expect(lint({ 'ports/qemu/a.ts': "export * from '../../machine/workloads/kernels.js';" }).status).toBe(0);
});

test('the linter refuses a circle of imports, even of types', () => {
  const files = {
    'daemon/a.ts': "import type { B } from './b.js';\nexport type A = B[];",
    'daemon/b.ts': "import type { A } from './a.js';\nexport type B = { a: A };",
  };
  expect(lint(files)).toEqual({ status: 1, stderr: expect.stringContaining('noImportCycles') });
});
