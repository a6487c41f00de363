// ack, forget, summary and check, through the built command.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { describe, expect, test } from 'vitest';
import { simulatedDevice } from '../../src/history/devices.js';
import { readStatus } from '../../src/history/queries/status.js';
import { pruneEvents } from '../../src/history/upkeep/prune.js';
import { l3dpf, l3dpfJson, temporaryFolder } from '../support/command.js';
import { DAY, recorded } from '../support/recorded.js';

const ROW_10 = ['-b', 1, '-s', 2, '-r', 10];

/** Rows 10 and 11 have the spares of bank 1 sub-bank 2, and row 12 wants one. */
function exhausted() {
  const history = recorded();
  history.fail(1, 2, 10, 4);
  history.fail(1, 2, 11, 3);
  history.clock.now += DAY;
  history.fail(1, 2, 12, 2);
  history.fail(3, 0, 7);
  return { ...history, status: () => readStatus(history.database, history.device) };
}

test.each([['ack'], ['forget', '--all', '--yes'], ['summary'], ['check']])(
  '%s exits 3 where there is no history, and makes none',
  async (...words) => {
    const stateDir = temporaryFolder();
    expect(await l3dpf(words, { stateDir })).toMatchObject({ status: 3, stdout: '' });
    expect(readdirSync(stateDir)).toEqual([]);
  },
);

describe('ack', () => {
  test('dismisses failing health until the next error, and keeps every event', async () => {
    const { stateDir, status, fail, sql } = exhausted();
    expect(await l3dpfJson(['ack', '-b', 3], { stateDir })).toMatchObject({ device: 'sim-gt2', acknowledged: 1 });
    expect(status()).toMatchObject({ health: 'failing', unacknowledged: 9 });
    expect((await l3dpf(['ack'], { stateDir })).stdout).toMatch(
      /^sim-gt2: acknowledged 9 errors\nThis is still wrong.*\n {2}bank 1 sub-bank 2 is exhausted/,
    );
    expect(status()).toMatchObject({ health: 'repaired', errors: 10, unacknowledged: 0 });
    expect(sql('SELECT count(*) FROM events')).toEqual([[10]]);
    fail(1, 2, 12);
    expect(status()).toMatchObject({ health: 'failing', unacknowledged: 1 });
  });

  test('of a row takes in the spare that serves it, and not the other', async () => {
    const { stateDir, status, fail } = exhausted();
    fail(1, 2, 10, 1, 0);
    fail(1, 2, 11, 1, 1);
    await l3dpfJson(['ack', ...ROW_10], { stateDir });
    expect(status().subbanks[10].spares.map(({ bad }) => bad)).toEqual([false, true]);
  });
});

describe('forget', () => {
  test("drops a row's errors, pruned or not, passes its spare on, and leaves a record", async () => {
    const { stateDir, database, status, sql, ledger } = exhausted();
    Array.from(pruneEvents(database, { keepPerRow: 2 }));
    const { stdout } = await l3dpf(['forget', ...ROW_10, '--yes'], { stateDir, env: { SUDO_USER: 'operator' } });
    expect(stdout).toBe('sim-gt2: forgot 4 errors of bank 1 sub-bank 2 row 10\nspare 0 now serves row 12\n');
    expect(status()).toMatchObject({ health: 'repaired', errors: 6 });
    expect(sql('SELECT row FROM spares WHERE bank = 1 ORDER BY spare')).toEqual([[12], [11]]);
    expect(await l3dpfJson(['check'], { stateDir })).toEqual({ ok: true, findings: [] });
    const place = { slice: 0, bank: 1, subbank: 2, row: 10 };
    expect(await l3dpfJson(['forget', '--list'], { stateDir })).toEqual([
      { time: expect.stringMatching(/Z$/), user: `${userInfo().username} (sudo by operator)`, place, errors: 4 },
    ]);
    expect([ledger.catchUp(), ledger.slots(place)]).toEqual([true, [12, 11]]);
  });

  test('of a row leaves its bad spare bad', async () => {
    const { stateDir, status, fail } = exhausted();
    fail(1, 2, 10, 1, 0);
    await l3dpfJson(['forget', ...ROW_10, '-y'], { stateDir });
    expect(status().subbanks[10].spares[0]).toEqual({ row: 12, errors: 1, bad: true });
  });

  test('--all makes one device as new but for its ticket, and leaves the others', async () => {
    const { stateDir, status, fail, sql, tables } = exhausted();
    fail(1, 2, 10, 1, 0);
    tables.saveProgress(0, 77);
    recorded(simulatedDevice('gt1'), stateDir).fail(1, 2, 10);
    const result = await l3dpfJson(['forget', '--all', '--device', 'sim-gt2', '--yes'], { stateDir });
    expect(result).toMatchObject({ device: 'sim-gt2', errors: 11 });
    expect(status()).toMatchObject({ health: 'ok', errors: 0, resets: 0, sparesLeft: 64 });
    expect(tables.load().ticket).toBe(77);
    expect(sql('SELECT name FROM events JOIN devices ON device = devices.id')).toEqual([['sim-gt1']]);
    expect((await l3dpf(['forget', '--list', '--device', 'sim-gt2'], { stateDir })).stdout).toMatch(
      /whole device +11\n$/,
    );
  });

  test('a row with no errors leaves no record', async () => {
    const { stateDir, sql } = exhausted();
    expect(await l3dpfJson(['forget', '-b', 0, '-s', 0, '-r', 0, '-y'], { stateDir })).toMatchObject({ errors: 0 });
    expect(sql('SELECT * FROM audit')).toEqual([]);
  });

  test.each([
    [ROW_10, /4 errors of bank 1 sub-bank 2 row 10 on sim-gt2 for good: add --yes/],
    [['-b', 1, '-s', 2, '--yes'], /all of -b, -s and -r/],
    [['--all', '-b', 1, '--yes'], /cannot be used with/],
    [['-b', 4, '-s', 2, '-r', 10, '--yes'], /bank 4 is out of range/],
    [['--all', '--device', 'card9', '--yes'], /unknown device "card9": use sim-gt2/],
  ])('%j is refused, and nothing changes', async (words, message) => {
    const { stateDir, status } = exhausted();
    const result = await l3dpf(['forget', ...words], { stateDir, input: 'y\n' });
    expect(result).toMatchObject({ status: 2, stderr: expect.stringMatching(message) });
    expect(status().errors).toBe(10);
  });
});

describe('summary', () => {
  test('adds up by day and by sub-bank, and pruning changes neither', async () => {
    const { stateDir, database } = exhausted();
    Array.from(pruneEvents(database, { keepTotal: 1 }));
    const { stdout } = await l3dpf(['summary'], { stateDir });
    expect(stdout).toBe('day         errors\n2024-01-01       7\n2024-01-02       3\n10 errors in all\n');
    expect(await l3dpfJson(['summary', '--by', 'subbank', '--since', '2024-01-02T23:00Z'], { stateDir })).toEqual([
      { slice: 0, bank: 1, subbank: 2, errors: 2 },
      { slice: 0, bank: 3, subbank: 0, errors: 1 },
    ]);
  });

  test.each(['America/Los_Angeles', 'Asia/Tokyo'])('a bare date is that one UTC day in %s too', async (TZ) => {
    const { stateDir, clock, fail } = exhausted();
    clock.now += DAY;
    fail(0, 0, 0);
    const days = await l3dpfJson(['summary', '--since', '2024-01-02', '--until', '2024-01-02'], {
      stateDir,
      env: { TZ },
    });
    expect(days).toEqual([{ day: '2024-01-02', errors: 3 }]);
  });
});

describe('check', () => {
  test.each([
    ['DELETE FROM events WHERE id = 1', 'counts', /row 10 has a count of 4 with 0 pruned, but 3 events/],
    ['DELETE FROM row_counts WHERE row = 7', 'counts', /row 7 has a count of 0 with 0 pruned, but 1 event /],
    ['UPDATE row_counts SET pruned = 1 WHERE row = 7', 'counts', /row 7 has a count of 1 with 1 pruned/],
    [
      "INSERT INTO day_counts VALUES (1, '2024-01-02', 0, 3, 0, 4)",
      'counts',
      /count of 5 for 2024-01-02, but 1 error /,
    ],
    ['UPDATE spares SET row = 12 WHERE row = 11', 'remaps', /row 11 is in the top two with 3 errors, but has no spare/],
    ['UPDATE spares SET row = 7 WHERE bank = 3', 'remaps', /row 7 has both spares/],
    ['DELETE FROM timeline WHERE bank = 3', 'timeline', /lacks the last change to the spares of bank 3 sub-bank 0/],
    ['PRAGMA foreign_keys = 0; UPDATE events SET device = 9', 'integrity', /events refers to a device/],
  ])('finds %s', async (damage, kind, text) => {
    const { stateDir, database } = exhausted();
    database.exec(damage);
    const { status, stdout } = await l3dpf(['check', '--json'], { stateDir });
    expect([status, JSON.parse(stdout).findings[0]]).toEqual([1, { kind, text: expect.stringMatching(text) }]);
  });

  test('looks at every device unless one is named', async () => {
    const { stateDir, database } = exhausted();
    database.exec('DELETE FROM events');
    recorded(simulatedDevice('gt1'), stateDir);
    expect((await l3dpf(['check'], { stateDir })).status).toBe(1);
    expect((await l3dpf(['check', '--device', 'sim-gt1'], { stateDir })).stdout).toBe('the history is sound\n');
  });

  test.each(['sqlite_schema', 'events_by_row'])('a wrecked page of %s is a finding', async (name) => {
    const { stateDir, database, path, sql } = exhausted();
    const [[start, size]] = sql(`SELECT pgoffset, pgsize FROM dbstat WHERE name = '${name}'`);
    database.close();
    writeFileSync(path, readFileSync(path).fill(0xff, start, start + size));
    const result = await l3dpf(['check'], { stateDir });
    expect(result).toMatchObject({ status: 1, stdout: expect.stringMatching(/l3dpf restore/), stderr: '' });
  });
});
