import { constants } from 'node:os';
import { expect, test } from 'vitest';
import { launch, temporaryFile } from '../support/command.js';
import { eventually, startDaemon } from '../support/daemon.js';

const STRAY = ['SIGUSR1', 'SIGUSR2', 'SIGALRM', 'SIGVTALRM', 'SIGPROF', 'SIGIO', 'SIGPWR', 'SIGSTKFLT', 'SIGSYS'];
/** Should a test fail, the debugger takes a free port. */
const env = { NODE_OPTIONS: '--debug-port=0' };

test('stray signals are logged, and neither end the daemon nor open the debugger', async () => {
  const daemon = await startDaemon();
  for (const signal of STRAY.filter((name) => name in constants.signals)) {
    daemon.child.kill(signal);
    await eventually(() => daemon.log().some(({ msg }) => msg === `ignored ${signal}`));
  }
  for (const signal of ['SIGPIPE', 'SIGXFSZ']) daemon.child.kill(signal);
  expect((await daemon.inject(0, 0, 0)).detected).toBe(true);
  expect(await daemon.stop()).toBe(0);
  expect(daemon.output.stderr).not.toMatch(/debugger/i);
});

test.each(['SIGHUP', 'SIGQUIT', 'SIGABRT', 'SIGXCPU'] as const)('%s stops it cleanly, with a word', async (signal) => {
  const daemon = await startDaemon();
  expect(await daemon.stop(signal)).toBe(0);
  expect(daemon.log().at(-1).msg).toBe(`stopping on ${signal}`);
});

test('the next daemon tells of one that could not say a word', async () => {
  const first = await startDaemon();
  await first.stop('SIGKILL');
  const second = await startDaemon({ stateDir: first.stateDir });
  await second.stop();
  expect(second.output.stderr).toContain(`pid ${first.child.pid}, did not stop cleanly`);
});

test('a debugger that SIGUSR1 opened before our first line ran is closed', async () => {
  const early = temporaryFile(
    'early.mjs',
    `import { url } from 'node:inspector';
    process.debugPort = 0;
    process.kill(process.pid, 'SIGUSR1');
    while (!url()) await new Promise((wake) => setTimeout(wake, 5));`,
  );
  const daemon = await startDaemon({ env: { NODE_OPTIONS: `--import ${early}` } });
  const [, port] = await eventually(() => /ws:\/\/127.0.0.1:(\d+)/.exec(daemon.output.stderr));
  await expect(fetch(`http://127.0.0.1:${port}/json`)).rejects.toThrow();
  await daemon.stop();
  expect(daemon.output.stderr).toContain("closed Node's debugger");
});

test('SIGUSR1 opens no debugger in another command that runs for long', async () => {
  const daemon = await startDaemon();
  const { child, output } = launch(['history', '--follow', '--json'], { stateDir: daemon.stateDir, env });
  for (const row of [1, 2]) {
    await daemon.inject(0, 0, row);
    await eventually(() => output.stdout.includes(`"row":${row}`));
    child.kill('SIGUSR1');
  }
  expect(output.stderr).toBe('');
});
