import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { l3dpf, l3dpfJson, temporaryFolder } from '../support/command.js';

test('the reference driver passes, and reaches every situation', async () => {
  const { passed, cases, violations, situations } = await l3dpfJson(['verify']);
  expect([passed, violations]).toEqual([true, []]);
  expect(situations.filter((one) => one.cases === 0 || one.result !== 'passed')).toEqual([]);
  expect(situations.reduce((sum, { tried }) => sum + tried, 0)).toBe(cases);
  expect(cases).toBeGreaterThan(3000);
}, 600_000);

test('the report says what was reached and what was not tried, the same on any number of threads', async () => {
  const words = ['verify', '--driver', 'retiring', '--situation', 'error-in-spare', 'killed-job', '--jobs'];
  const [one, three] = [await l3dpf([...words, 1]), await l3dpf([...words, 3])];
  expect([one.status, three]).toEqual([0, one]);
  expect(one.stdout).toMatch(/^killed-job +edge +6 +6 +passed$/m);
  expect(one.stdout).toMatch(/Not tried:\n {2}the \d+ situations that --situation does not name\n {2}two disturbances/);
  expect(one.stdout).toMatch(/Passed: no rule was broken\n$/);
});

test('a wrong driver fails at once, with JUnit and a small case that the right driver passes', async () => {
  const [repro, junit] = ['case.yaml', 'junit.xml'].map((name) => join(temporaryFolder(), name));
  const words = ['verify', '--driver', 'never-polls', '--fail-fast', '--repro', repro, '--junit', junit, '--json'];
  const { status, stdout } = await l3dpf(words);
  const report = JSON.parse(stdout);
  expect([status, report.passed, report.partial, report.repro.faults]).toEqual([1, false, true, 1]);
  expect(report.violations).toMatchObject([{ rule: 'spoiled-job-accepted', accesses: expect.any(Array) }]);
  expect(report.situations.filter(({ result }) => result === 'passed')).toEqual([]);
  expect(readFileSync(junit, 'utf8').match(/<failure .*type="spoiled-job-accepted"/g)).toHaveLength(1);
  expect((await l3dpf(['soak', 'replay', repro])).status).toBe(1);
  expect((await l3dpf(['soak', 'replay', repro, '--driver', 'reference'])).status).toBe(0);
});

test("a violation's command gives the same violation", async () => {
  const failed = await l3dpf(['verify', '--driver', 'recounts-restored', '--fail-fast', '--json']);
  const [violation] = JSON.parse(failed.stdout).violations;
  const repro = join(temporaryFolder(), 'case.yaml');
  const again = await l3dpf([...violation.reproduce.split(' ').slice(1, -1), repro, '--json']);
  expect([JSON.parse(again.stdout).violations[0], existsSync(repro)]).toEqual([violation, true]);
});

test.each([
  [['--depth', 3], /Use 1 to 2/],
  [['--situation', 'takover'], /unknown situation "takover".*takeover/],
  [['--driver', 'none'], /gets no verdict/],
  [['--driver-command', './no-such-driver'], /could not be started/],
  [['--junit', '/no/such/folder/junit.xml'], /cannot write/],
])('%j is refused', async (words, message) => {
  expect(await l3dpf(['verify', ...words])).toMatchObject({ status: 2, stderr: expect.stringMatching(message) });
});
