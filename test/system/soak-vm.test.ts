// `l3dpf soak vm` in real guests: our daemon passes, and one with a known fault does not.
import { execFile } from 'node:child_process';
import { cpSync, readFileSync, realpathSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { l3dpf, temporaryFolder } from '../support/command.js';
import { OWN_KERNEL, QEMUS } from './vm-guest.js';

const SLOW = { timeout: 20 * 60_000 };

/** A copy of the build whose daemon writes l3_parity only when the remaps change. Gives its main script. */
function installationThatNeverRearms() {
  const root = temporaryFolder();
  for (const path of ['dist', 'package.json']) cpSync(path, join(root, path), { recursive: true });
  for (const path of ['node_modules', 'fixtures', 'migrations', 'src'])
    symlinkSync(realpathSync(path), join(root, path));
  const file = join(root, 'dist/driver/i915/remapper.js');
  const [source, call] = [readFileSync(file, 'utf8'), 'this.alignSlice(slice, rearm)'];
  expect(source).toContain(call);
  writeFileSync(file, source.replace(call, 'this.alignSlice(slice, false)'));
  return join(root, 'dist/cli/main.js');
}

test('the daemon passes a short campaign, and every error is accounted for', SLOW, async () => {
  const { status, stdout, stderr } = await l3dpf(['soak', 'vm', '--faults', 20, '--json', ...OWN_KERNEL], QEMUS.at(-1));
  expect(status, stdout + stderr).toBe(0);
  const result = JSON.parse(stdout);
  const rounds = { queue: 1, 'long-job': 1, hang: 1, kill: 1, reload: 1, spare: 1 };
  expect(result).toMatchObject({ faults: 20, lost: 0, doubled: 0, violations: [], rounds });
  expect(result.errors - result.unannounced - result.missed - result.takenForCopies + result.copiesStored).toBe(
    result.events,
  );
  expect(result.events).toBeGreaterThan(10);
  expect(result.jobsChecked).toBeGreaterThanOrEqual(30);
});

test(
  'a daemon that does not write l3_parity again after a reset fails, and so does the script that is left',
  SLOW,
  async () => {
    const [main, repro] = [installationThatNeverRearms(), join(temporaryFolder(), 'repro.sh')];
    const run = (...words: string[]) =>
      promisify(execFile)(process.execPath, [main, ...words, ...OWN_KERNEL]).catch((error) => error);
    // This seed begins with a hang.
    const soak = await run('soak', 'vm', '--seed', '2', '--faults', '1', '--repro', repro, '--json');
    expect([soak.code, soak.stdout], soak.stderr).toEqual([1, expect.stringContaining('violations')]);
    expect(JSON.parse(soak.stdout).violations).toMatchObject([{ rule: 'remap-missing', repro }]);
    expect(readFileSync(repro, 'utf8').split('\n').length).toBeLessThan(15);
    expect(await run('vm', repro)).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/\nremap-missing: a job ran.*\n$/),
    });
  },
);
