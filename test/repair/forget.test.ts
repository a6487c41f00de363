// `forget` in one process, and errors in another that has yet to hear of it.
import { expect, onTestFinished, test } from 'vitest';
import { readStatus } from '../../src/history/queries/status.js';
import { openHistory } from '../../src/history/store/database.js';
import { checkHistory } from '../../src/history/upkeep/check.js';
import { forget } from '../../src/repair/forget.js';
import { recorded } from '../support/recorded.js';

const SUBBANK = { slice: 0, bank: 1, subbank: 2 };

test.each([
  ['a row', 'after', { ...SUBBANK, row: 5 }],
  ['a row', 'during', { ...SUBBANK, row: 5 }],
  ['the device', 'after', null],
  ['the device', 'during', null],
])('forgetting %s frees the spare, though another row fails %s the transaction', (_, when, place) => {
  const { path, database, device, ledger, fail } = recorded();
  database.pragma('busy_timeout = 0');
  const other = openHistory(path);
  onTestFinished(() => void other.close());
  fail(1, 2, 5, 3);
  other.transaction(() => {
    forget(other, device, place, 'operator');
    if (when === 'during') fail(1, 2, 6);
  })();
  if (when === 'after') fail(1, 2, 6);
  expect(ledger.catchUp()).toBe(true);
  expect(ledger.slots(SUBBANK)).toEqual([null, 6]);
  expect(readStatus(database, device)).toMatchObject({ errors: 1, sparesLeft: 63 });
  expect(checkHistory(database, [device])).toEqual([]);
});
