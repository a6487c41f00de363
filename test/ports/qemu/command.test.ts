// How `l3dpf vm` ends. QEMU is a script here, which plays the guest's part on the channels that it is given.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { l3dpf, launch, temporaryFile, temporaryFolder } from '../../support/command.js';
import { eventually } from '../../support/daemon.js';
import { installed, treeOf } from './host/installation.js';

/** An ELF header with no program headers, and so with no interpreter. */
const STATIC_PROGRAM = Buffer.concat([Buffer.from('\x7fELF\x02')], 64);

const PROLOGUE = `#!${process.execPath}
const fs = require('node:fs');
const words = process.argv.join(' ');
const fd = (id) => Number(new RegExp('id=' + id + ',fd=(\\\\d+)').exec(words)[1]);
const say = (id, text) => fs.writeSync(fd(id), text);
const initramfs = fs.readFileSync(/-initrd (\\S+)/.exec(words)[1], 'latin1');
const mark = /end_mark='(.*)'/.exec(initramfs)[1];
const hang = () => setInterval(() => {}, 1000);
const finish = (status) => [say('control', 'exit ' + status + '\\n'), say('stdout', mark), say('stderr', mark), hang()];
fs.writeFileSync(__dirname + '/pid', String(process.pid));
`;

function hostWith(guest: string, busybox: Buffer | string = STATIC_PROGRAM) {
  const root = treeOf({ ...installed('6.1'), 'bin/qemu-system-x86_64': PROLOGUE + guest, 'bin/busybox': busybox });
  const env = { PATH: join(root, 'bin'), TMPDIR: temporaryFolder() };
  const stat = () => `/proc/${readFileSync(join(root, 'bin/pid'), 'utf8')}/stat`;
  const qemuHasEnded = () => {
    try {
      return readFileSync(stat(), 'utf8').includes(') Z ');
    } catch {
      return existsSync(join(root, 'bin/pid'));
    }
  };
  return { words: ['vm', '--kernel', join(root, 'boot/vmlinuz-6.1'), '--modules', root], env, qemuHasEnded };
}

async function runWith(guest: string, ...more: string[]) {
  const { words, env, qemuHasEnded } = hostWith(guest);
  const result = await l3dpf([...words, ...more], { env });
  expect([qemuHasEnded(), readdirSync(env.TMPDIR)]).toEqual([true, []]);
  return result;
}

const canHost = process.arch === 'x64' && ['/usr/bin/setpriv', '/usr/bin/perl'].every((path) => existsSync(path));

describe.runIf(canHost)('l3dpf vm', () => {
  test("standard output and the exit status are the script's, and the progress is on standard error", async () => {
    const guest = `say('control', 'stage i915\\nstage ready\\n'); say('stdout', 'out'); say('stderr', 'err'); finish(42);`;
    const { status, stdout, stderr } = await runWith(guest);
    expect([status, stdout]).toEqual([42, 'out']);
    expect(stderr).toMatch(/^\[.* s\] booting Linux 6\.1 in QEMU\n/);
    for (const text of ['loading i915 from /', '/lib/modules/6.1/kernel/i915.ko\n', 'err'])
      expect(stderr).toContain(text);
  });

  test('--json gives the output, the status and the counts as one value', async () => {
    const { stdout } = await runWith(`say('stdout', 'out\\n'); finish(3);`, '--json');
    expect(JSON.parse(stdout)).toEqual({ status: 3, kernel: '6.1', errors: 0, resets: 0, output: 'out\n' });
  });

  test('--json refuses output with no end', async () => {
    const guest = `const out = new (require('node:net').Socket)({ fd: fd('stdout') });
      (function more() { out.write(Buffer.alloc(2 ** 20), more); })();`;
    expect(await runWith(guest, '--json')).toMatchObject({
      status: 2,
      stdout: '',
      stderr: expect.stringContaining('64 MiB'),
    });
  });

  test("a reply to gpu-ctl bears its request's tag", async () => {
    const guest = `say('control', '\\n77 peek 0xb008\\n');
      new (require('node:net').Socket)({ fd: fd('control') }).once('data', (reply) => [say('stdout', reply), finish(0)]);`;
    expect((await runWith(guest)).stdout).toBe('77 OK 0x0000000000000080\n');
  });

  test.each([
    ['CRLF and a byte-order mark', Buffer.from('\ufeffecho one\r\necho two\r\n')],
    ['UTF-16', Buffer.from('\ufeffecho one\r\necho two\r\n', 'utf16le')],
  ])('a script saved with %s reaches the guest as the shell needs it', async (_, text) => {
    const guest = `finish(/script\\0+echo one\\necho two\\n/.test(initramfs) ? 0 : 9);`;
    expect((await runWith(guest, temporaryFile('script.sh', text))).status).toBe(0);
  });

  test('a guest that hangs ends at the timeout, with the end of its console', async () => {
    const guest = `for (let line = 1; line <= 50; line++) say('console', 'line ' + line + '\\x1b\\r\\n'); hang();`;
    // The stand-in must have spoken by then, so a slow machine gets longer.
    for (const timeout of ['2s', '10s', '60s']) {
      const { words, env, qemuHasEnded } = hostWith(guest);
      const { status, stderr } = await l3dpf([...words, '--timeout', timeout], { env });
      if (!stderr.includes('line 50') && timeout !== '60s') continue;
      expect([status, qemuHasEnded()]).toEqual([1, true]);
      expect(stderr).toMatch(
        /timed out after \d+s.*\nThe guest's console ends with:\n {2}line 11\n(.*\n)* {2}line 50\n$/,
      );
      return;
    }
  });

  test.each([
    [
      `say('console', 'Kernel panic - not syncing: Fatal exception\\n' + 'trace\\n'.repeat(60));`,
      'panicked: Fatal exception',
    ],
    [`say('console', 'l3dpf: cannot go on: i915 did not take the GPU\\n');`, 'l3dpf: i915 did not take the GPU'],
    [`say('console', 'reboot: Power down\\n');`, 'the guest stopped before its task had ended'],
    [`console.error('no such device'); process.exit(1);`, 'QEMU ended with status 1\nIt said:\n  no such device'],
  ])('a guest that ends early is a failure that names its cause: %#', async (guest, cause) => {
    const { status, stderr } = await runWith(guest);
    expect([status, stderr]).toEqual([1, expect.stringContaining(cause)]);
  });

  test.each(['SIGINT', 'SIGTERM', 'SIGKILL'] as const)('%s leaves no QEMU and no file behind', async (signal) => {
    const { words, env, qemuHasEnded } = hostWith(`say('stdout', 'up'); hang();`);
    const { child, output, ended } = launch(words, { env });
    await eventually(() => output.stdout === 'up');
    child.kill(signal);
    await ended;
    await eventually(qemuHasEnded);
    expect([child.signalCode, readdirSync(env.TMPDIR)]).toEqual([signal, []]);
  });

  test('missing programs are refused with the names of their packages', async () => {
    const missing = await l3dpf(['vm'], { env: { PATH: temporaryFolder() } });
    expect(missing).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('apt install qemu-system-x86 busybox-static'),
    });
    const { words, env } = hostWith('', readFileSync('/usr/bin/perl'));
    expect(await l3dpf(words, { env })).toMatchObject({ status: 2, stderr: expect.stringContaining('busybox-static') });
  });
});

test.each([
  [['--demo', 'script.sh'], 'give one or the other'],
  [['no-such-script.sh'], 'there is no such file'],
  [['--env', '1A=b'], "does not begin with a variable's name"],
  [['--env', 'L3DPF_NO_SUCH_VARIABLE'], 'there is no such variable'],
  [['--rw', 'no-such-folder'], 'cannot use --rw "no-such-folder"'],
  [['--rw', 'package.json'], 'not a folder'],
  [['--rw', '/'], "would hide the guest's own"],
  [['--timeout', '0s'], 'out of range'],
  [['--timeout', '1y'], 'out of range'],
])('l3dpf vm %j is refused', async (words, reason) => {
  expect(await l3dpf(['vm', ...words])).toMatchObject({ status: 2, stderr: expect.stringContaining(reason) });
});
