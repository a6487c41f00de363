// Which spare a row gets, and retiring a spare that keeps failing.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { listEvents } from '../../src/history/queries/events.js';
import { checkHistory } from '../../src/history/upkeep/check.js';
import { forget } from '../../src/repair/forget.js';
import { Ledger } from '../../src/repair/ledger.js';
import { retiring as retiringPolicy } from '../../src/repair/policy.js';
import { l3dpfJson } from '../support/command.js';
import { startDaemon } from '../support/daemon.js';
import { recorded } from '../support/recorded.js';
import { history as importTarget } from './import/rig.js';

const PLACE = { slice: 0, bank: 1, subbank: 2 };

function retiring() {
  const history = recorded();
  const open = () => new Ledger(history.store, () => 0, { policy: retiringPolicy });
  const ledger = open();
  const fail = (row: number, place = PLACE) => {
    const spare = ledger.slots(place).indexOf(row);
    return ledger.record({
      ...place,
      row,
      raw: null,
      foundBy: 'poll',
      failedSpare: spare < 0 ? null : spare,
      reset: null,
    });
  };
  /** The same in memory, in the history, and after a restart. */
  const expectSlots = (slots) => {
    const stored = history.sql('SELECT row FROM spares WHERE bank = 1 AND subbank = 2 ORDER BY spare').flat();
    expect([ledger.slots(PLACE), stored, open().slots(PLACE)]).toEqual([slots, slots, slots]);
  };
  return { ...history, ledger, fail, expectSlots };
}

test('after `forget` a new row gets the good spare, and the bad one goes last', () => {
  const { database, device, store, fail } = recorded();
  fail(1, 2, 100);
  fail(1, 2, 100, 1, 0);
  forget(database, device, { ...PLACE, row: 100 }, 'tester');
  const ledger = new Ledger(store, () => 0);
  const record = (row) => ledger.record({ ...PLACE, row, raw: null, foundBy: 'poll', failedSpare: null, reset: null });
  expect([200, 300].map(record)).toMatchObject([{ spare: 1 }, { spare: 0 }]);
});

test('by default a row stays on its spare, however often that fails', () => {
  const { fail } = recorded();
  fail(1, 2, 100);
  expect(fail(1, 2, 100, 20, 0).at(-1)).toMatchObject({ action: 'kept', spare: 0 });
});

test("a row moves to the free spare at its own spare's second error, and no other row gets that one", () => {
  const { fail, expectSlots } = retiring();
  expect([100, 100, 100, 200].map((row) => fail(row))).toMatchObject([
    { action: 'remapped', spare: 0 },
    { action: 'kept', spare: 0 },
    { action: 'remapped', spare: 1, displaced: null },
    { action: 'no-spare' },
  ]);
  expectSlots([null, 100]);
});

test('the spare that is left goes to the top row, and with both retired no row has one', () => {
  const { fail, expectSlots, database, device } = retiring();
  for (const row of [100, 200, 100]) fail(row);
  // Each row has had one error of its own, so row 200 keeps its spare until row 100 fails again in itself.
  expect(fail(100)).toMatchObject({ action: 'no-spare' });
  expect(fail(100)).toMatchObject({ action: 'remapped', spare: 1, displaced: 200 });
  expect(checkHistory(database, [device])).toEqual([]);
  fail(100);
  expect(fail(100)).toMatchObject({ action: 'no-spare' });
  expectSlots([null, null]);
  expect(checkHistory(database, [device])).toEqual([]);
});

test('amid upsets, a spare that has failed twice is not retired, and one that keeps failing is', () => {
  const { fail } = retiring();
  for (let row = 0; row < 1000; row++) fail(row, { ...PLACE, bank: 0 });
  const spares = Array.from({ length: 20 }, () => fail(100).spare);
  expect(spares.slice(0, 5)).toEqual([0, 0, 0, 0, 0]);
  expect(spares).toContain(1);
});

test('a retired spare stays so while it is bad, and then goes to the best row that waits', () => {
  const { fail, expectSlots } = retiring();
  const upsets = (bank, rows) => Array.from({ length: rows }, (_, row) => fail(row, { ...PLACE, bank }));
  for (const row of [100, 100, 100, 200, 200]) fail(row);
  upsets(0, 20);
  fail(300);
  expectSlots([null, 200]);
  upsets(2, 100);
  fail(400);
  expectSlots([400, 200]);
});

test('`forget` and `import` give no row to a retired spare, and pass the other one on', async () => {
  const { fail, sql, database, device, stateDir } = retiring();
  const stored = () => sql('SELECT row FROM spares WHERE bank = 1 AND subbank = 2 ORDER BY spare').flat();
  const drop = (row) => forget(database, device, { ...PLACE, row }, 'tester');
  for (const row of [100, 100, 100, 200, 200, 300]) fail(row);
  expect(drop(100)).toEqual({ errors: 3, spare: null, successor: null });
  expect(stored()).toEqual([null, 200]);
  expect(drop(200)).toEqual({ errors: 2, spare: 1, successor: 300 });
  expect(stored()).toEqual([null, 300]);
  const file = join(stateDir, 'more.csv');
  writeFileSync(file, 'time,bank,subbank,row\n2024-01-01T00:00:00Z,1,2,400\n2024-01-02T00:00:00Z,1,2,400\n');
  await l3dpfJson(['import', file, '--device', 'sim-gt2'], { stateDir });
  expect(stored()).toEqual([null, 400]);
});

test('an export gives each spare its own errors, though a retirement left the row with none', async () => {
  const { fail, database, device } = retiring();
  expect([100, 100, 100, 100, 100].map((row) => fail(row)).at(-1)).toMatchObject({ failedSpare: 1, spare: null });
  const copy = importTarget();
  await copy.add(JSON.stringify(listEvents(database, device)));
  expect(copy.database.prepare('SELECT errors FROM spares ORDER BY spare').pluck().all()).toEqual([2, 2]);
});

test('a driver that does not retire spares gives a retired one a row again', () => {
  const { fail, store } = retiring();
  for (const row of [100, 100, 100, 200]) fail(row);
  expect(new Ledger(store, () => 0, { policy: 'stored' }).slots(PLACE)).toEqual([null, 100]);
  expect(new Ledger(store, () => 0).slots(PLACE)).toEqual([200, 100]);
});

test('with --retire-spares a stuck spare stops resetting the engine, across a restart and a `forget`', async () => {
  const daemon = await startDaemon({ flags: ['--workload', 'none', '--retire-spares'] });
  const stuck = { kind: 'stuck-1', spare: 0 };
  await daemon.inject(1, 2, 100, { kind: 'stuck-1' });
  await daemon.inject(1, 2, 100, stuck);
  const { steps } = await daemon.inject(1, 2, 100, stuck);
  // 100 << 21 | 1 << 16.
  expect(steps.at(-1).text).toBe('L3B1REG2 = 0x0C810000: spare 0 is bad, and spare 1 now serves row 100');
  expect(await daemon.inject(1, 2, 100, stuck)).toMatchObject({ detected: false });
  await daemon.stop('SIGKILL');

  const again = await startDaemon({ stateDir: daemon.stateDir, config: { retireSpares: true } });
  expect((await again.inject(1, 2, 200)).steps.at(-1).text).toMatch(/: spare 0 is retired, and row 200 gets no spare$/);
  for (const row of [300, 300]) await again.inject(1, 2, row);
  // 300 << 21 | 1 << 16.
  expect((await again.get('registers/L3B1REG2')).value).toBe(0x25810000);
  await again.json('forget', '-b', 1, '-s', 2, '-r', 300, '--yes');
  expect((await again.get('status')).subbanks[10].spares).toMatchObject([{ row: null, bad: true }, { row: 200 }]);
});
