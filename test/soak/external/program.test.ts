// Real processes that misbehave, under the built command.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { l3dpf, launch, temporaryFile, temporaryFolder } from '../../support/command.js';
import { eventually } from '../../support/daemon.js';

const PRELUDE = `
  const lines = require('node:readline').createInterface({ input: process.stdin })[Symbol.asyncIterator]();
  const ask = async (request) => (console.log(request), (await lines.next()).value);`;

const node = (body: string) =>
  `'${process.execPath}' ${temporaryFile('driver.cjs', `${PRELUDE}\n(async () => { ${body} })();`)}`;

function exists(pid: number) {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

function isRunning(pid: number) {
  try {
    // An orphan stays a zombie where no init process collects it.
    return exists(pid) && !/\) Z /.test(existsSync('/proc/self') ? readFileSync(`/proc/${pid}/stat`, 'utf8') : '');
  } catch {
    return false;
  }
}

async function soak(command: string, ...more: (string | number)[]) {
  const { status, stdout } = await l3dpf(['soak', '--jobs', 1, '--driver-command', command, '--json', ...more]);
  expect(status).toBe(1);
  return JSON.parse(stdout);
}

test.each([
  ['echo idle; read reply; echo oops >&2; exit 3', 'driver-exited', /^it exited with status 3: oops$/],
  ['true', 'driver-exited', /^it exited with status 0$/],
  ['exit 4', 'driver-exited', /^it exited with status 4$/],
  [`sh -c 'true; kill -KILL $$'`, 'driver-exited', /^it was ended by SIGKILL$/],
  ['echo hello, world', 'bad-request', /^"hello, world": there is no such request/],
  ['printf "\\033[2J\\233\\n"', 'bad-request', /^[ -~]+$/],
  ['echo violations', 'bad-request', /keeps that request for itself/],
  ['echo accept 0', 'bad-request', /no unfinished job 0/],
  ['cat /dev/zero', 'driver-flooded', /a line of over/],
  ['head -c 2098177 /dev/zero; echo', 'driver-flooded', /a line of over/],
  ['yes endianness', 'driver-flooded', /200,000 requests/],
  ['yes "memset 0x100000000 1048576 0"', 'driver-flooded', /200,000 requests/],
  ['echo idle; while :; do echo alarm 0; echo idle; done', 'driver-flooded', /200,000 requests/],
])('%s is named %s', async (command, rule, detail) => {
  const { violations } = await soak(command, '--faults', 1, '--driver-timeout', '1m');
  expect(violations).toMatchObject([{ rule, detail: expect.stringMatching(detail) }]);
});

test.each([
  ['is silent', 'cat'],
  ['has closed its output', 'exec >&-; sleep 600'],
  ['writes only to standard error', 'yes >&2'],
  ['never ends a line', 'while :; do printf x; sleep 0.05; done'],
  ['works on for ever, slowly', 'while :; do echo endianness; sleep 0.05; done'],
])('a program that %s is named driver-hung, and the other devices are not waited for', async (_, command) => {
  const { violations, partial, tally } = await soak(command, '--driver-timeout', '200ms');
  expect([violations[0].rule, partial, tally.devices.all]).toEqual(['driver-hung', true, 1]);
});

test('a command that cannot be started is bad input', async () => {
  expect(await l3dpf(['soak', '--driver-command', '/no/such/driver --fast'])).toEqual({
    status: 2,
    stdout: '',
    stderr: expect.stringMatching(/could not be started: .*\/no\/such\/driver/),
  });
});

test('a death is a new process, which recalls what the last had stored and nothing that it sent later', async () => {
  const driver = node(`
    console.error(process.pid, await ask('idle'), await ask('recall 0'));
    if ((await ask('idle')).startsWith('OK job') && (await ask('recall 0')) === 'OK') {
      console.log('store 1 2 100 -1 first\\nreadl 0x2094\\nreadl 0x2094\\nstore 1 2 100 -1 second');
    } else for (;;) await ask('idle');`);
  const file = temporaryFile(
    'case.yaml',
    `episodes:
      - jobs: [{ kernel: rendering, ways: "urb=32,ro=32", lines: 1 }]
        deaths: [{ after: start, accesses: 1 }]`,
  );
  const { stderr } = await l3dpf(['soak', 'replay', file, '--driver-command', driver, '--driver-timeout', '1m']);
  const lives = /^(\d+) OK start 4 OK\n(\d+) OK start 4 OK 1 2 100 1 first\n$/.exec(stderr) ?? [stderr];
  const pids = lives.slice(1).map(Number);
  expect([new Set(pids).size, pids.filter(isRunning)], stderr).toEqual([2, []]);
});

test.each([
  ['soak', 'SIGINT'],
  ['soak', 'SIGKILL'],
  ['replay', 'SIGINT'],
] as const)('when a %s gets %s, neither the program nor its child is left', async (kind, signal) => {
  const file = join(temporaryFolder(), 'pids');
  const words =
    kind === 'soak' ? ['soak', '--jobs', 1] : ['soak', 'replay', temporaryFile('case.yaml', 'episodes: []')];
  const command = `trap '' INT TERM HUP; sleep 600 & echo $$ $! > ${file}; wait`;
  const { child, output, ended } = launch([...words, '--driver-command', command, '--driver-timeout', '1h', '--json']);
  const pids = await eventually(() => existsSync(file) && /^(\d+) (\d+)\n/.exec(readFileSync(file, 'utf8'))?.slice(1));
  expect(pids.map(Number).map(isRunning)).toEqual([true, true]);
  child.kill(signal);
  await ended;
  await eventually(() => !pids.map(Number).some(isRunning));
  if (child.exitCode !== null) expect(JSON.parse(output.stdout)).toMatchObject({ partial: true, violations: [] });
});

test('what a program printed is read even if it has exited before the first request', async () => {
  const { Program } = await import('../../../dist/soak/external/program.js');
  const file = join(temporaryFolder(), 'pid');
  const program = new Program({ command: `echo last words; echo $$ > ${file}`, timeoutMs: 60_000 });
  const pid = await eventually(() => existsSync(file) && Number(readFileSync(file, 'utf8')));
  // Only once it has been collected does Node act on its exit.
  await eventually(() => !exists(pid));
  expect(program.request()).toBe('last words');
  expect(() => program.request()).toThrow('it exited with status 0');
  program.kill();
});
