import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { findDevice, simulatedDevice } from '../../../src/history/devices.js';
import { readStatus } from '../../../src/history/queries/status.js';
import { readStatusAt } from '../../../src/history/queries/status-at.js';
import { listChanges } from '../../../src/history/queries/timeline.js';
import { Connection, IN_MEMORY, openHistory } from '../../../src/history/store/database.js';
import { FailingDisk } from '../../../src/history/store/disk.js';
import { migrate, shippedMigrations } from '../../../src/history/store/migrations.js';
import { Store } from '../../../src/history/store/store.js';
import { pruneEvents } from '../../../src/history/upkeep/prune.js';
import { Ledger } from '../../../src/repair/ledger.js';
import { history as importTarget } from '../../repair/import/rig.js';
import { l3dpf, l3dpfJson, ROOT, temporaryFolder } from '../../support/command.js';
import { DAY, NEW_YEAR, recorded } from '../../support/recorded.js';

const day = (days: number) => new Date(NEW_YEAR + days * DAY).toISOString();
const told = ({ time, kind, row, health }) => [time, kind, health ?? row];
const spares = (status) => status.subbanks[10].spares?.map(({ row }) => row);

/** Three rows of bank 1 sub-bank 2 take turns, one error a day, until one is left with no spare on day 5. */
function exhausted() {
  const history = recorded();
  for (const [days, row] of [10, 20, 30, 30, 10, 20].entries()) {
    history.clock.now = NEW_YEAR + days * DAY;
    history.fail(1, 2, row);
  }
  const json = (...words) => l3dpfJson(words, { stateDir: history.stateDir });
  const run = (...words) => l3dpf(words, { stateDir: history.stateDir });
  return { ...history, json, run };
}

const STORY = [
  [day(0), 'spare-given', 10],
  [day(0), 'health', 'repaired'],
  [day(1), 'spare-given', 20],
  [day(3), 'spare-taken', 10],
  [day(3), 'spare-given', 30],
  [day(4), 'spare-taken', 20],
  [day(4), 'spare-given', 10],
  [day(5), 'health', 'failing'],
];

describe('the commands', () => {
  test('tell when a row first failed, got a spare, lost it, and to whom', async () => {
    const { json, run } = exhausted();
    const place = { device: 'sim-gt2', slice: 0, bank: 1, subbank: 2, row: 10 };
    expect(await json('timeline', '-b', 1, '-s', 2, '-r', 10)).toMatchObject([
      { ...place, time: day(0), kind: 'spare-given', spare: 0, displaced: null },
      { ...place, time: day(3), kind: 'spare-taken', spare: 0, successor: 30 },
      { ...place, time: day(4), kind: 'spare-given', spare: 1, displaced: 20 },
    ]);
    expect((await run('timeline', '-b', 1, '-s', 2, '-r', 30)).stdout).toMatch(
      /row 30 first failed at 2024-01-03T.*row 30 got spare 0 from row 10\n$/s,
    );
  });

  test('tell when the device turned failing, why, and who acknowledged it', async () => {
    const { json, stateDir } = exhausted();
    await l3dpfJson(['ack'], { stateDir, env: { SUDO_USER: 'operator' } });
    const why = [expect.stringMatching(/^bank 1 sub-bank 2 is exhausted: row 20 has no spare/)];
    expect(await json('timeline', '--since', day(5))).toMatchObject([
      { time: day(5), kind: 'health', health: 'failing', reasons: why, bank: null, row: null, spare: null },
      { kind: 'ack', user: expect.stringContaining('sudo by operator'), errors: 6, bank: null },
      { kind: 'health', health: 'repaired', reasons: [], acknowledgedReasons: why },
    ]);
  });

  test('tell which rows had the spares on a day, and what the health was', async () => {
    const { json, run } = exhausted();
    const then = await json('status', '--at', day(3));
    expect([then.health, then.sparesLeft, spares(then), then.subbanks[10].errors]).toEqual([
      'repaired',
      62,
      [30, 20],
      4,
    ]);
    expect((await run('status', '--at', day(6))).stdout).toMatch(/: failing\n.*exhausted.* 30 10 ! /s);
  });

  test('count the spares of a past day, and do not vouch for a time to come', async () => {
    const { run } = exhausted();
    const past = await run('status', '--at', day(3));
    expect(past).toMatchObject({ stdout: expect.stringContaining('Spares: 2 in use, 62 free.'), stderr: '' });
    expect((await run('status', '--at', '2999-01-01')).stderr).toMatch(/still to come/);
  });

  test('say that a filter of place hides the health', async () => {
    const { run } = exhausted();
    expect((await run('timeline', '--kind', 'health', '-b', 1)).stderr).toMatch(/health.*has no place/);
    expect((await run('timeline', '--kind', 'health')).stderr).toBe('');
    expect((await run('timeline', '-b', 1)).stderr).toBe('');
  });

  test('give CSV for all devices, in the order of time', async () => {
    const { run, stateDir } = exhausted();
    const other = recorded({ ...simulatedDevice('gt1'), name: 'lab1' }, stateDir);
    other.clock.now = NEW_YEAR + 2 * DAY;
    other.fail(0, 0, 7);
    const { stdout } = await run('timeline', '--all-devices', '--kind', 'spare-given', '--until', day(3), '--csv');
    expect(stdout.split('\n').map((line) => line.split(',').slice(0, 8).join())).toEqual([
      'time,device,kind,slice,bank,subbank,row,spare',
      `${day(0)},sim-gt2,spare-given,0,1,2,10,0`,
      `${day(1)},sim-gt2,spare-given,0,1,2,20,1`,
      `${day(2)},lab1,spare-given,0,0,0,7,0`,
      `${day(3)},sim-gt2,spare-given,0,1,2,30,0`,
      '',
    ]);
  });

  test.each([
    ['timeline --kind moved', /spare-given, spare-taken/],
    ['timeline -b 4', /bank/],
    ['timeline --csv --json', /choose one/],
    ['status --at yesterdayish', /yesterdayish/],
  ])('refuse %s', async (line, message) => {
    expect(await exhausted().run(...line.split(' '))).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(message),
    });
  });
});

test('each filter and limit gives what filtering the whole list does', () => {
  const { database, device, fail } = exhausted();
  fail(0, 2, 10);
  const all = listChanges(database, [device]);
  const places = [{}, { bank: 1 }, { subbank: 2 }, { row: 10 }, { slice: 0, bank: 1, subbank: 2, row: 20 }];
  for (const place of places) {
    for (const kind of [{}, { kind: 'spare-given' }, { kind: 'spare-taken' }, { kind: 'health' }] as const) {
      const filter = { ...place, ...kind };
      const wanted = all.filter((change) => Object.entries(filter).every(([name, value]) => change[name] === value));
      for (const limit of [1, 2, 100])
        expect(listChanges(database, [device], filter, limit)).toEqual(wanted.slice(-limit));
    }
  }
});

test('errors that change nothing add nothing', () => {
  const { database, device, fail } = recorded();
  fail(1, 2, 100);
  fail(1, 2, 100, 2000, 0);
  expect(listChanges(database, [device]).map(({ kind, health }) => health ?? kind)).toEqual([
    'spare-given',
    'repaired',
    'failing',
  ]);
});

test('a change is stored with its error or not at all, and a long outage still ends with the right state', () => {
  const disk = new FailingDisk(openHistory(IN_MEMORY));
  const store = new Store(disk, simulatedDevice('gt2'));
  const { database, device } = store;
  let now = NEW_YEAR;
  const ledger = new Ledger(store, () => ++now);
  disk.fails = () => true;
  const place = { slice: 0, bank: 1, subbank: 2 };
  for (let errors = 0; errors < 30_000; errors++) {
    const row = [1, 2, 3].find((each) => !ledger.slots(place).includes(each));
    ledger.record({ ...place, row, raw: null, foundBy: 'poll', failedSpare: null, reset: null });
  }
  expect(listChanges(database, [device])).toEqual([]);
  disk.fails = () => false;
  store.retry();
  const then = readStatusAt(database, device, now);
  expect([then.health, spares(then)]).toEqual(['failing', ledger.slots(place)]);
});

test('a clock that is set back a little does not reorder the timeline', () => {
  const { database, device, fail, clock } = recorded();
  for (const row of [10, 20, 30, 30]) {
    fail(1, 2, row);
    clock.now -= 60_000;
  }
  expect(spares(readStatusAt(database, device, NEW_YEAR))).toEqual([30, 20]);
});

describe('it outlives', () => {
  test('pruning', () => {
    const { database, device, sql } = exhausted();
    Array.from(pruneEvents(database, { keepTotal: 0 }));
    expect(sql('SELECT * FROM events')).toEqual([]);
    expect(listChanges(database, [device]).map(told)).toEqual(STORY);
  });

  test('a restore, with the newer changes if they are kept', async () => {
    const { json, clock, fail, database } = exhausted();
    const backup = join(temporaryFolder(), 'backup.db');
    await json('backup', backup);
    clock.now += DAY;
    fail(0, 0, 7);
    database.close();
    await json('restore', backup, '--keep-newer');
    expect((await json('timeline')).map(told)).toEqual([...STORY, [day(6), 'spare-given', 7]]);
    await json('restore', backup);
    expect((await json('timeline')).map(told)).toEqual(STORY);
  });

  test.each(['events', 'timeline'])('a salvage, after the table %s was wiped', async (table) => {
    const { json, database, path, sql } = exhausted();
    const [[page]] = sql(`SELECT rootpage FROM sqlite_schema WHERE name = '${table}'`);
    database.close();
    writeFileSync(path, readFileSync(path).fill(0, (page - 1) * 1024, page * 1024));
    expect(await json('salvage')).toMatchObject({ rebuilt: true });
    expect((await json('timeline')).map(told)).toEqual(STORY);
  });
});

describe('a change that an import causes', () => {
  const log = (...errors) =>
    errors
      .map(
        ([days, row]) =>
          `${day(days)} box kernel: [drm] Parity error: Slice = 0, Row = ${row}, Bank = 1, Sub bank = 2.\n`,
      )
      .join('');
  const changes = ({ database }) => listChanges(database, [findDevice(database)]).map(told);

  test("bears its error's time, over several imports too", async () => {
    const target = importTarget();
    await target.add(log([0, 10], [1, 20], [2, 30]));
    await target.add(log([3, 30], [4, 10], [5, 20]));
    expect(changes(target)).toEqual(STORY);
  });

  test('bears the time of the import if later errors were already stored', async () => {
    const target = importTarget();
    await target.add(log([5, 10]));
    const began = new Date().toISOString();
    await target.add(log([1, 20]));
    const [, , [time, ...late]] = changes(target);
    expect([time >= began, ...late]).toEqual([true, 'spare-given', 20]);
    expect(spares(readStatusAt(target.database, findDevice(target.database), NEW_YEAR + 9 * DAY))).toEqual([10, null]);
  });

  test('has no time if its error has none', async () => {
    const target = importTarget();
    await target.add('[  12.5] [drm] Parity error: Slice = 0, Row = 9, Bank = 1, Sub bank = 2.\n');
    expect(changes(target)).toEqual([
      [null, 'spare-given', 9],
      [null, 'health', 'repaired'],
    ]);
  });
});

describe('an older history', () => {
  test('of 0.1.0 gives what its events tell, and calls the rest unknown', () => {
    const path = join(temporaryFolder(), 'history.db');
    copyFileSync(join(ROOT, 'fixtures/releases/0.1.0/history.db'), path);
    const database = openHistory(path);
    const [card, simulated] = ['card0', 'sim-gt2'].map((name) => findDevice(database, name));
    expect(listChanges(database, [card], { row: 7 }).map(told)).toEqual([
      ['2026-12-21T16:24:36.832Z', 'spare-given', 7],
    ]);
    expect(listChanges(database, [simulated], { kind: 'forget' })).toMatchObject([{ row: 5, user: 'root', errors: 1 }]);
    // Row 100 got its spare at an error whose event has been pruned.
    const early = readStatusAt(database, simulated, Date.parse('2026-12-21T16:24:00Z'));
    expect([early.health, early.sparesLeft, spares(early)]).toEqual(['unknown', null, undefined]);
    const later = readStatusAt(database, simulated, Date.parse('2026-12-21T16:25:00Z'));
    expect([later.sparesLeft, spares(later)]).toEqual([62, [100, 200]]);
    database.close();
  });

  test("keeps a retired spare retired, and blames it for its row's pruned errors", () => {
    const database = new Connection(IN_MEMORY);
    migrate(database, shippedMigrations().slice(0, 3));
    database.exec(`
      INSERT INTO devices (name, backend, slices, banks, last_used) VALUES ('sim-gt2', 'sim', 1, 4, 1);
      INSERT INTO events VALUES (50, 1, ${NEW_YEAR + DAY}, 0, 1, 2, 100, 1, NULL, 'poll', 'remapped', 1, NULL, 'render');
      INSERT INTO row_counts VALUES (1, 0, 1, 2, 100, 50, 49, 50, ${NEW_YEAR + DAY}, 0, 0);
      INSERT INTO pruned_counts VALUES (1, 0, 1, 2, 100, '2024-01-01', 49);
      INSERT INTO spares VALUES (1, 0, 1, 2, 0, NULL, 49, 0), (1, 0, 1, 2, 1, 100, 0, 0)`);
    migrate(database, shippedMigrations());
    const device = findDevice(database);
    expect(database.prepare('SELECT first_time, spare_errors FROM row_counts').raw().all()).toEqual([[NEW_YEAR, 49]]);
    const counted = { health: 'failing', sparesLeft: 62, sparesRetired: 1 };
    expect(readStatus(database, device)).toMatchObject(counted);
    expect(readStatusAt(database, device, NEW_YEAR + DAY)).toMatchObject(counted);
    expect(readStatusAt(database, device, NEW_YEAR + DAY - 1)).toMatchObject({ health: 'unknown', sparesLeft: null });
  });
});
