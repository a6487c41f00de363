// One boot on each QEMU: a script with its own interpreter, variables and a writable folder, which runs the scripts
// that show stock i915's faults.
import { readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { expect, test } from 'vitest';
import { l3dpf, temporaryFile, temporaryFolder } from '../support/command.js';
import { OWN_KERNEL, QEMUS } from './vm-guest.js';

const CASES = ['old-error-or-bad-spare', 'reset-loses-error', 'reset-loses-remap'];

const SCRIPT = `#!/usr/bin/env python3
import os, sqlite3, subprocess, sys
print(os.environ['GIVEN'], os.environ['PASSED'], os.environ['status'], 'UNNAMED' in os.environ)
os.chdir(os.environ['RESULTS'])
print(open('from-host').read())
database = sqlite3.connect('results.db')
print(*database.execute('PRAGMA journal_mode = WAL').fetchone())
for case in ${JSON.stringify(CASES)}:
    subprocess.run('head -c 128 /dev/zero >/sys/class/drm/card0/l3_parity; dmesg -C', shell=True)
    subprocess.run(['sh', f'${resolve('fixtures/vm')}/{case}.sh'], stdout=open(case, 'w'))
sys.exit(7)
`;

test.each(QEMUS)(
  'a Python script runs on $name, and leaves its results on the host',
  { timeout: 660_000 },
  async ({ env }) => {
    const results = temporaryFolder();
    writeFileSync(join(results, 'from-host'), 'from the host');
    const variables = ["GIVEN=a 'b' $c=d", 'PASSED', 'status=mine', `RESULTS=${results}`].flatMap((each) => [
      '--env',
      each,
    ]);
    const words = ['vm', temporaryFile('test.py', SCRIPT), ...variables, '--rw', results, ...OWN_KERNEL];
    const { status, stdout, stderr } = await l3dpf(words, { env: { ...env, PASSED: 'on', UNNAMED: 'no' } });
    expect([status, stdout], stderr).toEqual([7, "a 'b' $c=d on mine False\nfrom the host\nwal\n"]);

    const report = 'Row = 100, Bank = 1, Sub bank = 2.';
    expect(CASES.map((name) => readFileSync(join(results, name), 'utf8'))).toEqual([
      `the error: ${report} 1\nits copy: ${report} 1\nan error in the spare: ${report} 2\n`,
      'Parity error: Slice = 0, Row = 0, Bank = 0, Sub bank = 0.\n',
      'correct killed corrupt\n',
    ]);
  },
);

test('a full TMPDIR is named, with the space that is needed', async () => {
  const TMPDIR = temporaryFolder();
  const shrink = 'mount -t tmpfs -o size=64m shm /dev/shm && mount -t tmpfs -o size=1m tmp "$TMPDIR" && exec "$@"';
  const wrapper = ['unshare', ...(process.getuid() ? ['--map-root-user'] : []), '--mount', 'sh', '-c', shrink, 'sh'];
  const { status, stderr } = await l3dpf(['vm', '--demo'], { env: { TMPDIR }, wrapper });
  expect([status, stderr]).toEqual([2, expect.stringMatching(/needs 1,0\d\d MB/)]);
  expect(stderr).toContain(`${TMPDIR} (1 MB is free)`);
});
