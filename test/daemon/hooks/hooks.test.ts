import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { makeCard, serveCard } from '../../support/card.js';
import { l3dpf, l3dpfJson, temporaryFile, temporaryFolder } from '../../support/command.js';
import { eventually, startDaemon } from '../../support/daemon.js';
import { recorder } from '../../support/hook-recorder.js';

function isRunning(pid) {
  try {
    return process.kill(pid, 0) && !/^\d+ \(.*\) Z/.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

async function hookRuns(daemon, outcome) {
  const metrics = await (await fetch(`${daemon.url}/metrics`)).text();
  return Number(new RegExp(`l3dpf_hook_runs_total{outcome="${outcome}".*} (\\d+)`).exec(metrics)?.[1]);
}

test('error, remap and health hooks get their facts in the environment, and their arguments as typed', async () => {
  const [error, remap, health] = [recorder('$(id); *'), recorder(), recorder()];
  const hooks = Object.entries({ error, remap, health }).map(([on, { run }]) => ({ on, run }));
  const daemon = await startDaemon({ config: { hooks } });
  for (const row of [10, 20, 30, 30]) await daemon.inject(1, 2, row);
  await daemon.inject(1, 2, 30, { spare: 0 });
  expect((await error.awaitCalls(5))[4]).toMatchObject({
    ...{ words: ['$(id); *'], L3DPF_HOOK: 'error', L3DPF_DEVICE: 'sim-gt2', L3DPF_EVENT: '5' },
    ...{ L3DPF_BANK: '1', L3DPF_SUBBANK: '2', L3DPF_ROW: '30', L3DPF_COUNT: '3', L3DPF_ON_SPARE: '1' },
  });
  await daemon.json('ack');
  await daemon.json('forget', '-b', 1, '-s', 2, '-r', 20, '--yes');
  const remaps = (await remap.awaitCalls(4)).map((call) => [call.L3DPF_ROW, call.L3DPF_SPARE, call.L3DPF_DISPLACED]);
  expect(remaps.map(String)).toEqual(['10,0,', '20,1,', '30,0,10', '10,1,20']);
  const changes = (await health.awaitCalls(3)).map((call) => `${call.L3DPF_PREVIOUS_HEALTH} ${call.L3DPF_HEALTH}`);
  expect(changes).toEqual(['ok repaired', 'repaired failing', 'failing repaired']);
});

test('a rate counts errors from before a restart', async () => {
  const { run, awaitCalls } = recorder();
  const config = { hooks: [{ on: 'rate', rate: '3/24h', run }] };
  const first = await startDaemon({ config });
  for (const subbank of [0, 1]) await first.inject(0, subbank, 1);
  await first.stop();
  const second = await startDaemon({ config, stateDir: first.stateDir });
  for (const subbank of [2, 3, 4]) await second.inject(0, subbank, 1);
  await awaitCalls(1);
  await second.stop();
  expect(await awaitCalls(1)).toMatchObject([{ L3DPF_RATE: '3/24h', L3DPF_EVENT: '3' }]);
});

/** Imports an error for each row, a minute ago, in bank 1 sub-bank 2. */
function importRecent(stateDir, rows) {
  const input = rows.map((row, index) => {
    const time = new Date(Date.now() - 60_000 + index).toISOString();
    return `${time} box kernel: [drm] Parity error: Slice = 0, Row = ${row}, Bank = 1, Sub bank = 2.\n`;
  });
  return l3dpfJson(['import', '-', '--device', 'sim-gt2'], { stateDir, input: input.join('') });
}

const healthChanges = (calls) => calls.map((call) => `${call.L3DPF_PREVIOUS_HEALTH} > ${call.L3DPF_HEALTH}`);

test('hooks hear at start-up of what came about while no daemon ran', async () => {
  const [health, rate] = [recorder(), recorder()];
  const hooks = [
    { on: 'health', run: health.run },
    { on: 'rate', rate: '3/24h', run: rate.run },
  ];
  const first = await startDaemon({ config: { hooks } });
  const { stateDir } = first;
  const serveUntil = async (healthRuns) => {
    const daemon = await startDaemon({ stateDir, config: { hooks } });
    await eventually(async () => (await hookRuns(daemon, 'done')) >= healthRuns);
    await daemon.stop();
  };
  await first.stop();
  await importRecent(stateDir, [1, 1, 2, 2, 3, 3]);
  await serveUntil(2);
  await serveUntil(1);
  await first.json('ack');
  await serveUntil(1);
  const calls = await health.awaitCalls(3);
  expect(healthChanges(calls)).toEqual([' > failing', 'failing > failing', 'failing > repaired']);
  expect(calls[0].L3DPF_REASONS).toContain('bank 1 sub-bank 2');
  expect(await rate.awaitCalls(1)).toMatchObject([{ L3DPF_EVENT: '6', L3DPF_ROW: '3', L3DPF_COUNT: '2' }]);
});

test('an import under a daemon trips a rate once, and forgetting arms it again', async () => {
  const { run, awaitCalls } = recorder();
  const daemon = await startDaemon({ config: { hooks: [{ on: 'rate', rate: '3/24h', run }] } });
  await daemon.inject(0, 0, 1);
  await importRecent(daemon.stateDir, [1, 2, 3]);
  await daemon.inject(0, 0, 2);
  await daemon.json('forget', '--all', '--yes');
  for (const row of [7, 8, 9]) await daemon.inject(0, 0, row);
  expect((await awaitCalls(2)).map((call) => call.L3DPF_ROW)).toEqual(['1', '9']);
});

test('a rate hook that failed is run again after a restart', async () => {
  const config = { hooks: [{ on: 'rate', rate: '1/24h', run: ['false'] }] };
  const first = await startDaemon({ config });
  await first.inject(0, 0, 1);
  await eventually(() => hookRuns(first, 'failed'));
  await first.stop();
  const second = await startDaemon({ config, stateDir: first.stateDir });
  expect(await eventually(() => hookRuns(second, 'failed'))).toBe(1);
});

test('while the health is failing, a hook hears of each new cause, and not of each error', async () => {
  const { run, awaitCalls } = recorder();
  const daemon = await startDaemon({ config: { hooks: [{ on: 'health', run }] } });
  for (const subbank of [0, 1]) {
    await daemon.inject(0, subbank, 1);
    for (let times = 0; times < 2; times++) await daemon.inject(0, subbank, 1, { spare: 0 });
  }
  await daemon.json('ack');
  const calls = await awaitCalls(4);
  expect(healthChanges(calls)).toEqual([
    'ok > repaired',
    'repaired > failing',
    'failing > failing',
    'failing > repaired',
  ]);
  expect(calls[2].L3DPF_REASONS).toContain('sub-bank 1');
});

test('a hook hears once that the daemon cannot start, and then that it has', async () => {
  const { run, awaitCalls } = recorder();
  const config = { hooks: [{ on: 'health', run }] };
  const stateDir = temporaryFolder();
  const [file, silicon] = [join(stateDir, 'l3dpf.json'), join(stateDir, 'silicon-gt2.json')];
  writeFileSync(file, JSON.stringify(config));
  writeFileSync(silicon, 'spoilt');
  for (let times = 0; times < 2; times++) {
    expect((await l3dpf(['daemon', '--port', 0, '--config', file], { stateDir })).status).toBe(2);
  }
  writeFileSync(silicon, '{"format": 1, "defects": []}');
  const daemon = await startDaemon({ config, stateDir });
  // A second daemon that is turned away is no news.
  expect((await daemon.run('daemon', '--port', 0, '--config', file)).status).toBe(1);
  const calls = await awaitCalls(2);
  expect(healthChanges(calls)).toEqual([' > failing', 'failing > ok']);
  expect(calls[0].L3DPF_REASONS).toMatch(/^the daemon cannot start: cannot use .*silicon-gt2.json/);
});

test('a hook hears once of a card that is missing, and not while another daemon serves', async () => {
  const { run, awaitCalls } = recorder();
  const config = { hooks: [{ on: 'health', run }] };
  const file = temporaryFile('l3dpf.json', JSON.stringify(config));
  const stateDir = temporaryFolder();
  const options = { stateDir, env: { L3DPF_SYSFS_ROOT: temporaryFolder() } };
  const refused = async () => {
    expect((await l3dpf(['daemon', '--port', 0, '--backend', 'i915', '--config', file], options)).status).toBe(2);
  };
  await refused();
  await refused();
  const daemon = await serveCard(makeCard(), { config, stateDir });
  await eventually(() => hookRuns(daemon, 'done'));
  await refused();
  const calls = await awaitCalls(2);
  expect(healthChanges(calls)).toEqual([' > failing', 'failing > ok']);
  expect(calls[0].L3DPF_REASONS).toMatch(/^the daemon cannot start: .*l3_parity/);
});

test('a hook hears of a lock that cannot be taken', async () => {
  const { run, awaitCalls } = recorder();
  const file = temporaryFile('l3dpf.json', JSON.stringify({ hooks: [{ on: 'health', run }] }));
  const stateDir = temporaryFolder();
  mkdirSync(join(stateDir, 'daemon.lock'));
  expect((await l3dpf(['daemon', '--port', 0, '--config', file], { stateDir })).status).toBe(2);
  expect(await awaitCalls(1)).toMatchObject([{ L3DPF_REASONS: expect.stringContaining('the daemon cannot start') }]);
});

test('a hook that hangs delays no recovery and no other hook, drops its excess, and dies with the daemon', async () => {
  const pidFile = join(temporaryFolder(), 'pids');
  const hang = `fs.appendFileSync(process.argv[1], process.pid + ' '); setInterval(() => {}, 1000)`;
  const health = recorder();
  const hooks = [
    { on: 'error', run: [process.execPath, '-e', hang, pidFile], timeout: '1h' },
    { on: 'health', run: health.run },
  ];
  const daemon = await startDaemon({ config: { hooks } });
  for (let row = 0; row < 40; row++) expect((await daemon.inject(0, 0, row)).detected).toBe(true);
  await health.awaitCalls(1);
  expect(await hookRuns(daemon, 'dropped')).toBe(40 - 1 - 32);
  const pid = Number(await eventually(() => existsSync(pidFile) && readFileSync(pidFile, 'utf8')));
  expect(isRunning(pid)).toBe(true);
  expect(await daemon.stop()).toBe(0);
  expect(isRunning(pid)).toBe(false);
});

test('a time-out kills what the hook started too, and failures are logged with their cause', async () => {
  const pidFile = join(temporaryFolder(), 'pid');
  const hooks = [
    { on: 'error', run: ['sh', '-c', 'sleep 600 & echo $! > "$0"; wait', pidFile], timeout: '1s' },
    { on: 'error', run: ['sh', '-c', 'echo no mailer >&2; exit 7'] },
    { on: 'error', run: ['l3dpf-no-such-program'] },
  ];
  const daemon = await startDaemon({ config: { hooks } });
  await daemon.inject(0, 0, 0);
  await eventually(() => daemon.log().filter(({ hook }) => hook).length === 3);
  expect([await hookRuns(daemon, 'timed-out'), await hookRuns(daemon, 'failed')]).toEqual([1, 2]);
  expect(daemon.output.stderr).toMatch(/exit status 7, .*no mailer/);
  expect(daemon.output.stderr).toContain('ENOENT');
  await eventually(() => !isRunning(Number(readFileSync(pidFile, 'utf8'))));
});
