import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { describe, expect, onTestFinished, test } from 'vitest';
import { ENABLE_INTERRUPTS } from '../ports/qtest/client.js';
import { l3dpf, launch, temporaryFile, temporaryFolder } from '../support/command.js';
import { listeningGpu } from '../support/qtest.js';

const STDIO = ['gpu', '--qtest', 'stdio'];
const DEFAULT_WAYS = 'OK 0x0000000000080040';

describe('on standard input', () => {
  test('it prints replies and nothing else, and ends with its input', async () => {
    const input = 'readl 0xb020\r\nnonsense\nprovoke 2 0 0';
    expect(await l3dpf([...STDIO, '--sku', 'gt1'], { input })).toEqual({
      status: 0,
      stdout: `${DEFAULT_WAYS}\nFAIL Unknown command 'nonsense'\nFAIL BANK 2 is out of range: use 0 to 1\n`,
      stderr: '',
    });
  });

  test('a line larger than the heap gets one FAIL, and the next is answered', async () => {
    const input = `${'x'.repeat(64 * 2 ** 20)}\nreadl 0xb020\n`;
    const { stdout } = await l3dpf(STDIO, { input, env: { NODE_OPTIONS: '--max-old-space-size=32' } });
    expect(stdout).toBe(`FAIL the line is longer than 2098176 bytes\n${DEFAULT_WAYS}\n`);
  });

  test.each([
    ['long batches are waiting', 'exec 0\n'],
    ['nobody reads the replies', 'read 0x100000000 0x100000\n'],
  ])('a signal ends it cleanly while %s', async (_name, request) => {
    const { child, ended } = launch(STDIO);
    child.stdin.write(request.repeat(100_000));
    await once(child.stdout, 'data');
    child.stdout.pause();
    child.kill('SIGTERM');
    expect(await once(child, 'exit')).toEqual([0, null]);
    child.stdout.resume();
    await ended;
  });

  test('it ends quietly when its reader leaves', async () => {
    const { child, output, ended } = launch(STDIO);
    child.stdout.destroy();
    child.stdin.write('readl 0\n');
    expect([await ended, output.stderr]).toEqual([0, '']);
  });
});

function clientAt(path: string) {
  const socket = connect(path);
  onTestFinished(() => void socket.destroy());
  const lines = createInterface(socket)[Symbol.asyncIterator]();
  const next = async () => (await lines.next()).value;
  const ask = (request: string) => {
    socket.write(`${request}\n`);
    return next();
  };
  return { ask, next };
}

describe('on a socket', () => {
  test('the GPU outlives its clients, however they leave', async () => {
    const { path } = await listeningGpu();
    expect(await text(connect(path).end('writel 0xb038 7\nreadl 0xb020\n'))).toBe(`OK\n${DEFAULT_WAYS}\n`);
    const rude = connect(path);
    rude.write('read 0x100000000 0x100000\n'.repeat(50));
    await once(rude, 'data');
    rude.destroy();
    expect(await clientAt(path).ask('readl 0xb038')).toBe('OK 0x0000000000000007');
  });

  test('one client injects, and only the one that intercepts is interrupted', async () => {
    const { path } = await listeningGpu();
    const [driver, injector] = [clientAt(path), clientAt(path)];
    for (const request of ['irq_intercept_in gpu', ...ENABLE_INTERRUPTS]) await driver.ask(request);
    expect([await injector.ask('fault transient 0 0 0 0'), await injector.ask('provoke 0 0 0')]).toEqual(['OK', 'OK']);
    expect(await driver.next()).toBe('IRQ raise 0');
  });

  test('a seventeenth client is turned away', async () => {
    const { path } = await listeningGpu();
    for (let count = 0; count < 16; count++) expect(await clientAt(path).ask('violations')).toBe('OK');
    expect(await text(connect(path))).toBe('');
  });

  test.each(['SIGINT', 'SIGTERM'] as const)('%s ends it cleanly and removes the socket', async (signal) => {
    const { child, ended, path } = await listeningGpu();
    await clientAt(path).ask('violations');
    child.kill(signal);
    expect([await ended, existsSync(path)]).toEqual([0, false]);
  });

  test('a live socket is refused, and the one that kill -9 leaves is replaced', async () => {
    const { child, ended, path } = await listeningGpu();
    const second = await l3dpf(['gpu', '--qtest', path]);
    expect(second).toMatchObject({ status: 2, stderr: expect.stringContaining('another process is listening') });
    expect(await clientAt(path).ask('readl 0xb020')).toBe(DEFAULT_WAYS);
    child.kill('SIGKILL');
    await ended;
    expect(existsSync(path)).toBe(true);
    await listeningGpu(path);
    expect(await clientAt(path).ask('readl 0xb020')).toBe(DEFAULT_WAYS);
  });

  test('a regular file is refused and left alone', async () => {
    const path = temporaryFile('notes', 'precious');
    const { status, stderr } = await l3dpf(['gpu', '--qtest', path]);
    expect([status, stderr, readFileSync(path, 'utf8')]).toEqual([
      2,
      `l3dpf: cannot listen on ${path}: it exists and is not a socket; name another path\n`,
      'precious',
    ]);
  });

  test.each([
    ['missing/gpu.sock', 'its folder does not exist'],
    ['x'.repeat(110), 'it is longer than'],
  ])('the path %s is refused', async (name, reason) => {
    const result = await l3dpf(['gpu', '--qtest', join(temporaryFolder(), name)]);
    expect(result).toMatchObject({ status: 2, stderr: expect.stringContaining(reason) });
  });
});

test('with --timed an access takes time, and --latency says how much', async () => {
  const nanoseconds = async (...flags: string[]) => {
    const { stdout } = await l3dpf(['gpu', '--qtest', 'stdio', ...flags], { input: 'l3 tex read 0\nclock_step\n' });
    return Number(/OK (\d+)\n$/.exec(stdout)?.[1]);
  };
  // The crossbar, a look-up, memory and a fill.
  expect(await Promise.all([nanoseconds(), nanoseconds('--timed'), nanoseconds('--latency', 'memory=1000')])).toEqual([
    0,
    20 + 8 + 150 + 8,
    20 + 8 + 1000 + 8,
  ]);
});
