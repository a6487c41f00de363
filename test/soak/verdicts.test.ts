import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startDaemon } from '../support/daemon.js';
import { judgeGrowth, Receipts } from './verdicts.js';

test("the daemon soak's verdict tells a kept event from a lost, doubled or exchanged one", async () => {
  const daemon = await startDaemon();
  const place = { bank: 0, subbank: 1, row: 2 };
  const answer = await daemon.inject(0, 1, 2);
  await daemon.stop();
  const judge = (...answers) => {
    const receipts = new Receipts();
    for (const each of answers) receipts.note(place, each);
    return receipts.judge(join(daemon.stateDir, 'history.db')).join('\n');
  };
  expect(judge(answer)).toBe('');
  expect(judge(answer, undefined)).toBe('');
  expect(judge(answer, { detected: true, event: 2 })).toMatch(/^lost/);
  expect(judge({ detected: false, event: null })).toMatch(/doubled/);
  expect(judge({ detected: true, event: 7 })).toMatch(/other events/);
});

test('its verdict on growth allows a warm-up, and no steady leak', () => {
  const judge = (sample) => judgeGrowth(Array.from({ length: 40 }, (_, step) => sample(step))).problems;
  expect(judge((step) => ({ megabytes: 80 + 4 * Math.min(step, 20), files: 25 }))).toEqual([]);
  expect(judge((step) => ({ megabytes: 80 + 4 * step, files: 25 + step }))).toHaveLength(2);
});
