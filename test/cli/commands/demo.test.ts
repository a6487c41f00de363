import { readdirSync, watch } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { l3dpf, l3dpfJson, launch, temporaryFolder } from '../../support/command.js';

test("the demo tells its story, ends with the grid, and leaves nothing behind or in the user's folder", async () => {
  const [stateDir, TMPDIR] = [temporaryFolder(), temporaryFolder()];
  const { status, stdout, stderr } = await l3dpf(['demo'], { stateDir, env: { TMPDIR } });
  expect([status, stderr]).toEqual([0, '']);
  expect(stdout).toMatch(/L3B1REG2 = 0x00000C81.*to run again.*in place of row 100.*exhausted.*300 100.*l3dpf daemon/s);
  expect(stdout.split('\n').length).toBeLessThan(60);
  expect([...readdirSync(stateDir), ...readdirSync(TMPDIR)]).toEqual([]);
});

test('--json gives the results, and the status of the one history', async () => {
  const { passed, scenarios, status } = await l3dpfJson(['demo']);
  expect([passed, scenarios.length]).toEqual([true, 1]);
  expect(status).toMatchObject({ health: 'failing', errors: 2 + 2 + 2, sparesLeft: 64 - 2 });
});

test('an interrupted demo still removes its folder', async () => {
  const TMPDIR = temporaryFolder();
  const { child, ended } = launch(['demo'], { env: { TMPDIR } });
  const watcher = watch(TMPDIR).once('change', () => child.kill('SIGINT'));
  await ended;
  watcher.close();
  expect([child.killed, readdirSync(TMPDIR)]).toEqual([true, []]);
});

test('a temporary folder that cannot be made is named, with the remedy', async () => {
  const { status, stderr } = await l3dpf(['demo'], { env: { TMPDIR: join(temporaryFolder(), 'missing') } });
  expect(stderr).toMatch(/^l3dpf: cannot make a folder in .*missing \(ENOENT\): set TMPDIR to a writable folder\n$/);
  expect(status).toBe(2);
});
