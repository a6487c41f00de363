// The shipped units, started by a real systemd in the guest of `l3dpf vm`. One guest serves all, for it is slow to boot.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { launch, ROOT } from '../support/command.js';

const UNITS = '/etc/systemd/system';
const STRANGER = 'setpriv --reuid 54321 --regid 54321 --clear-groups';

/** A shorter wait for the watchdog. */
const FOR_THE_TEST = '[Service]\nWatchdogSec=25\n';
/** As in docs/operation.md. */
const OTHER_FOLDER = '[Service]\nSupplementaryGroups=backup\nReadWritePaths=/var/backups/l3dpf\n';

/** The example, with its backup folder in use, and quick enough to watch. */
const CONFIG = readFileSync(join(ROOT, 'deploy/l3dpf.yaml'), 'utf8')
  .replace('# folder:', 'folder:')
  .replace('30 3 * * *', '*/20 * * * * *')
  .replace('10/24h', '1/24h')
  .replace('# workload: mixed', 'workload: none')
  .concat('  - on: error\n    run: [touch, /var/backups/l3dpf/touched]\n');

async function bootSystemd() {
  const { child, output, ended } = launch(['vm', '--i915', 'error_capture=0', '--timeout', '12m']);
  const died = ended.then(() => Promise.reject(new Error(`the guest ended:\n${output.stdout}${output.stderr}`)));
  died.catch(() => {});
  /** Runs a command in the guest's own shell, and gives what it printed. */
  const guest = async (command: string) => {
    output.stdout = '';
    child.stdin.write(`{ ${command}\n} 2>&1 </dev/null; echo '<end>'\n`);
    while (!output.stdout.endsWith('<end>\n')) await Promise.race([once(child.stdout, 'data'), died]);
    return output.stdout.replace('<end>\n', '').trim();
  };
  const quoted = (text: string) => `'${text.replaceAll("'", "'\\''")}'`;
  const system = (command: string) => guest(`inside sh -c ${quoted(command)}`);
  const journal = (flags = '') => system(`journalctl --no-pager --output cat ${flags}`);
  await guest(`checkout=${quoted(ROOT)} node=${quoted(process.execPath)}; . "$checkout/test/system/systemd-boot.sh"`);
  await system('systemctl is-system-running --wait');
  return {
    ...{ guest, system, journal },
    write: (path: string, text: string) => system(`mkdir -p $(dirname ${path}); printf %s ${quoted(text)} > ${path}`),
    show: (property: string) => system(`systemctl show --value --property ${property} l3dpf`),
    async awaitLine(text: string) {
      await expect.poll(() => journal('--lines 60'), { timeout: 200_000, interval: 3000 }).toContain(text);
    },
  };
}

test('the units serve the simulated GPU and a card, and come back from all but a bad configuration', {
  timeout: 780_000,
}, async () => {
  const { guest, system, journal, write, show, awaitLine } = await bootSystemd();
  await write('/etc/l3dpf.yaml', CONFIG);
  await write(`${UNITS}/l3dpf.service.d/test.conf`, FOR_THE_TEST + OTHER_FOLDER);
  await write(`${UNITS}/holder.socket`, '[Socket]\nListenStream=127.0.0.1:9313\nAccept=yes\n');
  await system(
    `install -d -g backup -m 770 /var/backups/l3dpf; install -m 644 /opt/l3dpf/deploy/l3dpf.service ${UNITS}`,
  );

  // A taken port fails the start, and is tried again.
  expect(await system('systemctl start holder.socket; systemctl enable --now l3dpf')).toContain('l3dpf.service failed');
  await system('systemctl stop holder.socket');
  await awaitLine('Started l3dpf.service');
  expect(await journal('-u l3dpf')).toMatch(/port 9313 is already in use.*sim-gt2 is ok.*Started l3dpf.service/s);
  const pid = await show('MainPID');
  expect(await show('StatusText')).toMatch(/^sim-gt2 is ok/);
  expect(Number(await system(`stat -c %u /proc/${pid}`))).toBeGreaterThan(60_000);

  // Hooks and backups work in the confinement.
  expect(await system('l3dpf --state-dir /var/lib/l3dpf inject -b 1 -s 2 -r 100')).toContain('now serves row 100');
  await awaitLine('l3dpf: 10 parity errors');
  await awaitLine('backup: wrote /var/lib/l3dpf-backups/');
  expect(await system('ls /var/backups/l3dpf')).toBe('touched');
  expect(await journal('-t l3dpf -p warning')).toMatch(/^{.*parity error 1 in bank 1/);

  // A user with no home, no name and no rights can monitor, and finds no token to inject with.
  expect(await system(`${STRANGER} l3dpf status --check --port 9313 -t 60`)).toMatch(
    /^L3DPF WARNING - sim-gt2 is repaired; 1 error, 1 reset; of 64 spares, .* 63 are free \|/,
  );
  expect(await system(`${STRANGER} l3dpf --state-dir /var/lib/l3dpf inject -b 0 -s 0 -r 0`)).toContain('cannot read');
  expect(await journal()).not.toContain('token=');

  // The watchdog is fed, and SIGUSR1 does nothing.
  const fed = await show('WatchdogTimestampMonotonic');
  await system(`kill -USR1 ${pid}`);
  await expect.poll(() => show('WatchdogTimestampMonotonic'), { timeout: 60_000, interval: 2000 }).not.toBe(fed);
  await awaitLine('ignored SIGUSR1');
  expect(await show('MainPID')).toBe(pid);

  // SIGHUP leads to a restart, which reads the configuration again. A bad one ends the restarts.
  await write('/etc/l3dpf.yaml', 'prot: 1\n');
  await system(`kill -HUP ${pid}`);
  await awaitLine('status=2/INVALIDARGUMENT');
  expect(await journal('-t l3dpf')).toMatch(/stopping on SIGHUP.*l3dpf.yaml:1/s);
  expect(await show('SubState')).toBe('failed');

  // The drop-in takes over the state folder, and cures a card under the real i915.
  await write('/etc/l3dpf.yaml', CONFIG.replace('workload: none', ''));
  await system(`install -D -m 644 /opt/l3dpf/deploy/l3dpf-i915.conf ${UNITS}/l3dpf.service.d/i915.conf`);
  expect(await system('systemctl daemon-reload; systemctl start l3dpf')).toBe('');
  expect(await guest('gpu-ctl fault stuck-1 3 4 200 0; gpu-job')).toBe('OK\ncorrupt');
  await awaitLine('bank 3 sub-bank 4 row 200: remapped');
  expect(await guest('gpu-job')).toBe('correct');
  expect(await system('l3dpf --state-dir /var/lib/l3dpf reset')).toContain('reset done');

  // A daemon that hangs is killed and started again.
  await system(`kill -STOP ${await show('MainPID')}`);
  await awaitLine('Watchdog timeout');
  await expect.poll(() => show('SubState'), { timeout: 60_000, interval: 2000 }).toMatch(/^(start|running)$/);
});
