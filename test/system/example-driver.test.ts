// Needs python3.
import { spawnSync } from 'node:child_process';
import { chmodSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { l3dpf, l3dpfJson, MAIN, ROOT, temporaryFile, temporaryFolder } from '../support/command.js';
import { listeningGpu } from '../support/qtest.js';

const DRIVER = join(ROOT, 'docs/examples/driver.py');
const STORY = 'error in bank 1 sub-bank 2 row 100\nL3B1REG2 = 0x00000C81\nthe row is repaired\n';

/** Runs Python with the built command on its PATH. */
function python(...words: string[]) {
  const command = temporaryFile('l3dpf', `#!/bin/sh\nexec '${process.execPath}' '${MAIN}' "$@"\n`);
  chmodSync(command, 0o755);
  const env = { ...process.env, PATH: `${dirname(command)}:${process.env.PATH}` };
  const { status, stdout, stderr, error } = spawnSync('python3', words, { env, encoding: 'utf8', timeout: 100_000 });
  if (error) throw error;
  return { status, stdout, stderr };
}

const RECOVERED = { status: 0, stdout: `${STORY}violations: none\n`, stderr: '' };

test('the example driver recovers from a stuck bit over standard input', () => {
  expect(python(DRIVER)).toEqual(RECOVERED);
});

test('the example driver recovers from a stuck bit over a socket, and again on the GPU that it left', async () => {
  const { path } = await listeningGpu();
  expect([python(DRIVER, path), python(DRIVER, path)]).toEqual([RECOVERED, RECOVERED]);
});

test.each([
  ['ERROR_VALID | REPORTING)', 'ERROR_VALID)', 'reporting-disabled'],
  ['self.reset()', 'pass', 'no-reset-after-error'],
  ['self.gpu.modify(MISCCPCTL, on=DOP_GATING)', 'pass', 'dop-left-ungated'],
])('with %s changed to %s it is caught: %s', (right, wrong, rule) => {
  const broken = temporaryFile('driver.py', readFileSync(DRIVER, 'utf8').replace(right, wrong));
  expect(python(broken)).toMatchObject({ status: 1, stdout: `${STORY}violations: ${rule}\n` });
});

const SOAK = ['soak', '--faults', 300, '--profile', 'hostile', '--driver-command'];

function withLine(right: string, wrong: string) {
  const source = readFileSync(DRIVER, 'utf8');
  expect(source.split(right)).toHaveLength(2);
  return `python3 ${temporaryFile('driver.py', source.replace(right, wrong))}`;
}

test('it passes a soak in which it is killed again and again, with the same digest on any number of workers', async () => {
  const result = await l3dpfJson([...SOAK, `python3 ${DRIVER}`, '--jobs', 2]);
  expect(result).toMatchObject({ faults: 300, violations: [], partial: false });
  for (const count of [result.tally.errors, result.tally.mishaps.driverDeaths]) expect(count).toBeGreaterThan(20);
  expect((await l3dpfJson([...SOAK, `python3 ${DRIVER}`, '--jobs', 1])).digest).toBe(result.digest);
}, 600_000);

test.each([
  ['failed = self.check_latch()', 'failed = not ended and self.check_latch()', 'corrupt-job-accepted'],
  ['if history.errors and self.gpu.read(SCRATCH1) >> 1 == history.errors:', 'if False:', 'event-without-error'],
  ['self.remaps[8 * bank + subbank] = remap', 'pass', 'not-top-two'],
  ['gpu.write(RENDER_IMR, inverse(USER | PARITY))', 'pass', 'job-stranded'],
  ['*flush(FLUSH_WRITES),', '', 'corrupt-job-accepted'],
  ['self.errors += count', 'self.errors += int(None)', 'driver-exited'],
])(
  'with %s changed to %j it fails a soak: %s',
  async (right, wrong, rule) => {
    const { status, stdout } = await l3dpf([...SOAK, withLine(right, wrong), '--json']);
    expect([status, JSON.parse(stdout).violations.map((violation) => violation.rule)]).toEqual([
      1,
      expect.arrayContaining([rule]),
    ]);
  },
  600_000,
);

test('a failure of its own is shrunk, and the case passes once the line is mended', async () => {
  const file = join(temporaryFolder(), 'case.yaml');
  const broken = withLine('gpu.write(L3B0REG0, *self.history.remaps)', 'pass');
  const { stdout } = await l3dpf(['soak', '--faults', 100, '--driver-command', broken, '--repro', file, '--json']);
  expect(JSON.parse(stdout).repro.faults).toBe(1);
  expect(await l3dpf(['soak', 'replay', file])).toMatchObject({ status: 1, stderr: expect.stringContaining(broken) });
  expect((await l3dpf(['soak', 'replay', file, '--driver-command', `python3 ${DRIVER}`])).status).toBe(0);
}, 600_000);
