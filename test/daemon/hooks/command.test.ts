import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runCommand } from '../../../src/daemon/hooks/command.js';
import { temporaryFolder } from '../../support/command.js';
import { eventually } from '../../support/daemon.js';

const run = (script, signal = new AbortController().signal) => runCommand(['sh', '-ec', script], {}, 60_000, signal);

test('a hook may write to /dev/stdout and /dev/stderr', async () => {
  const ending = await run('echo out > /dev/stdout; echo one > /dev/stderr; echo two | tee /dev/stderr');
  expect(ending).toEqual({ outcome: 'done', cause: '', said: 'one\ntwo\n' });
});

test('so may what it leaves running in the background', async () => {
  const [go, file] = ['go', 'done'].map((name) => join(temporaryFolder(), name));
  await run(`(until [ -e ${go} ]; do sleep 0.02; done; echo late > /dev/stderr; touch ${file}) &`);
  await run(`touch ${go}`);
  await eventually(() => existsSync(file));
});

test.runIf(process.platform === 'linux')('the kill reaches a program that a hook runs under `timeout`', async () => {
  const [file, stop] = [join(temporaryFolder(), 'pid'), new AbortController()];
  const ending = run(`timeout 600 sh -c 'echo $$ > ${file}; exec sleep 600'; echo never`, stop.signal);
  const pid = await eventually(() => existsSync(file) && Number(readFileSync(file, 'utf8')));
  stop.abort();
  expect((await ending).outcome).toBe('timed-out');
  await eventually(() => !existsSync(`/proc/${pid}`) || /\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8')));
});
