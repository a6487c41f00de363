import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { l3dpf, ROOT, temporaryFile } from '../../support/command.js';

const GOOD = join(ROOT, 'fixtures/scenarios/third-row.yaml');
const FAILING = '{"steps": [\n{"expect": {\n"errors": 1,\n"registers": {"L3CDERRST1": "0x81"}}}]}';

test('each failure is named by file and line, later files still run, and the exit status is 1', async () => {
  const file = temporaryFile('a.json', FAILING);
  const { status, stdout } = await l3dpf(['run', file, GOOD]);
  expect(stdout.split('\n')).toEqual([
    `FAIL  ${file} (2 checks)`,
    `${file}:3: errors: expected 1, found 0`,
    `${file}:4: L3CDERRST1: expected 0x00000081, found 0x00000080`,
    `ok    ${GOOD}: A third row overtakes (6 checks)`,
    '1 scenario passed, 1 failed',
    '',
  ]);
  expect(status).toBe(1);
});

test('--json gives one value, here for standard input', async () => {
  const { status, stdout } = await l3dpf(['run', '-', '--json', '--verbose'], { input: FAILING });
  const failures = [
    { line: 3, what: 'errors', expected: 1, actual: 0 },
    { line: 4, what: 'L3CDERRST1', expected: '0x00000081', actual: '0x00000080' },
  ];
  const scenario = { file: 'standard input', title: null, passed: false, checks: 2, failures };
  expect([status, JSON.parse(stdout)]).toEqual([1, { passed: false, scenarios: [scenario] }]);
});

test('a bad file exits with 2 before any file runs', async () => {
  const file = temporaryFile('a.yaml', 'sku: gt1\nsteps:\n- provoke: { bank: 2, subbank: 0, row: 0 }');
  const stderr = `l3dpf: ${file}:3: bank 2 is out of range on GT1: use 0 to 1\n`;
  expect(await l3dpf(['run', GOOD, file])).toEqual({ status: 2, stdout: '', stderr });
});

test("the manual's examples pass, and --verbose tells their recoveries", async () => {
  const page = readFileSync(join(ROOT, 'docs/scenarios.md'), 'utf8');
  const files = [...page.matchAll(/```yaml\n(.*?)```/gs)].map(([, text]) => temporaryFile('a.yaml', text));
  const { status, stdout } = await l3dpf(['run', '--verbose', ...files]);
  expect(stdout).toContain('L3B1REG2 = 0x00000C81: spare 0 now serves row 100');
  expect(stdout).toContain('3 scenarios passed, 0 failed');
  expect(status).toBe(0);
});
