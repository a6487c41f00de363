import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import Sqlite from 'better-sqlite3';
import { expect, test } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { mergeShards } from '../../src/soak/merge.js';
import { l3dpf, l3dpfJson, launch, MAIN, ROOT, temporaryFile, temporaryFolder } from '../support/command.js';
import { eventually } from '../support/daemon.js';

const SMALL = ['soak', '--seed', 7, '--faults', 203];

/** Runs a shell command in a folder, with `l3dpf` on the PATH. */
function shell(words: string[], folder: string, env = {}) {
  const bin = temporaryFolder();
  writeFileSync(join(bin, 'l3dpf'), `#!/bin/sh\nexec '${process.execPath}' '${MAIN}' "$@"\n`, { mode: 0o755 });
  const options = { cwd: folder, env: { ...env, PATH: `${bin}:${process.env.PATH}` }, encoding: 'utf8' } as const;
  return execFileSync(words[0], words.slice(1), options);
}

test('lists the sound drivers and ten broken ones', async () => {
  const drivers = await l3dpfJson(['soak', '--list-drivers']);
  expect(drivers.filter(({ broken }) => !broken).map(({ name }) => name)).toEqual(['reference', 'retiring', 'none']);
  expect(drivers.filter(({ broken }) => broken)).toHaveLength(10);
});

test('the result is the same on any number of workers and from both recipes, and another seed changes it', async () => {
  const whole = await l3dpfJson([...SMALL, '--jobs', 1]);
  expect(whole).toMatchObject({ faults: 203, violations: [], partial: false });
  expect(await l3dpfJson([...SMALL, '--jobs', 3])).toEqual(whole);
  expect((await l3dpfJson([...SMALL, '--seed', 8])).digest).not.toBe(whole.digest);

  const size = { SEED: '7', FAULTS: '203', SHARDS: '2' };
  const container = (file) => {
    const job = parseAllDocuments(readFileSync(join(ROOT, 'deploy/soak', file), 'utf8'))
      .at(-1)
      .toJS();
    return job.spec.template.spec.containers[0];
  };
  const { command, env } = container('kubernetes.yaml');
  const given = Object.fromEntries(env.map(({ name, value }) => [name, value]));
  const folder = temporaryFolder();
  shell(command, folder, { ...given, ...size, JOB_COMPLETION_INDEX: '0' });
  shell(['sh', join(ROOT, 'deploy/soak/slurm.sbatch')], folder, { ...size, SLURM_ARRAY_TASK_ID: '2' });
  expect(shell(container('kubernetes-merge.yaml').command, folder)).toContain(whole.digest);
  expect(JSON.parse(readFileSync(join(folder, 'soak.json'), 'utf8'))).toEqual(whole);
});

test('a violation exits 1 with the rule, the last accesses and a command that reproduces it', async () => {
  const profile = temporaryFile("it's mine.yaml", 'lateInterrupts: 1');
  const words = [...SMALL, '--driver', 'never-polls', '--duration', '90d', '--profile', profile];
  const { status, stdout } = await l3dpf(words);
  expect(status).toBe(1);
  const [violation, command] = /Violation of corrupt-job-accepted.*To reproduce it:\n +(l3dpf [^\n]*)/s.exec(stdout);
  expect(violation).toMatch(/read {2}NOPID = 0x/);
  expect(shell(['sh', '-c', `${command} || echo status $?`], temporaryFolder())).toContain(
    `${violation}\n\nFailed: 1 of 1 device broke a rule\nstatus 1`,
  );
});

test('--fail-fast stops at the first device that breaks a rule, on any number of workers', async () => {
  const run = async (...more) =>
    JSON.parse(
      (await l3dpf(['soak', '--driver', 'never-polls', '--devices', 200, '--faults', 400, '--json', ...more])).stdout,
    );
  const fast = await run('--fail-fast', '--jobs', 1);
  const [{ device }] = fast.violations;
  expect([fast.partial, fast.violations.length, fast.tally.devices.all]).toEqual([true, 1, device]);
  expect(await run('--fail-fast', '--jobs', 3)).toEqual(fast);
});

test('under the Kubernetes recipe a shard that gets SIGTERM is retried, and leaves no file', async () => {
  const job = parseAllDocuments(readFileSync(join(ROOT, 'deploy/soak/kubernetes.yaml'), 'utf8'))
    .at(-1)
    .toJS();
  const final = job.spec.podFailurePolicy.rules.flatMap((rule) => rule.onExitCodes?.values ?? []);
  const folder = temporaryFolder();
  const terminal = temporaryFile('terminal.cjs', 'process.stderr.isTTY = true');
  const words = ['soak', '--faults', 1e7, '--shard', '1/16', '--jobs', 1, '--out', join(folder, 'shard-1.json')];
  const { child, output, ended } = launch(words, { env: { NODE_OPTIONS: `--require ${terminal}` } });
  await eventually(() => / [1-9]\d*\/625000 faults/.test(output.stderr));
  child.kill('SIGTERM');
  expect([await ended, final, readdirSync(folder)]).toEqual([143, [1, 2], []]);
});

test('a signal that comes while a file is being written leaves no .partial, and still ends the command', async () => {
  const folder = temporaryFolder();
  // It also leaves what a killed run with the same process id would have, as in a container.
  const meddler = temporaryFile(
    'meddler.cjs',
    `const fs = require('node:fs');
    const { renameSync } = fs;
    if (require('node:worker_threads').isMainThread) fs.writeFileSync(${JSON.stringify(folder)} + '/out.json.' + process.pid + '.partial', '');
    fs.renameSync = (...paths) => (process.kill(process.pid, 'SIGTERM'), renameSync(...paths));`,
  );
  const { child, ended } = launch(['soak', '--faults', 1, '--out', join(folder, 'out.json')], {
    env: { NODE_OPTIONS: `--require ${meddler}` },
  });
  await ended;
  expect([child.signalCode, readdirSync(folder)]).toEqual(['SIGTERM', ['out.json']]);
});

test('merge refuses anything but each whole shard of one campaign, once', async () => {
  const folder = temporaryFolder();
  const shard = async (name, ...words) => {
    await l3dpf(['soak', '--faults', 6, '--devices', 3, '--out', join(folder, name), ...words]);
    return join(folder, name);
  };
  const [one, two, foreign] = await Promise.all([
    shard('one', '--shard', '1/2'),
    shard('two', '--shard', '2/2'),
    shard('foreign', '--shard', '2/2', '--seed', 2),
  ]);
  const edited = (change, file = two) =>
    temporaryFile('edited', JSON.stringify({ ...JSON.parse(readFileSync(file, 'utf8')), ...change }));
  const older = [one, two].map((file) => edited({ version: '0.0.1' }, file));
  const sets = [
    [[one, two, one], /are both shard 1/],
    [[one, foreign], /differ in seed/],
    [[one, older[1]], /differ in l3dpf version/],
    [[one, edited({ format: 2 })], /from a newer l3dpf/],
    [[one, edited({ checksum: '1'.repeat(64) })], /damaged \(its digest/],
    [[one, edited({ tally: {} })], /damaged \(tally/],
    [[one, temporaryFile('cut', readFileSync(two).subarray(0, 500))], /is no soak result \(it is cut short/],
  ] as const;
  for (const [files, message] of sets) await expect(mergeShards(files)).rejects.toThrow(message);
  const refusals = [
    [[one], /shard 2 of 2 is missing.*\n.*--shard 2\/2/],
    [[one, two, '--out', two], /is also an input/],
    [[one, two, '--seed', 1], /--seed is not for a merge/],
    [[one, two, '--report', join(folder, 'r.html'), '--baseline', one, two], /baseline has the wrong driver/],
    [[...older, '--report', join(folder, 'r.html')], /from l3dpf 0.0.1, whose baseline this release cannot run/],
  ] as const;
  for (const [words, message] of refusals) {
    expect(await l3dpf(['soak', 'merge', ...words])).toEqual({
      status: 2,
      stdout: '',
      stderr: expect.stringMatching(message),
    });
  }
});

test('Ctrl-C in the middle of one long life leaves a partial result, which merge refuses', async () => {
  const [out, report] = ['part.json', 'part.html'].map((name) => join(temporaryFolder(), name));
  // A terminal on standard error makes the progress bar say when faults are coming.
  const terminal = temporaryFile('terminal.cjs', 'process.stderr.isTTY = true');
  const words = ['soak', '--faults', 1e9, '--devices', 1, '--out', out, '--report', report, '--json'];
  const { child, output, ended } = launch(words, { env: { NODE_OPTIONS: `--require ${terminal}` } });
  while (!/ [1-9]\d*\/1000000000 faults/.test(output.stderr) && child.exitCode === null) await sleep(20);
  child.kill('SIGINT');
  expect(await ended).toBe(1);
  expect(output.stderr).not.toMatch(/(\D| 0)s left/);
  const { partial, faults, tally } = JSON.parse(output.stdout);
  expect([partial, faults > 0, faults < 1e9]).toEqual([true, true, true]);
  expect(Object.values<number>(tally.outcomes).reduce((sum, count) => sum + count)).toBe(faults);
  expect(readFileSync(report, 'utf8')).toContain('Partial result');
  expect(await l3dpf(['soak', 'merge', out])).toMatchObject({ status: 2, stderr: expect.stringMatching(/is partial/) });
});

test('the retiring driver is set against the reference on the same campaign, and verdicts are counted', async () => {
  const campaign = ['soak', '--faults', 200, '--profile', temporaryFile('spares.yaml', 'badSpares: 0.5\nclustered: 1')];
  const [reference, retiring] = [await l3dpfJson(campaign), await l3dpfJson([...campaign, '--driver', 'retiring'])];
  expect(retiring.savings.resets).toEqual({ reference: reference.tally.resets, retiring: retiring.tally.resets });
  const { stdout } = await l3dpf([...campaign, '--driver', 'retiring']);
  expect(stdout).toMatch(new RegExp(`^Jobs given up +${reference.tally.jobs.lost} +${retiring.tally.jobs.lost} `, 'm'));
  const { falseAlarms, sound } = retiring.tally.verdicts;
  expect(stdout).toContain(`False alarms (repairable, but called failing): ${falseAlarms} of ${sound} sub-banks`);
});

test('--for runs whole devices until the time is up, and gives the result of that many', async () => {
  const began = performance.now();
  const timed = await l3dpfJson(['soak', '--for', '1s', '--seed', 7]);
  expect(performance.now() - began).toBeGreaterThan(1000);
  expect(timed).toMatchObject({ partial: false, faults: 100 * timed.tally.devices.all });
  expect(await l3dpfJson(['soak', '--faults', timed.faults, '--seed', 7])).toEqual(timed);
});

test('--for shows its progress on a terminal, and Ctrl-C keeps what was done', async () => {
  const terminal = temporaryFile('terminal.cjs', 'process.stderr.isTTY = true');
  const { child, output, ended } = launch(['soak', '--for', '8h', '--json'], {
    env: { NODE_OPTIONS: `--require ${terminal}` },
  });
  await eventually(() => /\d of 8:00:00: [\d,]+ faults, [1-9]\d* devices?, no rule broken/.test(output.stderr));
  child.kill('SIGINT');
  expect([await ended, JSON.parse(output.stdout).partial]).toEqual([1, true]);
});

test.each([
  [['--for', '500ms'], /use at least 1s/],
  [['--for', '1h', '--shard', '1/2'], /cannot be used with option '--shard/],
  [['--driver', 'none', '--driver-command', 'x'], /cannot be used with option '--driver /],
  [['--driver-command', ' '], /is empty/],
  [['--driver-command', 'a\nb'], /line break/],
  [['--out', 'same', '--repro', './same'], /--out and --repro name one file/],
  [['daemon'], /add --for/],
  [['daemon', '--for', '1h', '--jobs', 2], /--jobs is not for a daemon soak/],
  [['replay', 'case.yaml', '--seed', 2], /--seed is not for a replay/],
])('soak %j is refused', async (words, message) => {
  expect(await l3dpf(['soak', ...words])).toEqual({ status: 2, stdout: '', stderr: expect.stringMatching(message) });
});

test('the report is written though nobody reads the output any more', async () => {
  const folder = temporaryFolder();
  const { child, ended } = launch(['soak', '--faults', 5, '--report', join(folder, 'r.html')]);
  child.stdout.destroy();
  expect([await ended, readdirSync(folder)]).toEqual([0, ['r.html']]);
});

test.each([
  [['--driver', 'mine'], /unknown driver "mine": use reference, retiring, none/],
  [['--profile', 'calm'], /no profile "calm": use default, field, hostile, wear-out/],
  [['--profile', 'a\nb'], /has a control character/],
  [['--shard', '0/4'], /K from 1 to N/],
  [['--devices', 2, '--shard', '1/3'], /2 devices cannot fill 3 shards/],
  [['--duration', '5'], /no span of time/],
  [['--duration', '0s'], /under 1ms/],
  [['--report', '/no/such/folder/r.html'], /cannot write .* \(ENOENT\)/],
  [['--out', '-'], /"-" is no file name/],
  [['--out', join(tmpdir(), 'a'.repeat(250))], /use a shorter name/],
  [['--out', join(tmpdir(), 'a'.repeat(300))], /use a shorter name/],
])('%j is refused before any work', async (words, message) => {
  const { status, stdout, stderr } = await l3dpf(['soak', '--faults', 1e9, ...words]);
  expect([status, stdout, stderr.trimEnd().split('\n')]).toEqual([2, '', [expect.stringMatching(message)]]);
});

test('a report never replaces a database or its log', async () => {
  const path = join(temporaryFolder(), 'history.db');
  new Sqlite(path).exec('CREATE TABLE kept (one)').close();
  const before = readFileSync(path);
  for (const target of [path, `${path}-wal`]) expect((await l3dpf([...SMALL, '--report', target])).status).toBe(2);
  expect([readFileSync(path), existsSync(`${path}-wal`)]).toEqual([before, false]);
});
