import { execFile } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { simulate } from '../../src/index.js';
import { l3dpf, l3dpfJson, ROOT, temporaryFolder } from '../support/command.js';
import { startDaemon } from '../support/daemon.js';

const YEAR_MS = 365 * 86_400_000;
const SAVE = ['simulate', '--duration', '5y', '--profile', 'wear-out', '--save'];
const STUDY = 'simulate --duration 2y --devices 4 --policy top-two,none --patrol 30d'.split(' ');

test('a saved life is a real history that ends today, and the daemon carries on with its defects', async () => {
  const stateDir = temporaryFolder();
  const json = (...words) => l3dpfJson(words, { stateDir });
  const began = Date.now();
  const [{ errors, resets, jobsLost }] = (await json(...SAVE)).policies;
  expect(await json('status')).toMatchObject({ device: 'sim-1', errors, resets, jobsLost });
  expect(await json('check')).toMatchObject({ ok: true });
  const ages = (await json('history', '--limit', 100_000)).map(({ time }) => (began - Date.parse(time)) / YEAR_MS);
  expect(ages).toHaveLength(errors);
  expect([Math.ceil(Math.max(...ages)), Math.floor(Math.min(...ages))]).toEqual([5, 0]);
  expect((await json('timeline')).map(({ kind }) => kind)).toEqual(expect.arrayContaining(['spare-given', 'health']));
  const unsaved = await json(...SAVE.slice(0, -1), '--devices', 1);
  expect(unsaved.policies[0]).toMatchObject({ errors, resets, jobsLost });

  expect(await l3dpf([...SAVE, '--devices', 2], { stateDir })).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('sim-1 already exists'),
  });
  expect(await json('devices')).toMatchObject([{ errors }]);

  const { defects } = JSON.parse(readFileSync(join(stateDir, 'silicon-of-sim-1.json'), 'utf8'));
  const daemon = await startDaemon({ stateDir, flags: ['--device', 'sim-1', '--workload', 'none'] });
  expect(defects.length).toBeGreaterThan(5);
  expect(await daemon.json('faults')).toEqual(expect.arrayContaining(defects));
  expect(await daemon.json('status')).toMatchObject({ device: 'sim-1', errors });
});

test("beside a running daemon, queries go on showing the daemon's device", async () => {
  const daemon = await startDaemon();
  await daemon.inject(1, 2, 100);
  expect((await daemon.run('simulate', '--duration', '1y', '--devices', 2, '--save')).stdout).toContain(
    'l3dpf status --device sim-1',
  );
  expect(await daemon.json('history')).toMatchObject([{ device: 'sim-gt2', row: 100 }]);
  expect(await daemon.json('check')).toMatchObject({ ok: true });
});

test('shards merge to the whole, which the library gives too, on any number of threads', async () => {
  const folder = temporaryFolder();
  const files = [1, 2, 3].map((shard) => join(folder, `${shard}.json`));
  for (const [index, file] of files.entries()) await l3dpfJson([...STUDY, '--shard', `${index + 1}/3`, '--out', file]);
  const whole = await l3dpfJson([...STUDY, '--jobs', 1]);
  expect(await l3dpfJson(['simulate', 'merge', ...files.toReversed()])).toEqual(whole);
  expect(whole).toMatchObject(
    await simulate({ duration: '2y', devices: 4, patrol: '30d', policies: ['top-two', 'none'] }),
  );

  const refusal = async (...paths) => (await l3dpf(['simulate', 'merge', ...paths])).stderr;
  expect(await refusal(files[0], files[2])).toMatch(
    /shard 2 of 3 is missing.*l3dpf simulate .*--patrol 30d --shard 2\/3/s,
  );
  await l3dpfJson([...STUDY, '--seed', 2, '--shard', '2/3', '--out', files[1]]);
  expect(await refusal(...files)).toContain('differ in seed');
  writeFileSync(files[0], readFileSync(files[0], 'utf8').replaceAll('"resets":', '"resets":1'));
  expect(await refusal(...files)).toContain('is damaged');
});

test('the table has a line for each year, and says that its rates are assumed', async () => {
  const stateDir = temporaryFolder();
  const { stdout } = await l3dpf(STUDY, { stateDir });
  expect(stdout).toMatch(/^after +top-two +none\n1 year +[\d.]+% \([\d.]+-[\d.]+\) .*\n2 years /m);
  expect(stdout).toContain('predict nothing about real chips');
  expect(readdirSync(stateDir)).toEqual([]);
});

test.each([
  ['', '--duration 5y'],
  ['--duration 101y', 'use 1ms to 100y'],
  ['--duration 1y --policy top-two,best', 'unknown policy "best": use top-two, retiring, first-two, none'],
  ['--duration 1y --patrol 1s', '1 to 100,000 times'],
  ['--duration 1y --patrol 0s', 'patrol'],
  ['--duration 1y --save --policy top-two,none', 'name one --policy'],
  ['--duration 1y --save --devices 1001', 'at most 1,000'],
  ['--duration 99y --save', 'before 1970'],
])('`simulate %s` is refused', async (flags, message) => {
  const stateDir = temporaryFolder();
  const { status, stderr } = await l3dpf(`simulate ${flags}`.trim().split(' '), { stateDir });
  expect([status, stderr, readdirSync(stateDir)]).toEqual([2, expect.stringContaining(message), []]);
});

test('the example of a policy of your own runs', async () => {
  const { stdout } = await promisify(execFile)(process.execPath, [join(ROOT, 'docs/examples/policy.mjs')]);
  expect(stdout).toMatch(/^top-two: \d+% survive, after \d+ resets\nlastTwo: \d+% survive, after \d+ resets\n$/);
});
