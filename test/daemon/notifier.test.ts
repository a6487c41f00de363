import { chmodSync, existsSync, readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { expect, test } from 'vitest';
import { temporaryFile } from '../support/command.js';
import { eventually, startDaemon } from '../support/daemon.js';

/** A stand-in for systemd-notify. The real one, under a real systemd, is in the system tests. */
function manager(script = 'echo "$NOTIFY_SOCKET $*" >> "$0.log"') {
  const program = temporaryFile('systemd-notify', `#!/bin/sh\n${script}\n`);
  chmodSync(program, 0o755);
  const env = { PATH: `${dirname(program)}:${process.env.PATH}`, NOTIFY_SOCKET: `${program}.socket` };
  const notices = () => (existsSync(`${program}.log`) ? readFileSync(`${program}.log`, 'utf8') : '');
  return { env, notices };
}

test('the daemon says that it is ready, feeds the watchdog, and keeps the socket from its hooks', async () => {
  const { env, notices } = manager();
  const hooks = [{ on: 'error', run: ['sh', '-c', 'echo "[$NOTIFY_SOCKET$WATCHDOG_USEC]" >&2; exit 1'] }];
  const daemon = await startDaemon({ env: { ...env, WATCHDOG_USEC: '600000' }, config: { hooks } });
  await eventually(() => notices().includes(`${env.NOTIFY_SOCKET} READY=1 STATUS=sim-gt2 is ok`));
  await daemon.inject(0, 0, 0);
  await eventually(() => notices().includes('WATCHDOG=1 STATUS=sim-gt2 is repaired, with 1 error'));
  expect((await eventually(() => daemon.log().find(({ hook }) => hook))).msg).toContain('[]');
  expect(await daemon.stop()).toBe(0);
});

test('a notice that cannot be sent is logged, and the daemon serves on', async () => {
  const daemon = await startDaemon({ env: manager('exit 1').env });
  await eventually(() => daemon.output.stderr.includes('cannot send READY=1 through systemd-notify: exit status 1'));
  expect((await daemon.inject(0, 0, 0)).detected).toBe(true);
});
