import { expect, test } from 'vitest';
import { IN_MEMORY, openHistory } from '../../src/history/store/database.js';
import { simulatedStore } from '../../src/machine/machine.js';
import { Ledger } from '../../src/repair/ledger.js';

test('one confirmed reset reaches its errors, written or waiting, and no others', () => {
  const database = openHistory(IN_MEMORY);
  const ledger = new Ledger(simulatedStore(database, 'gt2'), () => 0);
  const record = (row) =>
    ledger.record({ slice: 0, bank: 1, subbank: 2, row, raw: null, foundBy: 'uevent', failedSpare: null, reset: null });
  const stored = () => [
    database.prepare('SELECT reset FROM events ORDER BY id').pluck().all(),
    database.prepare('SELECT resets FROM devices').pluck().get(),
  ];

  const written = record(1);
  record(2);
  database.pragma('query_only = ON');
  const [waiting, writtenLater] = [record(3), record(4)];
  ledger.confirmReset([written, waiting], 'render');
  database.pragma('query_only = OFF');
  ledger.catchUp();
  expect(stored()).toEqual([['render', null, 'render', null], 1]);

  ledger.confirmReset([writtenLater], 'full');
  expect(stored()).toEqual([['render', null, 'render', 'full'], 2]);
});
