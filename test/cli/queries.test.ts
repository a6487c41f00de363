// status, history and rows.
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { parse } from 'csv-parse/sync';
import { expect, test } from 'vitest';
import { historyPath, openHistory } from '../../src/history/store/database.js';
import { simulatedStore } from '../../src/machine/machine.js';
import { Ledger } from '../../src/repair/ledger.js';
import { l3dpf, l3dpfJson, launch, temporaryFolder } from '../support/command.js';
import { eventually, startDaemon } from '../support/daemon.js';
import { recorded } from '../support/recorded.js';

/** Event n is n hours after midnight UTC on 1 March 2020, in bank n mod 4 and row n. */
function hourlyHistory(events: number) {
  const stateDir = temporaryFolder();
  const database = openHistory(historyPath(stateDir));
  database.pragma('synchronous = OFF');
  let hour = 0;
  const store = simulatedStore(database, 'gt2');
  const ledger = new Ledger(store, () => Date.UTC(2020, 2, 1, hour));
  const how = { raw: null, foundBy: 'poll', failedSpare: null, reset: 'render' } as const;
  while (hour++ < events) ledger.record({ slice: 0, bank: hour % 4, subbank: 0, row: hour % 2048, ...how });
  database.close();
  return stateDir;
}

test.each(['status', 'history', 'rows'])('%s tells "no history" from "no errors"', async (command) => {
  const stateDir = temporaryFolder();
  expect(await l3dpf([command], { stateDir })).toMatchObject({
    status: 3,
    stderr: expect.stringContaining('no history yet'),
  });
  expect(readdirSync(stateDir)).toEqual([]);
  const empty = await l3dpf([command], { stateDir: hourlyHistory(0) });
  expect([empty.status, empty.stdout]).toEqual([0, expect.stringMatching(/0 errors|^No e\w+ match/)]);
});

test('history filters by place and by time, in the local zone unless told otherwise', async () => {
  const options = { stateDir: hourlyHistory(60), env: { TZ: 'Asia/Tokyo' } };
  const ids = async (line) => (await l3dpfJson(['history', ...line.split(' ')], options)).map(({ id }) => id);
  expect(await ids('-b 1 --limit 3')).toEqual([57, 53, 49]);
  expect(await ids('-r 7')).toEqual([7]);
  expect(await ids('--since 2020-03-01T02:00Z --until 2020-03-01T13:00')).toEqual([4, 3, 2]);
  expect(await ids('-b 2 --since 2020-03-02 --until 2020-03-02')).toEqual([38, 34, 30, 26, 22, 18]);
  expect(await ids('--since 2h')).toEqual([]);
  for (const line of ['--since 1h --until 2h', '--since yesterday', '-b 4', '--device x', '--csv --json']) {
    expect(await l3dpf(['history', ...line.split(' ')], options)).toMatchObject({ status: 2, stdout: '' });
  }
});

test('history and the API filter by spare, action and acknowledgement', async () => {
  const daemon = await startDaemon();
  for (const row of [1, 2, 3]) await daemon.inject(1, 2, row);
  await daemon.json('ack');
  await daemon.inject(1, 2, 2, { spare: 1 });
  await daemon.inject(0, 0, 9);
  for (const [flags, query, ids] of [
    ['--on-spare', 'onSpare=true', [4]],
    ['--action no-spare', 'action=no-spare', [3]],
    ['--unacknowledged', 'unacknowledged=true', [5, 4]],
    ['--action remapped -b 1 --limit 1', 'action=remapped&bank=1&limit=1', [2]],
    ['--unacknowledged --action remapped', 'unacknowledged=true&action=remapped', [5]],
  ]) {
    const events = await daemon.get(`events?${query}`);
    expect(events.map(({ id }) => id)).toEqual(ids);
    expect(await daemon.json('history', ...flags.split(' '))).toMatchObject(events);
  }
  expect((await daemon.run('history', '--on-spare', '--csv')).stdout.trim().split('\n')).toHaveLength(2);
  expect(await daemon.run('history', '--action', 'reset')).toMatchObject({ status: 2, stdout: '' });
});

test('devices lists each with its health, the one last used first', async () => {
  const { stateDir, fail } = recorded({ name: '0000:00:02.0', backend: 'i915', slices: 1, banks: 4 });
  fail(1, 2, 3, 2, 0);
  recorded(undefined, stateDir);
  expect(await l3dpfJson(['devices'], { stateDir })).toMatchObject([
    { name: 'sim-gt2', backend: 'sim', health: 'ok', errors: 0 },
    { name: '0000:00:02.0', backend: 'i915', health: 'failing', errors: 2 },
  ]);
  expect((await l3dpf(['devices'], { stateDir })).stdout).toMatch(/\n0000:00:02.0 +i915 +failing +2 +2024-01-01T/);
  expect((await l3dpf(['devices'])).status).toBe(3);
});

test("devices shows a daemon's own trouble, as status does", async () => {
  const daemon = await startDaemon();
  const other = openHistory(historyPath(daemon.stateDir)).exec('BEGIN IMMEDIATE');
  await daemon.inject(1, 2, 100);
  const devices = await daemon.json('devices').finally(() => other.close());
  expect(devices).toMatchObject([{ name: 'sim-gt2', health: 'failing' }]);
});

test('people get a screenful and are told so; CSV and JSON get everything; a reader may leave early', async () => {
  const options = { stateDir: hourlyHistory(2500) };
  const text = await l3dpf(['history'], options);
  expect([text.stdout.trim().split('\n').length, text.stderr]).toEqual([51, expect.stringContaining('--limit 0')]);
  const all = Array.from({ length: 2500 }, (_, index) => 2500 - index);
  expect((await l3dpfJson(['history'], options)).map(({ id }) => id)).toEqual(all);
  const records = parse((await l3dpf(['history', '--csv'], options)).stdout, { columns: true });
  expect(records.map(({ id }) => Number(id))).toEqual(all);
  expect(records.at(-1)).toMatchObject({ time: '2020-03-01T01:00:00.000Z', bank: '1', row: '1', onSpare: 'false' });

  const { child, output, ended } = launch(['history', '--json'], options);
  await once(child.stdout, 'data');
  child.stdout.destroy();
  expect([await ended, output.stderr]).toEqual([0, '']);
});

test('history --follow prints each matching event once, oldest first, across a restart of the daemon', async () => {
  const first = await startDaemon();
  const { stateDir } = first;
  for (const row of [1, 2]) await first.inject(1, 0, row);
  const { child, output, ended } = launch(['history', '--follow', '--json', '-b', 1], { stateDir });
  await eventually(() => output.stdout);
  await first.stop('SIGKILL');
  const second = await startDaemon({ stateDir });
  for (const bank of [0, 1]) await second.inject(bank, 0, 3);
  await eventually(() => output.stdout.includes('"id":4'));
  child.kill('SIGINT');
  expect(await ended).toBe(0);
  expect(output.stdout.split('\n').map((line) => line && JSON.parse(line).id)).toEqual([1, 2, 4, '']);
});

test('status draws the spares, and --check exits as a monitoring plugin does', async () => {
  expect(await l3dpf(['status', '--check'])).toMatchObject({
    status: 3,
    stdout: expect.stringMatching(/^L3DPF UNKNOWN/),
  });
  const daemon = await startDaemon();
  const check = async () => {
    const { status, stdout } = await daemon.run('status', '--check');
    return `${status} ${stdout}`;
  };
  expect(await check()).toMatch(/^0 L3DPF OK - .* \| errors=0c resets=0c spares_left=64\n$/);
  for (const row of [100, 200]) await daemon.inject(1, 2, row);
  expect(await check()).toMatch(/^1 L3DPF WARNING/);
  await daemon.inject(1, 2, 200, { spare: 1 });
  expect(await check()).toMatch(/^2 L3DPF CRITICAL - .*spare 1 of bank 1 sub-bank 2 is bad/);
  expect((await daemon.run('status')).stdout).toMatch(/\nbank 1 +\. \. +\. \. +100 200x +\. \./);
  await daemon.json('ack');
  expect(await check()).toMatch(/^0 /);
  await daemon.stop();
  expect(await check()).toMatch(/^1 L3DPF WARNING - .*no daemon/);
});
