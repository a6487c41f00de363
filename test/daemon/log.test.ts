import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, test } from 'vitest';
import { ROOT } from '../support/command.js';

const LINES = 20_000;
const FLOOD = `
  const log = await (await import('./dist/daemon/log.js')).openLog('info');
  for (let line = 0; line < ${LINES}; line++) log.info({ line }, 'x'.repeat(100));
  console.log('done');`;

test.each([
  ['socket', '"$0" --input-type=module -e "$1"'],
  ['pipe', '{ "$0" --input-type=module -e "$1" 2>&1 >&3 | cat >&2; } 3>&1'],
])('a stalled %s costs one run of log lines, and the log says how many', async (_kind, command) => {
  const child = spawn('sh', ['-c', command, process.execPath, FLOOD], { cwd: ROOT });
  await once(child.stdout, 'data');
  const text = Buffer.concat(await child.stderr.toArray()).toString();
  const lines = text.trim().split('\n');
  const [notice, kept] = [JSON.parse(lines.pop()), lines.map((line) => JSON.parse(line).line)];
  expect(text.length).toBeGreaterThan(1 << 20);
  expect(kept).toEqual([...kept.keys()]);
  expect(notice).toMatchObject({
    dropped: LINES - kept.length,
    msg: expect.stringMatching(/^dropped [\d,]+ log lines/),
  });
});
