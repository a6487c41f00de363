// The files were written by l3dpf 0.1.0: `soak --faults 40 --devices 2 --driver forgets-remap`, whole and in shards.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { l3dpf, ROOT, temporaryFolder } from '../support/command.js';

const [one, two, whole] = ['shard-1', 'shard-2', 'whole'].map((name) =>
  join(ROOT, `fixtures/releases/0.1.0/soak/${name}.json`),
);

test.each([
  ['shards', [two, one]],
  ['a whole result', [whole]],
])('%s of 0.1.0 merge to what that release gave', async (_, files) => {
  const { status, stdout } = await l3dpf(['soak', 'merge', ...files, '--json']);
  expect([status, JSON.parse(stdout)]).toEqual([1, JSON.parse(readFileSync(whole, 'utf8'))]);
});

test('they are printed with no figure that they lack', async () => {
  const { stdout } = await l3dpf(['soak', 'merge', one, two]);
  expect(stdout).toContain('Violation of not-top-two');
  expect(stdout).not.toMatch(/undefined|NaN|False alarm/);
});

test('a shard of 0.1.0 is not mixed with one of this release, which draws other faults', async () => {
  const ours = join(temporaryFolder(), 'ours.json');
  await l3dpf(['soak', '--faults', 40, '--devices', 2, '--driver', 'forgets-remap', '--shard', '2/2', '--out', ours]);
  expect(await l3dpf(['soak', 'merge', one, ours])).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/differ in/),
  });
});

test("a result of 0.2.0, whose digest covered the driver's command, merges to what that release gave", async () => {
  const file = join(ROOT, 'fixtures/releases/0.2.0/soak/outside.json');
  const { stdout } = await l3dpf(['soak', 'merge', file, '--json']);
  expect(JSON.parse(stdout)).toEqual(JSON.parse(readFileSync(file, 'utf8')));
});
