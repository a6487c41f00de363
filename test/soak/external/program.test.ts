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

/** It moves itself and its command to a process group of their own. */
const TIMEOUT = process.platform === 'linux' ? 'timeout 600' : '';

/** It opens the parity interrupt's path and does no more, which passes a case with no episodes. */
const IDLER = [
  'echo idle; read start',
  'for set in "0x20a8 0" "0x44014 0" "0x4401c 0x20" "0x4400c 0x80000000"; do echo writel $set; read ok; done',
  'while echo idle && read reply; do :; done',
].join('; ');

const replay = (command: string, ...more: string[]) =>
  l3dpf(['soak', 'replay', temporaryFile('case.yaml', 'episodes: []'), '--driver-command', command, ...more]);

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
  [
    'echo idle; read reply; echo oops >&2; exit 3',
    'driver-exited',
    /^it exited with status 3 after the event "start"$/,
  ],
  ['echo readl 0x2094; exit 3', 'driver-exited', /^it exited with status 3 after its request "readl 0x2094"$/],
  [`printf "${'\\376'.repeat(1000)}\\n"`, 'bad-request', /^"þþ/],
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
] as const)('when a %s gets %s, nothing that the program started is left', async (kind, signal) => {
  const file = join(temporaryFolder(), 'pids');
  const words =
    kind === 'soak' ? ['soak', '--jobs', 1] : ['soak', 'replay', temporaryFile('case.yaml', 'episodes: []')];
  const command = `trap '' INT TERM HUP; sleep 600 & ${TIMEOUT} sh -c "echo $$ $! \\$$ > ${file}; exec sleep 600"; wait`;
  const { child, output, ended } = launch([...words, '--driver-command', command, '--driver-timeout', '1h', '--json']);
  const pids = await eventually(
    () => existsSync(file) && /^(\d+) (\d+) (\d+)\n/.exec(readFileSync(file, 'utf8'))?.slice(1),
  );
  expect(pids.map(Number).map(isRunning)).toEqual([true, true, true]);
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

test.each([
  ['kill -SEGV $$', 'it was ended by SIGSEGV'],
  ['exit 139', 'it exited with status 139'],
])('%s is told apart from the other', async (command, detail) => {
  expect(JSON.parse((await replay(command, '--json')).stdout).violations[0].detail).toBe(detail);
});

test('a program is started where there is no setsid too', async () => {
  const words = ['soak', 'replay', temporaryFile('case.yaml', 'episodes: []'), '--driver-command', IDLER];
  expect(await l3dpf(words, { env: { PATH: temporaryFolder() } })).toMatchObject({ status: 0, stderr: '' });
});

test('a hung program under `timeout` does not outlive the soak', async () => {
  const file = join(temporaryFolder(), 'pid');
  const command = `${TIMEOUT} sh -c 'echo $$ > ${file}; echo idle; exec sleep 600'; echo never`;
  const { violations } = await soak(command, '--driver-timeout', '2s');
  expect(violations[0].detail).toBe('it sent no request for 2 s after the event "start"');
  await eventually(() => !isRunning(Number(readFileSync(file, 'utf8'))));
});

test('a program can open /dev/stdin, /dev/stdout and /dev/stderr, and its last lines are kept', async () => {
  const command = 'echo idle > /dev/stdout; read reply < /dev/stdin; seq 100 > /dev/stderr; echo $reply >> /dev/stderr';
  const [{ stderr }] = (await soak(command, '--faults', 1)).violations;
  expect(stderr).toEqual([
    ...Array.from({ length: 39 }, (_, line) => String(62 + line)),
    expect.stringMatching(/^OK start/),
  ]);
});

test('at a quiet end the program sees its input close, and has time to finish', async () => {
  const file = join(temporaryFolder(), 'coverage');
  const { status, stderr } = await replay(
    `${IDLER}; echo no more input >&2; sleep 0.1; echo written > ${file}; exit 1`,
  );
  expect([status, stderr, readFileSync(file, 'utf8')]).toEqual([0, '', 'written\n']);
});

test('a program that ignores the end of its input is killed, and still passes', async () => {
  const { status, stderr } = await replay(`echo $$ >&2; ${IDLER}; exec sleep 600`);
  expect([status, isRunning(Number(stderr))]).toEqual([0, false]);
});

test('replies larger than a pipe reach a program that asks for them all before it reads', async () => {
  const asks = 'for n in 1 2 3; do echo read 0x100000000 200000; done; head -n 3 | wc -c >&2';
  const { status, stderr } = await replay(`${asks}; ${IDLER}`);
  expect([status, Number(stderr)]).toEqual([0, 3 * ('OK 0x\n'.length + 400_000)]);
});

test("the digest depends neither on the driver's path nor on what it says, and the result still merges", async () => {
  const run = async (...more) => {
    const script = temporaryFile('driver.sh', 'echo idle; read reply; echo "$0: process $$ gives up" >&2; exit 1');
    const out = join(temporaryFolder(), 'result.json');
    const result = await soak(`sh ${script}`, '--faults', 1, '--out', out, ...more);
    expect(JSON.parse((await l3dpf(['soak', 'merge', out, '--json'])).stdout)).toEqual(result);
    return result;
  };
  const [one, other] = [await run(), await run('--driver-timeout', '90s')];
  expect(one.digest).toBe(other.digest);
  expect(one.violations[0].stderr).not.toEqual(other.violations[0].stderr);
  expect([one, other].map(({ violations }) => /--driver-timeout \S+/.exec(violations[0].reproduce)?.[0])).toEqual([
    undefined,
    '--driver-timeout 90s',
  ]);
});
