import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { expect, test } from 'vitest';
import { growthOf, leaksIn } from '../../../src/soak/daemon/growth.js';
import { Receipts } from '../../../src/soak/daemon/receipts.js';
import { startDaemon } from '../../support/daemon.js';

const PLACE = { bank: 0, subbank: 1, row: 2 };

test("the daemon soak's verdict tells a kept event from a lost, doubled or exchanged one", async () => {
  const daemon = await startDaemon();
  const answer = await daemon.inject(0, 1, 2);
  await daemon.stop();
  const path = join(daemon.stateDir, 'history.db');
  const judge = (answers, afterAudit = '') => {
    const receipts = new Receipts(path);
    for (const each of answers) receipts.note(PLACE, each);
    receipts.audit();
    new Sqlite(path).exec(afterAudit).close();
    receipts.close();
    return [receipts.lost, receipts.doubled, receipts.problems.length];
  };
  expect(judge([answer])).toEqual([0, 0, 0]);
  expect(judge([answer, null])).toEqual([0, 0, 0]);
  expect(judge([null])).toEqual([0, 0, 0]);
  expect(judge([answer, { detected: true, event: 2 }])).toEqual([1, 0, 1]);
  expect(judge([answer, answer])).toEqual([1, 0, 1]);
  expect(judge([{ detected: false, event: null }])).toEqual([0, 1, 1]);
  expect(judge([{ detected: true, event: 7 }])).toEqual([1, 1, 2]);
  expect(judge([{ detected: true, event: null }])).toEqual([0, 0, 1]);
  expect(judge([answer], 'UPDATE row_counts SET count = 3')).toEqual([0, 2, 1]);
  expect(judge([answer], 'UPDATE row_counts SET count = 1; DELETE FROM events')).toEqual([1, 0, 1]);
});

test('its verdict on growth allows a warm-up and no steady leak, and is withheld on a short life', () => {
  const life = (sample, seconds = 60) =>
    growthOf(Array.from({ length: 40 }, (_, step) => ({ seconds: seconds * step, ...sample(step) })));
  const leaking = (step) => ({ memoryMb: 80 + 4 * step, openFiles: 25 + step });
  expect(life((step) => ({ memoryMb: 80 + 4 * Math.min(step, 20), openFiles: 25 }))).toEqual({
    memoryMb: 0,
    openFiles: 0,
  });
  expect(life(leaking)).toEqual({ memoryMb: 40, openFiles: 10 });
  expect(leaksIn({ memoryMb: 40, openFiles: 10 })).toHaveLength(2);
  expect(leaksIn({ memoryMb: 3, openFiles: 1 })).toEqual([]);
  expect(life(leaking, 1)).toBeNull();
});
