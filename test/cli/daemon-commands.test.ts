// inject, faults, reset, reg and dashboard.
import { expect, test } from 'vitest';
import { l3dpf, l3dpfJson } from '../support/command.js';
import { eventually, startDaemon } from '../support/daemon.js';

const AT = ['-b', 1, '-s', 2, '-r', '0x64'];

test('inject says why a fault went unseen, and a bad spare never gets the other spare', async () => {
  const daemon = await startDaemon();
  expect((await daemon.run('inject', ...AT, '--spare', 1)).stdout).toContain('spare 1 does not serve row 100');
  await daemon.run('inject', ...AT, '--bit', 64);
  expect((await daemon.run('inject', ...AT)).stdout).toContain('not detected: spare 0 serves row 100');
  const { stdout } = await daemon.run('inject', ...AT, '--spare', 0, '--kind', 'stuck-0');
  expect(stdout).toContain('L3B1REG2 = 0x00000C81: row 100 keeps spare 0, which is bad');
  expect((await daemon.run('faults')).stdout).toMatch(/stuck-0 +1 +2 +spare 0 +0/);
  expect(await daemon.json('faults', 'clear')).toEqual({ cleared: 1 });
  await daemon.stop('SIGKILL');
  expect(await (await startDaemon({ stateDir: daemon.stateDir })).get('faults')).toEqual([]);
});

test('the workload finds a latent defect', async () => {
  const daemon = await startDaemon({ flags: ['--workload', 'rendering'] });
  expect(await daemon.json('inject', ...AT, '--kind', 'stuck-1', '--latent')).toMatchObject({ detected: false });
  await eventually(async () => (await daemon.get('status')).errors > 0);
  expect(await daemon.get('events')).toMatchObject([{ row: 100, action: 'remapped' }]);
});

test('after every kind of reset the remaps are back, and reading registers disturbs nothing', async () => {
  const daemon = await startDaemon();
  await daemon.inject(1, 2, 100, { kind: 'stuck-1' });
  for (const kind of ['render', 'full', 'power']) {
    expect(await daemon.json('reset', '--kind', kind)).toEqual({ kind });
    expect((await daemon.get('registers/0xb098')).value).toBe(0xc81);
  }
  const dump = await daemon.json('reg', 'dump');
  expect(dump).toContainEqual(expect.objectContaining({ name: 'L3CDERRST1', offset: 0xb008, value: 0x80 }));
  expect(await daemon.json('reg', 'dump')).toEqual(dump);
  expect((await daemon.run('reg', 'dump')).stdout).toMatch(/L3B1REG2 +0xB098 +0x00000C81 +RNUMERR0=100 VLDERR0=1/);
  expect(await daemon.get('status')).toMatchObject({ errors: 1, resets: 4 });
  expect((await daemon.run('dashboard')).stdout).toBe(`${daemon.url}/#token=${daemon.token}\n`);
});

test('reg decode and reg list need no daemon', async () => {
  const { fields } = await l3dpfJson(['reg', 'decode', 'l3cderrst1', (100 << 14) | (1 << 13) | (3 << 11) | (5 << 8)]);
  expect(fields.map(({ bits, value }) => `${bits}=${value}`)).toEqual([
    '24:14=100',
    '13=1',
    '12:11=3',
    '10:8=5',
    '7=0',
  ]);
  expect((await l3dpf(['reg', 'list'])).stdout).toMatch(/L3SQCREG4 +0xB034 +0x08000000/);
});

test.each([
  ['inject -b 4 -s 0 -r 0', 2, 'bank 4 is out of range: use 0 to 3'],
  ['inject -b 0 -s 0 -r 2048', 2, 'row 2048 is out of range: use 0 to 2047'],
  ['inject -b 0 -s 0 -r 1.5', 2, 'whole number'],
  ['inject -b 0 -s 0', 2, '--row'],
  ['inject -b 0 -s 0 -r 0 --kind stuck', 2, 'stuck-0, stuck-1'],
  ['reg read L3B4REG0', 2, 'unknown register "L3B4REG0"'],
  ['reg decode GTIIR 0x100000000', 2, 'Use 0 to 4294967295'],
  ['faults claer', 2, 'too many arguments'],
  ['inject -b 0 -s 0 -r 0', 3, 'no daemon is running'],
  ['reg dump', 3, 'no daemon is running'],
])('%s exits with %i and says %j', async (line, status, complaint) => {
  const result = await l3dpf(line.split(' '));
  expect(result).toEqual({ status, stdout: '', stderr: expect.stringContaining(complaint) });
  expect(result.stderr.trim().split('\n').length).toBeLessThanOrEqual(2);
});

test('status tells a daemon that is stuck from none at all', async () => {
  const daemon = await startDaemon();
  daemon.child.kill('SIGSTOP');
  const [status, check] = await Promise.all([daemon.run('status'), daemon.run('status', '--check')]);
  expect(status.stdout).toMatch(/The daemon cannot be reached.\n$/);
  expect(check).toMatchObject({ status: 1, stdout: expect.stringContaining('; the daemon cannot be reached |') });
});
