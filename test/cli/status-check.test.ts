import { once } from 'node:events';
import { chmodSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { expect, onTestFinished, test } from 'vitest';
import { makeCard, serveCard } from '../support/card.js';
import { l3dpf, temporaryFile, temporaryFolder } from '../support/command.js';
import { eventually, startDaemon } from '../support/daemon.js';

/** The guidelines' form: a state, text with no bar, and perhaps `label=value[unit]` pairs after one. */
const LINE = /^L3DPF (OK|WARNING|CRITICAL|UNKNOWN) - [^|\n]+(\|( \w+=\d+c?)+)?\n$/;
/** Makes root, too, obey the modes of files. */
const UNPRIVILEGED = process.getuid() === 0 ? ['setpriv', '--bounding-set=-dac_override,-dac_read_search'] : [];

async function check(words, options = {}) {
  const patience = words.includes('-t') ? [] : ['-t', 50];
  const { status, stdout } = await l3dpf(['status', '--check', ...patience, ...words], options);
  expect(stdout).toMatch(LINE);
  expect(stdout.split(' ')[1]).toBe(['OK', 'WARNING', 'CRITICAL', 'UNKNOWN'][status]);
  return stdout;
}

test.each([
  [['--bogus'], "unknown option '--bogus'"],
  [['--chek'], 'Did you mean --check?'],
  [['-t', 0], 'Use a number of seconds'],
  [['--down', 'bad'], 'Allowed choices'],
  [['--state-dir'], 'argument missing'],
  [['--state-dir', ''], 'is empty'],
  [['extra'], 'too many arguments'],
  [['--state-dir', '/no/such|folder\nhere'], 'no history'],
])('%j is UNKNOWN', async (words, cause) => {
  const line = await check(words);
  expect(line).toMatch(/^L3DPF UNKNOWN/);
  expect(line).toContain(cause);
});

test('the user chooses what a dead daemon is, but cannot hide a failing device', async () => {
  const first = await startDaemon();
  const options = { stateDir: first.stateDir };
  await first.stop('SIGKILL');
  expect(await check([], options)).toMatch(/^L3DPF WARNING - sim-gt2 is ok; .*no daemon \| errors=0c/);
  expect(await check(['--down', 'critical'], options)).toMatch(/^L3DPF CRITICAL - .*no daemon/);
  expect(await check(['--down', 'ok'], options)).toMatch(/^L3DPF OK/);
  const second = await startDaemon(options);
  expect(await check(['--down', 'critical'], options)).toMatch(/^L3DPF OK/);
  await second.inject(0, 0, 1);
  await second.inject(0, 0, 1, { spare: 0 });
  await second.stop();
  expect(await check(['--down', 'ok'], options)).toMatch(/^L3DPF CRITICAL - sim-gt2 is failing/);
});

test('-t ends the wait for a stuck daemon and for a locked history', async () => {
  const daemon = await startDaemon();
  daemon.child.kill('SIGSTOP');
  expect(await check(['-t', 0.5, '-p', new URL(daemon.url).port])).toMatch(/^L3DPF WARNING - .*silent for 0.5 s/);
  await daemon.stop('SIGKILL');
  const other = new Sqlite(join(daemon.stateDir, 'history.db'));
  onTestFinished(() => void other.close());
  other.exec('PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE');
  expect(await check(['-t', 0.5], { stateDir: daemon.stateDir })).toMatch(/^L3DPF UNKNOWN - .*not be read in time/);
});

test('a backup or a hook that fails is a warning until it works again', async () => {
  const blocker = temporaryFile('switch', 'exit 3');
  const folder = join(temporaryFile('file', ''), 'backups');
  const hooks = [{ on: 'error', run: ['sh', '-c', 'echo secret >&2; . "$0"', blocker] }];
  const daemon = await startDaemon({ config: { hooks } });
  const options = { stateDir: daemon.stateDir };
  const provoke = async (row, warnings) => {
    await daemon.inject(0, 0, row);
    await daemon.json('ack');
    await eventually(async () => (await daemon.get('status')).warnings.length === warnings);
    return check([], options);
  };
  expect(await provoke(1, 1)).toMatch(/^L3DPF WARNING - sim-gt2 is repaired; the error hook sh failed: exit status 3;/);
  writeFileSync(blocker, 'exit 0');
  expect(await provoke(2, 0)).toMatch(/^L3DPF OK/);
  await daemon.stop();

  const backingUp = await startDaemon({
    ...options,
    config: { schedules: { backup: { cron: '* * * * * *', folder } } },
  });
  await eventually(async () => (await backingUp.get('status')).warnings.length > 0);
  expect(await check([], options)).toMatch(/^L3DPF WARNING - .*the last backup failed/);
});

test('a user who may not read the token, or even the folder, can check and cannot inject', async () => {
  const daemon = await startDaemon();
  const { stateDir, token, url } = daemon;
  const options = { stateDir, wrapper: UNPRIVILEGED };
  chmodSync(join(stateDir, 'daemon.json'), 0);
  expect(await check([], options)).toMatch(/^L3DPF OK - sim-gt2 is ok/);
  expect(await l3dpf(['inject', '-b', 0, '-s', 0, '-r', 0], options)).toMatchObject({ status: 1 });
  expect(readFileSync(join(stateDir, 'monitor.json'), 'utf8')).not.toContain(token);
  expect(await (await fetch(`${url}/statusz`)).text()).not.toContain(token);

  await daemon.inject(0, 0, 1);
  const closed = { stateDir: join(temporaryFolder(), 'state'), wrapper: UNPRIVILEGED };
  chmodSync(join(closed.stateDir, '..'), 0o600);
  expect(await check([], closed)).toMatch(/^L3DPF UNKNOWN - .*--port/);
  const byPort = ['--port', new URL(url).port, '--down', 'critical'];
  expect(await check(byPort, closed)).toMatch(/^L3DPF WARNING - sim-gt2 is repaired.* errors=1c resets=1c/);
  await daemon.stop('SIGKILL');
  expect(await check(byPort, closed)).toMatch(/^L3DPF CRITICAL - no daemon/);
  expect(await check([], options)).toMatch(/^L3DPF WARNING - .*no daemon/);
});

test('a dry run is not called repaired even when it is over, and with no daemon no remap is vouched for', async () => {
  const card = makeCard();
  const daemon = await serveCard(card, { flags: ['--uevents', '-', '--dry-run'] });
  const options = { stateDir: daemon.stateDir };
  await daemon.fail(100);
  await daemon.json('ack');
  expect(await check([], options)).toMatch(/^L3DPF CRITICAL - \S+ is failing; the remaps are not applied/);
  await daemon.stop();
  expect(await check(['--down', 'ok'], options)).toMatch(
    /^L3DPF CRITICAL - \S+ is failing; the remaps are not applied/,
  );
  expect(await daemon.json('devices')).toMatchObject([{ health: 'failing' }]);
  await (await serveCard(card, options)).stop();
  expect(await check([], options)).toMatch(/^L3DPF WARNING - .*no daemon, so the remaps may not be applied/);
});

test('another program on the port is not taken for the daemon', async () => {
  const server = createServer((_, response) => response.end('<html>')).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  expect(await check(['-p', server.address().port])).toMatch(/^L3DPF WARNING - .*another program answers/);
});
