import { expect, test } from 'vitest';
import { simulatedDevice } from '../../src/history/devices.js';
import { readStatus } from '../../src/history/queries/status.js';
import { checkHistory } from '../../src/history/upkeep/check.js';
import { pruneEvents } from '../../src/history/upkeep/prune.js';
import { DAY, NEW_YEAR, recorded } from '../support/recorded.js';

test('between steps the history is whole and another writer can record', () => {
  const { database, device, fail, sql, stateDir } = recorded();
  fail(1, 2, 100, 900);
  const other = recorded(simulatedDevice('gt2'), stateDir);
  other.database.pragma('busy_timeout = 0');
  other.clock.now += 2 * DAY;
  let steps = 0;
  for (const _ of pruneEvents(database, { olderThan: NEW_YEAR + DAY })) {
    expect(other.fail(1, 2, 100)[0].id).toBe(900 + ++steps);
    expect(checkHistory(database, [device])).toEqual([]);
  }
  expect(steps).toBeGreaterThan(2);
  expect(sql('SELECT count(*) FROM events')).toEqual([[steps]]);
  expect(readStatus(database, device).errors).toBe(900 + steps);
});

test('the total is over all devices, and the oldest go whichever device has them', () => {
  const gt2 = recorded();
  const gt1 = recorded(simulatedDevice('gt1'), gt2.stateDir);
  const days = [
    [gt2, 5],
    [gt1, 1],
    [gt1, 4],
    [gt2, 2],
    [gt1, 3],
  ] as const;
  for (const [history, day] of days) {
    history.clock.now = NEW_YEAR + day * DAY;
    history.fail(0, 0, day);
  }
  expect([...pruneEvents(gt2.database, { keepTotal: 2 })]).toEqual([3]);
  expect(gt2.sql('SELECT row FROM events ORDER BY row')).toEqual([[4], [5]]);
});

test('an id is never given out again, even when every event has been pruned', () => {
  const { database, fail, stateDir } = recorded();
  fail(1, 2, 100, 3);
  expect([...pruneEvents(database, { keepTotal: 0 })]).toEqual([3]);
  expect(recorded(simulatedDevice('gt1'), stateDir).fail(1, 2, 100)[0].id).toBe(4);
  expect(fail(1, 2, 100)[0].id).toBe(5);
});

test('a storm that is pruned as it goes stops growing the file', () => {
  const { database, fail, sql } = recorded();
  const pages = Array.from({ length: 6 }, () => {
    for (const row of [1, 2, 3]) fail(1, 2, row, 300);
    Array.from(pruneEvents(database, { keepPerRow: 50 }));
    return sql('PRAGMA page_count')[0][0];
  });
  expect(pages[5]).toBeLessThan(pages[1] * 1.1);
});
