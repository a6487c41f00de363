import { readFileSync, writeFileSync } from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Hook } from '../../../src/daemon/hooks/hook.js';
import { temporaryFile } from '../../support/command.js';

test('news that must get through is tried again, ever more slowly, until it does or newer news comes', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => void vi.useRealTimers());
  const [status, calls] = [temporaryFile('status', '1'), temporaryFile('calls', '')];
  const run = ['sh', '-c', 'printf %s "$NEWS" >> "$1"; exit $(cat "$0")', status, calls];
  const hook = new Hook({ on: 'health', run, timeout: 3_600_000 }, () => {});
  const heard: string[] = [];
  const tell = (NEWS) => hook.fire({ variables: { NEWS }, onDelivered: () => heard.push(NEWS) });
  const after = async (minutes) => {
    await hook.idle();
    vi.advanceTimersByTime(minutes * 60_000);
    await hook.idle();
    return readFileSync(calls, 'utf8');
  };
  tell('a');
  expect([await after(1), await after(1), await after(1)]).toEqual(['aa', 'aa', 'aaa']);
  tell('b');
  await hook.idle();
  writeFileSync(status, '0');
  expect([await after(60), await after(600)]).toEqual(['aaabb', 'aaabb']);
  expect([heard, hook.failure]).toEqual([['b'], null]);
});
