import { readdirSync, watch } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { l3dpf, l3dpfJson, launch, temporaryFolder } from '../../support/command.js';

test("the demo tells its story, ends with the grid, and leaves nothing behind or in the user's folder", async () => {
  const [stateDir, TMPDIR] = [temporaryFolder(), temporaryFolder()];
  const { status, stdout, stderr } = await l3dpf(['demo'], { stateDir, env: { TMPDIR } });
  expect([status, stderr]).toEqual([0, '']);
  expect(stdout).toMatch(/L3B1REG2 = 0x00000C81.*found by poll.*in place of row 10.*corrupt = 1.*500x.*l3dpf daemon/s);
  expect([...readdirSync(stateDir), ...readdirSync(TMPDIR)]).toEqual([]);
});

test('--json gives the results, and the status of the one history', async () => {
  const { passed, scenarios, status } = await l3dpfJson(['demo']);
  expect([passed, scenarios.length]).toEqual([true, 5]);
  expect(status).toMatchObject({ health: 'failing', errors: 1 + 1 + 4 + 0 + 2, sparesLeft: 64 - 5 });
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
