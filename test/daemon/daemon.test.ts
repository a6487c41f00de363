import { once } from 'node:events';
import { chmodSync, existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { expect, onTestFinished, test } from 'vitest';
import { l3dpf, temporaryFile, temporaryFolder } from '../support/command.js';
import { eventually, startDaemon } from '../support/daemon.js';

const STUCK = ['inject', '-b', 1, '-s', 2, '-r', 100, '--kind', 'stuck-1'];

test('under its default workload, a stuck bit costs one event and one reset, and stays cured past kill -9', async () => {
  const first = await startDaemon({ flags: [] });
  const story = (await first.run(...STUCK)).stdout;
  expect(story).toMatch(/L3CDERRST1 = 0x00192A80.*count is 1.*render engine reset.*L3B1REG2 = 0x00000C81/s);
  expect(await first.json(...STUCK)).toMatchObject({ detected: false });
  await first.stop('SIGKILL');

  const second = await startDaemon({ flags: [], stateDir: first.stateDir });
  await eventually(async () => (await second.get('status')).jobs.correct >= 2);
  expect(await second.json('status')).toMatchObject({ health: 'repaired', errors: 1, resets: 1, jobs: { corrupt: 0 } });
  expect(await second.json('reg', 'read', 'l3b1reg2')).toMatchObject({ offset: 0xb098, value: 0xc81 });
  expect(await second.json('faults')).toEqual([{ kind: 'stuck-1', bank: 1, subbank: 2, row: 100, bit: 0 }]);
  expect(await second.json('rows')).toMatchObject([{ row: 100, count: 1, remapped: true }]);
});

test.each(['SIGTERM', 'SIGINT'] as const)('%s ends it cleanly, with a JSON log', async (signal) => {
  const daemon = await startDaemon();
  const file = join(daemon.stateDir, 'daemon.json');
  expect(statSync(file).mode & 0o777).toBe(0o600);
  expect(await daemon.stop(signal)).toBe(0);
  expect(existsSync(file)).toBe(false);
  expect(daemon.log().map(({ msg }) => msg)).toEqual([
    expect.stringContaining(`${daemon.url}/#token=${daemon.token}`),
    `stopping on ${signal}`,
  ]);
});

test('a second daemon says who has the folder, and disturbs nothing', async () => {
  const daemon = await startDaemon();
  const second = await daemon.run('daemon', '--port', new URL(daemon.url).port, '--sku', 'gt1');
  expect(second).toMatchObject({ status: 1, stderr: expect.stringContaining(`pid ${daemon.child.pid}`) });
  expect(await daemon.json('status')).toMatchObject({ device: 'sim-gt2', pid: daemon.child.pid });
});

test("a dead daemon's file misleads nobody, even when its pid is alive again", async () => {
  const daemon = await startDaemon();
  await daemon.stop('SIGKILL');
  const { url, token, stateDir } = daemon;
  writeFileSync(join(stateDir, 'daemon.json'), JSON.stringify({ pid: process.pid, url, token }));
  expect(await daemon.run('reset')).toMatchObject({ status: 3, stderr: expect.stringContaining('no daemon') });
  expect(await daemon.json('status')).toMatchObject({ health: 'ok', pid: null });
  expect((await (await startDaemon({ stateDir })).get('status')).health).toBe('ok');
});

test('GT1 and GT2 keep their counts and defects apart in one folder', async () => {
  const gt2 = await startDaemon();
  await gt2.inject(3, 0, 5, { kind: 'stuck-0' });
  await gt2.stop();
  const gt1 = await startDaemon({ stateDir: gt2.stateDir, flags: ['--sku', 'gt1', '--workload', 'none'] });
  expect(await gt1.get('faults')).toEqual([]);
  expect(await gt1.json('status')).toMatchObject({ device: 'sim-gt1', errors: 0, sparesLeft: 32 });
  expect(await gt1.json('status', '--device', 'sim-gt2')).toMatchObject({ errors: 1, pid: null });
  expect(await gt1.run('inject', '-b', 2, '-s', 0, '-r', 0)).toMatchObject({
    status: 2,
    stderr: 'l3dpf: bank 2 is out of range on GT1: use 0 to 1\n',
  });
});

test('a taken port is named, and no state folder is made', async () => {
  const server = createServer().listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  const { port } = server.address() as { port: number };
  const stateDir = join(temporaryFolder(), 'new');
  const { status, stderr } = await l3dpf(['daemon', '--port', port], { stateDir });
  expect([status, stderr]).toEqual([1, expect.stringContaining(`port ${port} is already in use`)]);
  expect(existsSync(stateDir)).toBe(false);
});

test('a folder that cannot be written is named', async () => {
  const stateDir = join(temporaryFile('file', ''), 'state');
  const { status, stderr } = await l3dpf(['daemon', '--port', 0], { stateDir });
  expect([status, stderr]).toEqual([2, expect.stringContaining(`cannot write in ${stateDir}`)]);
});

test('a folder that cannot be entered is not taken for one with no history', async () => {
  const daemon = await startDaemon();
  await daemon.stop();
  chmodSync(daemon.stateDir, 0);
  const wrapper = process.getuid() === 0 ? ['setpriv', '--bounding-set=-dac_override,-dac_read_search'] : [];
  const { status, stderr } = await l3dpf(['rows'], { stateDir: daemon.stateDir, wrapper });
  chmodSync(daemon.stateDir, 0o700);
  expect([status, stderr]).toEqual([2, expect.stringContaining('permission denied')]);
});

test.each([
  ['history.db', 'is corrupt', (path) => writeFileSync(path, 'not a database, '.repeat(500))],
  ['history.db', 'is from a newer l3dpf', (path) => new Sqlite(path).exec('PRAGMA user_version = 999').close()],
  ['silicon-gt2.json', 'cannot use', (path) => writeFileSync(path, '{"format": 1, "defects": [{"bank": 9}]}')],
  ['silicon-gt2.json', 'is from a newer l3dpf', (path) => writeFileSync(path, '{"format": 2, "defects": []}')],
])('a spoilt %s is refused untouched: %s', async (name, complaint, spoil) => {
  const daemon = await startDaemon();
  await daemon.stop();
  const path = join(daemon.stateDir, name);
  spoil(path);
  const before = readFileSync(path);
  const { status, stderr } = await daemon.run('daemon', '--port', 0);
  expect([status, stderr]).toEqual([2, expect.stringContaining(complaint)]);
  expect(stderr.trim().split('\n')).toHaveLength(1);
  expect(readFileSync(path).equals(before)).toBe(true);
});

test('it outlives the reader of its log', async () => {
  const daemon = await startDaemon();
  daemon.child.stderr.destroy();
  for (const row of [1, 2, 3]) await daemon.inject(0, 0, row);
  expect((await daemon.get('status')).errors).toBe(3);
  expect(await daemon.stop()).toBe(0);
});
