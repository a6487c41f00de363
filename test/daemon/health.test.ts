// A health that is never falsely green, nor falsely red, in every place where it is shown.
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { generator } from '../history/scatter.js';
import { l3dpf, l3dpfJson, temporaryFile, temporaryFolder } from '../support/command.js';
import { eventually, startDaemon } from '../support/daemon.js';
import { recorder } from '../support/hook-recorder.js';
import { recorded } from '../support/recorded.js';

const IDLE = ['--workload', 'none'];
const STUCK = { kind: 'stuck-1' };

async function metric(daemon, name: string) {
  const text = await (await fetch(`${daemon.url}/metrics`)).text();
  const samples = [...text.matchAll(new RegExp(`^${name}[^ ]* (\\d+)$`, 'gm'))];
  return samples.length > 0 ? samples.reduce((sum, [, value]) => sum + Number(value), 0) : null;
}

const logged = (daemon) =>
  daemon
    .log()
    .map(({ msg }) => msg)
    .join('\n');

/** A state folder with so many errors, spread evenly. */
function afterUpsets(count: number) {
  const { stateDir, database, fail } = recorded();
  const next = generator(1);
  const below = (limit: number) => Math.floor(next() * limit);
  database.commit(() => Array.from({ length: count }, () => fail(below(4), below(8), below(2048))));
  database.close();
  return stateDir;
}

test('amid upsets, jobs that are given up make the device failing, until jobs succeed again', async () => {
  const hook = recorder();
  const flags = ['--fault-rate', '100/1s', '--profile', 'field', '--seed', 1, '--workload', 'rendering'];
  const daemon = await startDaemon({
    stateDir: afterUpsets(8000),
    flags,
    config: { hooks: [{ on: 'health', run: hook.run }] },
  });
  expect(await daemon.get('status')).toMatchObject({ health: 'repaired', jobsLost: 0 });
  for (const row of [1, 2, 3]) await daemon.inject(0, 2, row, { ...STUCK, latent: true });
  await eventually(async () => (await daemon.get('status')).jobsLost > 0);

  const losing = /work is being lost: \d+ jobs? had to be given up/;
  expect(await daemon.run('status', '--check')).toMatchObject({ status: 2, stdout: expect.stringMatching(losing) });
  expect(await metric(daemon, 'l3dpf_health{state="failing"')).toBe(1);
  expect(await metric(daemon, 'l3dpf_jobs_lost_total')).toBeGreaterThan(0);
  await eventually(async () => (await hook.awaitCalls(1)).some((call) => losing.test(call.L3DPF_REASONS)));
  expect(logged(daemon)).toMatch(losing);

  await daemon.json('faults', 'clear');
  const after = await eventually(async () => {
    const status = await daemon.get('status');
    return !losing.test(status.reasons.join()) && status;
  });
  await daemon.stop();
  expect(await daemon.json('status')).toMatchObject({ jobsLost: after.jobs.failed });
  const reasons = (await daemon.json('timeline', '--kind', 'health')).map((change) =>
    losing.test(change.reasons.join()),
  );
  expect([reasons.includes(true), reasons.at(-1)]).toEqual([true, false]);
});

test('flips that arrive far faster than jobs lose no work, and condemn no spare', async () => {
  const daemon = await startDaemon({ flags: ['--fault-rate', '10000/1s', '--profile', 'field', '--seed', 1] });
  await eventually(async () => {
    await sleep(200);
    const { reasons, errors } = await daemon.get('status');
    expect(reasons).toEqual([]);
    return errors >= 20;
  });
  expect((await daemon.json('timeline', '--kind', 'health')).map(({ health }) => health)).toEqual(['repaired']);
  expect((await daemon.get('status')).jobs).toMatchObject({ failed: 0, corrupt: 0 });
});

test('after `ack`, every view says what is still wrong', async () => {
  const hook = recorder();
  const daemon = await startDaemon({ config: { hooks: [{ on: 'health', run: hook.run }] } });
  for (const row of [10, 20, 30, 30, 10, 20]) await daemon.inject(1, 2, row, STUCK);
  const why = 'bank 1 sub-bank 2 is exhausted: row 20 has no spare, and has failed more than once';
  expect((await daemon.run('ack')).stdout).toContain(why);
  expect(await daemon.json('status')).toMatchObject({ health: 'repaired', reasons: [], acknowledgedReasons: [why] });
  const says = expect.stringContaining(`acknowledged: ${why}`);
  const port = new URL(daemon.url).port;
  for (const flags of [[], ['--check'], ['--check', '--port', port]]) {
    expect(await daemon.run('status', ...flags)).toMatchObject({ status: 0, stdout: says });
  }
  expect(await metric(daemon, 'l3dpf_acknowledged_reasons')).toBe(1);
  expect((await hook.awaitCalls(3))[2]).toMatchObject({ L3DPF_HEALTH: 'repaired', L3DPF_ACKNOWLEDGED_REASONS: why });
  expect(logged(daemon)).toEqual(says);
  await daemon.stop();
  expect((await daemon.run('status')).stdout).toEqual(says);
  expect((await daemon.run('devices')).stdout).toMatch(/repaired, with 1 acknowledged fault/);
  expect((await daemon.run('summary', '--by', 'device')).stdout).toContain(`sim-gt2 has an acknowledged fault: ${why}`);
});

test('a stuck spare gets the blame, and retiring it leaves the good spare to the row that needs it', async () => {
  const first = await startDaemon();
  const { stateDir } = first;
  await first.inject(1, 2, 100);
  for (let times = 0; times < 2; times++) await first.inject(1, 2, 200, STUCK);
  for (let times = 0; times < 5; times++) await first.inject(1, 2, 100, { ...STUCK, spare: 0 });
  const healthy = (await first.json('rows')).find(({ row }) => row === 100);
  expect(healthy).toMatchObject({ count: 6, spareErrors: 5, verdict: 'unproven', spare: 0 });
  expect((await first.get('status')).reasons).toEqual(['spare 0 of bank 1 sub-bank 2 is bad: it has had 5 errors']);
  await first.stop();

  const retiring = await startDaemon({ stateDir, flags: [...IDLE, '--retire-spares'] });
  const status = await retiring.get('status');
  expect(status).toMatchObject({ sparesLeft: 62, sparesRetired: 1, reasons: [expect.stringMatching(/^spare 0/)] });
  expect(status.subbanks[10]).toMatchObject({ spares: [{ row: null }, { row: 200 }], retiredSpares: [0] });
  expect([await metric(retiring, 'l3dpf_spares_left'), await metric(retiring, 'l3dpf_spares_retired')]).toEqual([
    62, 1,
  ]);
  expect(logged(retiring)).toMatch(/row 100 lost spare 0\n.*spare 0 was retired/);
  await retiring.stop();
  expect((await retiring.run('status')).stdout).toMatch(/1 is retired\n.* r 200 /s);
  expect(await retiring.json('check')).toMatchObject({ ok: true });

  const hook = recorder();
  await startDaemon({ stateDir, config: { hooks: [{ on: 'remap', run: hook.run }] } });
  expect(await hook.awaitCalls(1)).toMatchObject([{ L3DPF_ROW: '100', L3DPF_SPARE: '0', L3DPF_DEVICE: 'sim-gt2' }]);
  const moves = (await first.json('timeline', '-b', 1)).map(({ kind, row, spare }) => `${kind} ${row} ${spare}`);
  expect(moves.slice(2)).toEqual([
    'spare-taken 100 0',
    'spare-retired null 0',
    'spare-restored null 0',
    'spare-given 100 0',
  ]);
});

test('the remap hook runs when an error gives a spare to another row than its own', async () => {
  const hook = recorder();
  const daemon = await startDaemon({ config: { retireSpares: true, hooks: [{ on: 'remap', run: hook.run }] } });
  for (const spare of [undefined, 0, 0]) await daemon.inject(1, 2, 100, { spare });
  for (const row of [200, 200, 300, 300]) await daemon.inject(1, 2, row);
  // With more than 32 failed rows, chance explains the two errors of the retired spare.
  for (let row = 0; row < 30; row++) await daemon.inject(0, 0, row);
  await daemon.inject(1, 2, 400);
  const calls = (await hook.awaitCalls(6)).map((call) => `${call.L3DPF_BANK} ${call.L3DPF_ROW} ${call.L3DPF_SPARE}`);
  expect(calls).toEqual(['1 100 0', '1 100 1', '1 200 1', '0 0 0', '0 1 1', '1 300 0']);
});

test('the remap hook runs for each of the 64 spares that one import gives out', async () => {
  const calls = temporaryFile('calls', '');
  const run = ['sh', '-c', 'echo $L3DPF_BANK $L3DPF_SUBBANK $L3DPF_SPARE >> "$0"', calls];
  const daemon = await startDaemon({ config: { hooks: [{ on: 'remap', run }] } });
  const errors = Array.from({ length: 64 }, (_, at) => `2024-01-01T00:00:00Z,${at >> 4},${(at >> 1) & 7},${at}\n`);
  await daemon.json(
    'import',
    temporaryFile('errors.csv', `time,bank,subbank,row\n${errors.join('')}`),
    '--device',
    'sim-gt2',
  );
  await eventually(() => new Set(readFileSync(calls, 'utf8').trim().split('\n')).size === 64);
});

test('scattered upsets fill the spares, and none is said to serve a defect', async () => {
  const daemon = await startDaemon();
  await daemon.api('POST', 'faults/random', { count: 500, seed: 1 });
  expect((await daemon.run('status')).stdout).toContain(
    'of 64 spares, 0 serve a known defect, 64 serve rows that may be sound\n',
  );
  for (let times = 0; times < 8; times++) for (const row of [100, 200, 300]) await daemon.inject(1, 2, row, STUCK);
  expect(await metric(daemon, 'l3dpf_spares_on_defects')).toBe(2);
});

test('two machines that are named stay apart, each with its own silicon', async () => {
  const [stateDir, together] = [temporaryFolder(), temporaryFolder()];
  for (const [name, sku] of [
    ['lab1', 'gt1'],
    ['lab2', 'gt2'],
  ]) {
    const daemon = await startDaemon({ stateDir, flags: [...IDLE, '--device', name, '--sku', sku] });
    expect((await daemon.inject(1, 2, 100, STUCK)).detected).toBe(true);
    const exported = temporaryFile('events.csv', (await daemon.run('history', '--csv')).stdout);
    await l3dpfJson(['import', exported], { stateDir: together });
    await daemon.stop();
  }
  const devices = await l3dpfJson(['devices'], { stateDir: together });
  expect(devices.map(({ name, backend, errors }) => `${name} ${backend} ${errors}`).sort()).toEqual([
    'lab1 sim 1',
    'lab2 sim 1',
  ]);

  const again = await startDaemon({ stateDir, config: { device: 'lab1' } });
  expect([(await again.get('status')).subbanks.length, (await again.get('faults')).length]).toEqual([16, 1]);
  await again.stop();
  expect(await again.run('daemon', '--port', 0, '--device', 'lab1', '--sku', 'gt2')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('lab1 is a gt1'),
  });
});

test.each([
  ['--device ../lab', /cannot name a device/],
  ['--device imported', /real card/],
  ['--device lab1 --backend i915', /only a simulated device can be named/],
])('daemon %s is refused', async (flags, message) => {
  const words = ['daemon', '--port', 0, ...flags.split(' ')];
  expect(await l3dpf(words)).toMatchObject({ status: 2, stderr: expect.stringMatching(message) });
});
