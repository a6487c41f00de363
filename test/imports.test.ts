import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, relative } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { ROOT } from './support/command.js';

const REFUSED = [
  ['web/a.ts', 'spec/target.ts', "import { TARGET } from '%';\nexport const copy = TARGET;"],
  ['web/b.ts', 'daemon/api/target.ts'],
  ['web/components/a.tsx', 'history/target.ts', "export const rows = await import('%');"],
  ['text/a.ts', 'spec/target.ts'],
  ['gpu/cache/a.ts', 'history/target.ts'],
  ['repair/a.ts', 'driver/mmio/target.ts'],
  ['driver/mmio/a.ts', 'gpu/target.ts', "export type { TARGET } from '%';"],
  ['machine/a.ts', 'soak/target.ts'],
  ['ports/qemu/a.ts', 'machine/target.ts'],
  ['replay/a.ts', 'history/target.ts'],
  ['daemon/a.ts', 'soak/target.ts'],
  ['cli/a.ts', 'web/target.ts'],
  ['cli/b.ts', 'index.ts'],
];
const ALLOWED = [
  ['web/answers.d.ts', 'spec/target.ts', "export type { TARGET } from '%';"],
  ['ports/qemu/b.ts', 'machine/workloads/target.ts'],
];
const CIRCLE = [
  ['daemon/c.ts', 'daemon/d.ts', "import type { D } from '%';\nexport type C = D[];"],
  ['daemon/d.ts', 'daemon/c.ts', "import type { C } from '%';\nexport type D = { c: C };"],
];

let status: number | null;
let report: string;

beforeAll(() => {
  const cwd = mkdtempSync(join(tmpdir(), 'l3dpf-test-'));
  const write = (name: string, source: string) => {
    mkdirSync(dirname(join(cwd, 'src', name)), { recursive: true });
    writeFileSync(join(cwd, 'src', name), source);
  };
  const imports = [...REFUSED, ...ALLOWED, ...CIRCLE];
  for (const [, to] of imports) write(to, 'export const TARGET = 1;');
  for (const [from, to, source = "export * from '%';"] of imports) {
    write(from, source.replace('%', `./${relative(dirname(from), to).replace(/ts$/, 'js')}`));
  }
  const words = ['--config', join(ROOT, '.dependency-cruiser.mjs'), 'src'];
  const env = { ...process.env, NO_COLOR: '1', FORCE_COLOR: '0' };
  const run = spawnSync(join(ROOT, 'node_modules/.bin/depcruise'), words, { cwd, env, encoding: 'utf8' });
  ({ status, stdout: report } = run);
  rmSync(cwd, { recursive: true });
});

test.each(REFUSED)('the linter refuses an import in %s from %s', (from, to) => {
  expect(status).toBeGreaterThan(0);
  expect(report).toContain(`error imports-of-${from.split('/')[0]}: src/${from} → src/${to}`);
});

test.each(ALLOWED)('the linter lets %s import %s', (from) => {
  expect(report).toContain('error');
  expect(report).not.toContain(from);
});

test('the linter refuses a circle of imports, even of types', () => {
  expect(report).toContain('error no-circles: src/daemon/c.ts');
});
