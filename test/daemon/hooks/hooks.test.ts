import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { temporaryFolder } from '../../support/command.js';
import { eventually, startDaemon } from '../../support/daemon.js';

/** A hook that writes down its environment and arguments. */
function recorder(...words: string[]) {
  const path = join(temporaryFolder(), 'calls');
  const script = `const [, path, ...words] = process.argv;
    fs.appendFileSync(path, JSON.stringify({ ...process.env, words }) + '\\n')`;
  const calls = () => (existsSync(path) ? readFileSync(path, 'utf8').split('\n').slice(0, -1) : []);
  const awaitCalls = (count) => eventually(() => calls().length >= count && calls().map((line) => JSON.parse(line)));
  return { run: [process.execPath, '-e', script, path, ...words], awaitCalls };
}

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
