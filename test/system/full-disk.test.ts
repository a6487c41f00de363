import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { eventually, startDaemon } from '../support/daemon.js';

/** The kernel then fails every write to a file, as it would on a full disk. */
function limitFiles(daemon, bytes) {
  execFileSync('prlimit', ['--pid', String(daemon.child.pid), `--fsize=${bytes}:`]);
}

test('while writes fail the GPU is still repaired, and events and defects are stored when they work again', async () => {
  const daemon = await startDaemon();
  await daemon.inject(0, 0, 1);
  limitFiles(daemon, 0);
  expect(await daemon.inject(1, 2, 100, { kind: 'stuck-1' })).toMatchObject({ detected: true, event: null });
  await daemon.inject(1, 2, 200);
  expect((await daemon.get('registers/L3B1REG2')).value).toBe((200 << 21) | (1 << 16) | (100 << 5) | 1);
  const status = await daemon.json('status');
  expect(status).toMatchObject({ health: 'failing', errors: 1, pending: 2 });
  expect(status.reasons.join()).toMatch(/history cannot be written.*2 errors waiting/);

  limitFiles(daemon, 'unlimited');
  await eventually(async () => (await daemon.get('status')).health === 'repaired');
  await daemon.stop('SIGKILL');
  const again = await startDaemon({ stateDir: daemon.stateDir });
  expect((await again.get('events')).map(({ row }) => row)).toEqual([200, 100, 1]);
  expect(await again.get('faults')).toMatchObject([{ kind: 'stuck-1', row: 100 }]);
  expect((await again.run('check')).status).toBe(0);
});

test('a daemon that must stop with errors unstored says so, and fails', async () => {
  const daemon = await startDaemon();
  limitFiles(daemon, 0);
  await daemon.inject(0, 0, 1);
  expect(await daemon.stop()).toBe(1);
  expect(daemon.output.stderr).toContain('l3dpf: 1 error could not be stored');
});
