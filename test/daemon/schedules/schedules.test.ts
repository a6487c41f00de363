import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { pino } from 'pino';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Schedules } from '../../../src/daemon/schedules/schedules.js';
import { temporaryFile, temporaryFolder } from '../../support/command.js';
import { eventually, startDaemon } from '../../support/daemon.js';

const cron = '* * * * * *';
const lastRun = async (daemon, name) => (await daemon.get('status')).schedules.find((each) => each.name === name).last;

test('tasks never overlap, and one that is slow does not pile up', async () => {
  const schedules = new Schedules(temporaryFolder(), pino({ enabled: false }));
  onTestFinished(() => schedules.stop());
  const trail: string[] = [];
  const task = (name, ms) => {
    const run = async () => {
      trail.push(`${name}(`);
      await sleep(ms);
      trail.push(')');
      return null;
    };
    return { name, cron, run };
  };
  schedules.start([task('slow', 2100), task('quick', 0)]);
  await eventually(() => trail.length >= 7);
  expect(trail.slice(0, 6).join('')).toMatch(/^(slow\(\)|quick\(\))+$/);
  expect(trail.join('')).not.toContain('slow()slow(');
});

/** Schedules on a clock that the test sets, at midnight UTC. `messages` is their log. */
function onFakeClock(...tasks) {
  vi.useFakeTimers({ now: Date.UTC(2026, 0, 1) });
  const messages: string[] = [];
  const schedules = new Schedules(
    temporaryFolder(),
    pino({}, { write: (line) => messages.push(JSON.parse(line).msg) }),
  );
  onTestFinished(() => schedules.stop().finally(vi.useRealTimers));
  schedules.start(tasks);
  return { schedules, messages };
}

test.each([
  ['forward', Date.UTC(2076, 0, 1), 3, '2076-01-01T00:15:00.000Z'],
  ['back', Date.UTC(1976, 0, 1), 2, '1976-01-01T00:15:00.000Z'],
])('when the clock is set %s by fifty years, runs go on from there', async (_, time, runs, next) => {
  const { schedules, messages } = onFakeClock({ name: 'a', cron: '*/5 * * * *', run: () => 'ran' });
  vi.setSystemTime(time);
  await vi.advanceTimersByTimeAsync(11 * 60_000);
  expect(messages).toHaveLength(runs);
  expect(schedules.status()[0].next).toBe(next);
});

test('when the clock is set back by an hour, a job with a fixed time does not run again, and others go on', async () => {
  vi.stubEnv('TZ', 'UTC');
  onTestFinished(() => void vi.unstubAllEnvs());
  const { messages } = onFakeClock(
    { name: 'daily', cron: '10 0 * * *', run: () => 'ran' },
    { name: 'hourly', cron: '20 * * * *', run: () => 'ran' },
  );
  await vi.advanceTimersByTimeAsync(30 * 60_000);
  vi.setSystemTime(Date.now() - 3_600_000);
  await vi.advanceTimersByTimeAsync(60 * 60_000);
  expect(messages).toEqual(['daily: ran', 'hourly: ran', 'hourly: ran']);
});

test("a frequent task does not crowd another's failure out of the log", async () => {
  const fail = () => Promise.reject(new Error('no room'));
  const { messages } = onFakeClock(
    { name: 'a', cron, run: () => 'ran' },
    { name: 'b', cron: '15 * * * * *', run: fail },
  );
  await vi.advanceTimersByTimeAsync(16_000);
  expect(messages).toEqual([...Array(10).fill('a: ran'), 'b failed: no room']);
});

test('a patrol finds a latent fault, and the summary reaches the log', async () => {
  const daemon = await startDaemon({ config: { schedules: { patrol: { cron }, summary: { cron } } } });
  expect(await daemon.inject(3, 7, 2047, { kind: 'stuck-0', latent: true })).toMatchObject({ detected: false });
  await eventually(() => daemon.log().some(({ msg }) => msg.startsWith('summary: sim-gt2 is repaired, with 1 error')));
  expect(await daemon.get('events')).toMatchObject([{ bank: 3, subbank: 7, row: 2047 }]);
  expect((await daemon.run('status')).stdout).toMatch(/patrol +\* \* \* \* \* \* +\d{4}-\S+Z +\d{4}-\S+Z +found/);
});

test('pruning removes events, and no count or remap', async () => {
  const daemon = await startDaemon({ config: { schedules: { prune: { cron, olderThan: '1ms' } } } });
  for (const row of [1, 2, 3, 3]) await daemon.inject(0, 0, row);
  const rows = await daemon.get('rows');
  await eventually(async () => (await daemon.get('events')).length === 0);
  expect(await daemon.get('rows')).toEqual(rows);
  expect((await daemon.get('status')).errors).toBe(4);
  expect((await daemon.run('check')).status).toBe(0);
});

test('backups rotate, injection injects, and last runs are remembered past a restart', async () => {
  const daemon = await startDaemon({ config: { schedules: { backup: { cron, keep: 2 }, inject: { cron } } } });
  const written = () => daemon.log().flatMap(({ msg }) => /^backup: wrote .*\/(.*)/.exec(msg)?.[1] ?? []);
  await eventually(() => written().length >= 3);
  expect((await daemon.get('status')).errors).toBeGreaterThan(0);
  await daemon.stop();
  expect(readdirSync(join(daemon.stateDir, 'backups'))).toEqual(written().slice(-2));
  const config = { schedules: { backup: { cron: '0 0 29 2 *' } } };
  const again = await startDaemon({ stateDir: daemon.stateDir, config });
  expect(await lastRun(again, 'backup')).toMatchObject({ ok: true, result: expect.stringContaining(written().at(-1)) });
});

test('a run that fails is shown, and the daemon carries on', async () => {
  const folder = join(temporaryFile('file', ''), 'backups');
  const daemon = await startDaemon({ config: { schedules: { backup: { cron, folder } } } });
  expect(await eventually(() => lastRun(daemon, 'backup'))).toMatchObject({ ok: false });
  expect((await daemon.inject(0, 0, 0)).detected).toBe(true);
});
