import { copyFileSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { expect, onTestFinished, test } from 'vitest';
import { eventually, startDaemon } from '../support/daemon.js';

function connect(daemon) {
  const database = new Sqlite(join(daemon.stateDir, 'history.db'));
  onTestFinished(() => void database.close());
  return database;
}

test('in a storm the API answers, counts stay exact, log and events are bounded, and health says why', async () => {
  const config = { workload: 'rendering', schedules: { prune: { cron: '* * * * * *', keepPerRow: 2 } } };
  const daemon = await startDaemon({ flags: [], config });
  for (const row of [1100, 1200, 1300]) {
    await daemon.inject(1, 2, row, { kind: 'stuck-1', latent: true });
  }
  await eventually(async () => (await daemon.get('status')).errors > 12);
  const { health, reasons, jobs } = await daemon.get('status');
  expect([health, jobs.corrupt]).toEqual(['failing', 0]);
  expect(reasons).toEqual([expect.stringContaining('bank 1 sub-bank 2 is exhausted')]);

  await daemon.json('faults', 'clear');
  await eventually(async () => (await daemon.get('status')).jobs.correct > jobs.correct + 1);
  await eventually(async () => (await daemon.get('events')).length <= 3 * 2);
  await daemon.json('ack');
  const after = await daemon.get('status');
  expect(after).toMatchObject({ health: 'repaired', resets: after.errors });
  await daemon.stop();
  const log = daemon.log();
  expect(log.filter(({ event }) => event)).toHaveLength(10);
  expect(log.find(({ msg }) => msg.startsWith('parity errors left out')).suppressed).toBe(after.errors - 10);
  expect((await daemon.run('check')).status).toBe(0);
});

test('while another writer holds the history the GPU is still repaired, and the events follow in order', async () => {
  const daemon = await startDaemon();
  const other = connect(daemon).exec('BEGIN IMMEDIATE');
  for (const row of [100, 200]) expect(await daemon.inject(1, 2, row)).toMatchObject({ detected: true, event: null });
  expect((await daemon.get('registers/L3B1REG2')).value).toBe(0x1901_0c81);
  const status = await daemon.json('status');
  expect(status).toMatchObject({ health: 'failing', pending: 2, reasons: [expect.stringContaining('locked')] });

  other.exec('ROLLBACK');
  await eventually(() => daemon.log().some(({ msg }) => msg === 'health is now repaired'));
  expect(await daemon.get('status')).toMatchObject({ errors: 2, resets: 2, pending: 0 });
  expect((await daemon.get('events')).map(({ row }) => row)).toEqual([200, 100]);
});

test('a daemon starts while another writer holds the history, and applies the stored remaps', async () => {
  const first = await startDaemon();
  await first.inject(1, 2, 100);
  await first.stop();
  const other = connect(first).exec('BEGIN IMMEDIATE');
  const daemon = await startDaemon({ stateDir: first.stateDir });
  expect((await daemon.get('registers/L3B1REG2')).value).toBe(0xc81);
  expect(await daemon.inject(1, 2, 200)).toMatchObject({ detected: true, event: null });
  other.exec('ROLLBACK');
  await eventually(async () => (await daemon.get('status')).errors === 2);
});

test('storage trouble is logged even when the health was failing already', async () => {
  const daemon = await startDaemon();
  await daemon.inject(0, 0, 1);
  await daemon.inject(0, 0, 1, { spare: 0 });
  expect((await daemon.get('status')).health).toBe('failing');
  connect(daemon).exec('BEGIN IMMEDIATE');
  await daemon.inject(1, 1, 1);
  const line = await eventually(() => daemon.log().find(({ msg }) => msg.startsWith('health is still failing')));
  expect(line.msg).toContain('the history cannot be written (database is locked)');
});

test.each([
  ['removed', (path) => rmSync(path)],
  [
    'replaced',
    (path) => {
      copyFileSync(path, `${path}.copy`);
      renameSync(`${path}.copy`, path);
    },
  ],
])('a history that is %s under the daemon makes its health fail', async (_, spoil) => {
  const daemon = await startDaemon();
  spoil(join(daemon.stateDir, 'history.db'));
  await eventually(() => daemon.log().some(({ msg }) => /^health is now failing.*removed or replaced/.test(msg)));
  expect(await (await fetch(`${daemon.url}/metrics`)).text()).toMatch(/^l3dpf_history_writable\S* 0$/m);
});

test('a reader that never finishes holds up no commit', async () => {
  const daemon = await startDaemon();
  connect(daemon).exec('BEGIN; SELECT count(*) FROM events');
  // Enough pages for SQLite to try a checkpoint.
  for (let row = 0; row < 250; row++) expect((await daemon.inject(0, 0, row)).event).toBe(row + 1);
});
