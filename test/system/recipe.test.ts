// Needs a C compiler.
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { Pool } from '../../dist/soak/pool.js';
import { verify } from '../../dist/soak/verify/verify.js';
import { l3dpf, l3dpfJson } from '../support/command.js';
import { compileRecipe, MISTAKES, SOURCE } from './recipe-mistakes.js';

const folder = mkdtempSync(join(tmpdir(), 'l3dpf-recipe-'));
const program = compileRecipe(folder);
// One pool for all the mistakes, since starting the command would take longer than catching most of them.
const pool = new Pool(1);

afterAll(async () => {
  await pool.close();
  rmSync(folder, { recursive: true });
});

test('the recipe passes verify, in every situation and with no advice', async () => {
  const { passed, situations, advice } = await l3dpfJson(['verify', '--driver-command', program]);
  expect([passed, advice, situations.filter(({ result }) => result !== 'passed')]).toEqual([true, {}, []]);
}, 600_000);

test('the recipe passes a hostile soak', async () => {
  const { violations, tally } = await l3dpfJson([
    'soak',
    '--faults',
    500,
    '--profile',
    'hostile',
    '--driver-command',
    program,
  ]);
  expect([violations, tally.advice]).toEqual([[], undefined]);
  expect(tally.mishaps.stalls).toBeGreaterThan(50);
}, 600_000);

test.each([
  ['verify', ['--situation', 'error-at-job-end']],
  ['soak', ['--faults', 100]],
])(
  '%s shows its advice to a driver that leaves out the workaround, and passes it',
  async (command, words) => {
    const { status, stdout } = await l3dpf([
      command,
      ...words,
      '--driver-command',
      `${program} leaves-out-the-workaround`,
    ]);
    expect([status, stdout]).toEqual([0, expect.stringMatching(/^Advice.*\n {2}workaround-missing \(/m)]);
  },
  600_000,
);

test('every mistake in the source is tried', () => {
  const marked = [...readFileSync(SOURCE, 'utf8').matchAll(/WRONG\("(.*?)"\)/g)].map(([, name]) => name);
  expect(new Set(marked)).toEqual(new Set([...Object.keys(MISTAKES), 'leaves-out-the-workaround']));
});

test.each(Object.entries(MISTAKES))(
  'verify catches a driver that %s',
  async (mistake, [situation, rule]) => {
    const driver = { driver: 'outside', driverCommand: `${program} ${mistake}` };
    const plan = { driver, driverTimeoutMs: 60_000, failFast: true };
    const { failures } = await verify(pool, plan, { depth: 1, situations: [situation] });
    expect(failures.map(({ violation }) => violation.rule)).toEqual([rule]);
  },
  600_000,
);
