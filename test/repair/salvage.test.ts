// Real files, damaged in every page. What salvage gives is compared with the file as it was.
import { copyFileSync, mkdirSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { lockStateFolder } from '../../src/daemon/state/lock.js';
import { listDevices, simulatedDevice } from '../../src/history/devices.js';
import { Connection, openHistory } from '../../src/history/store/database.js';
import { acknowledge } from '../../src/history/upkeep/acknowledge.js';
import { backUp, backUpRotating } from '../../src/history/upkeep/backup.js';
import { checkHistory } from '../../src/history/upkeep/check.js';
import { pruneEvents } from '../../src/history/upkeep/prune.js';
import { forget } from '../../src/repair/forget.js';
import { salvage } from '../../src/repair/salvage.js';
import { l3dpf, l3dpfJson, ROOT, temporaryFolder } from '../support/command.js';
import { DAY, recorded, writeAndDie } from '../support/recorded.js';

const PAGE = 1024;
const ROW = 'device, slice, bank, subbank, row';

/** Two levels in the main trees, free pages with old data, and pruning and forgetting on both sides of a backup. */
async function lived() {
  const history = recorded();
  const { database, device, fail, clock } = history;
  const backup = join(temporaryFolder(), 'backup.db');
  const live = (days: number) => {
    for (let step = 0; step < days * 30; step++) {
      clock.now += DAY / 30;
      fail(step % 4, step % 3, (step * 7) % 11);
    }
  };
  live(5);
  fail(0, 0, 2000, 60);
  fail(0, 0, 2000, 2, 0);
  fail(3, 7, 9, 40);
  [...pruneEvents(database, { olderThan: clock.now - 3 * DAY })];
  await backUp(database, backup);
  live(3);
  acknowledge(database, device, {}, 'tester');
  [...pruneEvents(database, { olderThan: clock.now - 5 * DAY })];
  forget(database, device, { slice: 0, bank: 3, subbank: 7, row: 9 }, 'test');
  database.close();
  return { ...history, backup, bytes: readFileSync(history.path), before: dump(history.path) };
}

function dump(path: string) {
  const database = new Connection(path);
  const all = (sql: string) => database.prepare(sql).raw().all().map(String);
  const contents = {
    counts: all(`SELECT ${ROW}, count FROM row_counts`),
    events: all('SELECT * FROM events'),
    days: all('SELECT day, sum(count) FROM daily_errors GROUP BY day'),
    rest: ['row_counts', 'spares', 'devices', 'audit', 'pruned_counts'].map((table) => all(`SELECT * FROM ${table}`)),
    findings: checkHistory(database, listDevices(database)),
  };
  database.close();
  return contents;
}

async function salvaged(bytes: Buffer, backup?: string) {
  const stateDir = temporaryFolder();
  const path = join(stateDir, 'history.db');
  writeFileSync(path, bytes);
  const result = await salvage(stateDir, backup);
  if (result.rebuilt) expect(readFileSync(result.replaced).equals(bytes)).toBe(true);
  return { result, after: dump(path), lost: result.lost.join(' ') };
}

const zeroed = (bytes: Buffer, ...pages: number[]) =>
  pages.reduce((copy, page) => copy.fill(0, page * PAGE, (page + 1) * PAGE), Buffer.from(bytes));

/** Nothing is made up, and whatever differs is owned up to. */
function expectTruth(before, { result, after, lost }) {
  expect(after.findings).toEqual([]);
  expect(before.events).toEqual(expect.arrayContaining(after.events));
  expect([result.rows, result.events]).toEqual([after.counts.length, after.events.length]);
  if (lost === '') expect(after).toEqual(before);
}

test.each([false, true])('any one zeroed page costs no count (with a backup: %s)', async (withBackup) => {
  const { bytes, before, backup } = await lived();
  let eventsLost = 0;
  for (let page = 0; page < bytes.length / PAGE; page++) {
    const outcome = await salvaged(zeroed(bytes, page), withBackup ? backup : undefined);
    const { after, lost } = outcome;
    expect([page, after.counts]).toEqual([page, before.counts]);
    const missing = before.events.filter((event) => !after.events.includes(event)).length;
    expect([page, Number(/(\d+) events? could not/.exec(lost)?.[1] ?? 0)]).toEqual([page, missing]);
    if (!/undated/.test(lost)) expect([page, after.days]).toEqual([page, before.days]);
    if (!withBackup) expectTruth(before, outcome);
    eventsLost += missing;
  }
  // Each event is on one page. The backup has all but the 90 that came after it.
  expect(eventsLost).toBe(withBackup ? 90 : before.events.length);
});

describe('with the list of free pages lost too', () => {
  /** The pages of each tree, as SQLite itself lists them. */
  function pagesOf(path: string, ...trees: string[]) {
    const database = new Connection(path, { readonly: true });
    const query = database.prepare("SELECT pageno - 1 FROM dbstat WHERE name = ? AND path = '/'").pluck();
    const pages = trees.map((tree) => query.get(tree));
    database.close();
    return pages;
  }

  /** Every tree that holds errors has left some in free pages. */
  async function littered() {
    const { stateDir } = await lived();
    const { database, device, path, fail, clock } = recorded(undefined, stateDir);
    for (let row = 100; row < 250; row++) fail(2, 5, row, 2);
    fail(1, 1, 1, 150);
    clock.now += 30 * DAY;
    fail(1, 1, 1, 10);
    [...pruneEvents(database, { keepPerRow: 1 })];
    for (let row = 100; row < 240; row++) forget(database, device, { slice: 0, bank: 2, subbank: 5, row }, 'test');
    database.close();
    return { path, bytes: readFileSync(path), before: dump(path) };
  }

  test.each([
    [['events']],
    [['events', 'events_by_row']],
    [['pruned_counts', 'day_counts']],
    [['events', 'events_by_row', 'pruned_counts']],
    [['row_counts']],
    [['row_counts', 'events']],
  ])('and the roots of %j, no error that was pruned or forgotten is counted again', async (trees) => {
    const { path, bytes, before } = await littered();
    const { after, lost } = await salvaged(zeroed(bytes, 0, ...pagesOf(path, ...trees)));
    expect([after.counts, after.events]).toEqual([before.counts, before.events]);
    expect(lost).not.toMatch(/too high|left the counts/);
  });

  test('and the roots of both counts and events, it owns up that counts may be too high', async () => {
    const { path, bytes } = await littered();
    const { lost } = await salvaged(zeroed(bytes, 0, ...pagesOf(path, 'row_counts', 'events', 'events_by_row')));
    expect(lost).toMatch(/too high/);
  });
});

test("any one zeroed block of a disk's, which is four pages, raises no count, and lowers none unsaid", async () => {
  const { bytes, before } = await lived();
  for (let at = 0; at < bytes.length; at += 4 * PAGE) {
    const { after, lost } = await salvaged(Buffer.from(bytes).fill(0, at, Math.min(at + 4 * PAGE, bytes.length)));
    const [then, now] = [before, after].map(({ counts }) => new Map(counts.map((line) => line.split(/,(?=\d+$)/))));
    expect([at, [...now].filter(([row, count]) => Number(count) > Number(then.get(row) ?? 0))]).toEqual([at, []]);
    if (!/too low/.test(lost)) expect([at, now]).toEqual([at, then]);
  }
});

test('after any damage the result is sound, and counts that fell are owned up to', async () => {
  const { bytes, before } = await lived();
  const page = fc.nat(bytes.length / PAGE - 1);
  const damage = fc.oneof(
    fc.array(page, { minLength: 2, maxLength: 12 }).map((pages) => zeroed(bytes, ...pages)),
    fc.integer({ min: 20 * PAGE, max: bytes.length }).map((length) => bytes.subarray(0, length)),
    fc
      .tuple(fc.integer({ min: 100, max: bytes.length - 300 }), fc.uint8Array({ minLength: 1, maxLength: 300 }))
      .map(([at, noise]) => Buffer.from(bytes).fill(noise, at, at + noise.length)),
  );
  const total = ({ counts }) => counts.reduce((sum, line) => sum + Number(line.split(',').at(-1)), 0);
  const property = fc.asyncProperty(damage, async (damaged) => {
    const { after, lost, result } = await salvaged(damaged);
    expect(after.findings.filter(({ kind }) => result.rebuilt || kind !== 'remaps')).toEqual([]);
    if (total(after) < total(before)) expect(lost).toMatch(/too low|left the counts/);
  });
  await fc.assert(property, { seed: 15, numRuns: Number(process.env.FUZZ_RUNS ?? 40), endOnFailure: true });
});

test('a released history with no first page comes back whole', async () => {
  const stateDir = temporaryFolder();
  const bytes = readFileSync(join(ROOT, 'fixtures/releases/0.1.0/history.db'));
  writeFileSync(join(stateDir, 'history.db'), bytes);
  openHistory(join(stateDir, 'history.db')).close();
  expect((await salvaged(zeroed(bytes, 0))).after).toEqual(dump(join(stateDir, 'history.db')));
});

test('a released history with a wrecked index loses nothing', async () => {
  const path = join(temporaryFolder(), 'history.db');
  copyFileSync(join(ROOT, 'fixtures/releases/0.1.0/history.db'), path);
  const old = new Connection(path);
  const page = old.prepare("SELECT pageno - 1 FROM dbstat WHERE name = 'events_by_row'").pluck().get();
  old.close();
  const bytes = readFileSync(path);
  openHistory(path).close();
  expect(await salvaged(zeroed(bytes, page))).toMatchObject({ after: dump(path), lost: '' });
});

test('the commits in the log of a killed writer are taken in', async () => {
  const { stateDir, path, before } = await lived();
  writeAndDie(path, 'UPDATE devices SET resets = 777');
  writeFileSync(path, zeroed(readFileSync(path), 0));
  await salvage(stateDir);
  expect(dump(path).counts).toEqual(before.counts);
  expect((await l3dpfJson(['status'], { stateDir })).resets).toBe(777);
});

describe('the command', () => {
  test('leaves a sound history alone, and is refused while a daemon has the folder', async () => {
    const { stateDir, path, bytes, before } = await lived();
    const contents = { rows: before.counts.length, events: before.events.length, replaced: null };
    expect(await l3dpfJson(['salvage'], { stateDir })).toMatchObject(contents);
    const lock = lockStateFolder(stateDir);
    expect((await l3dpf(['salvage'], { stateDir })).status).toBe(1);
    lock.release();
    expect(readFileSync(path).equals(bytes)).toBe(true);
  });

  test.each([truncateSync, rmSync])('after %o it falls back on the newest sound backup', async (lose) => {
    const { stateDir, path, backup } = await lived();
    const [older, newer] = ['2024', '2025'].map((year) => join(stateDir, `backups/history-${year}0101T000000.000Z.db`));
    mkdirSync(join(stateDir, 'backups'));
    copyFileSync(backup, older);
    writeFileSync(newer, zeroed(readFileSync(backup), 3));
    lose(path);
    const { stdout } = await l3dpf(['salvage'], { stateDir });
    expect(stdout).toContain(older);
    expect(stdout).toMatch(/Counts may be too low/);
    const [now, then] = [dump(path), dump(backup)];
    expect([now.counts, now.events, now.days]).toEqual([then.counts, then.events, then.days]);
  });

  test("passes over the schedule's backup of another history, and refuses one that is named", async () => {
    const { stateDir, path, bytes, before } = await lived();
    const other = recorded(simulatedDevice('gt1'));
    other.fail(0, 0, 1);
    const { path: backup } = await backUpRotating(other.database, join(stateDir, 'backups'), 1);
    writeFileSync(path, zeroed(bytes, 0));
    await expect(salvage(stateDir, backup)).rejects.toThrow(/is of another history/);
    expect(await salvage(stateDir)).toMatchObject({ rebuilt: true, backup: null });
    expect(dump(path).counts).toEqual(before.counts);
  });

  test('changes nothing when nothing can be read, or there is no history', async () => {
    const stateDir = temporaryFolder();
    expect((await l3dpf(['salvage'], { stateDir })).status).toBe(3);
    writeFileSync(join(stateDir, 'history.db'), 'notes\n'.repeat(999));
    expect(await l3dpf(['salvage'], { stateDir })).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/nothing can be read/),
    });
    expect(readFileSync(join(stateDir, 'history.db'), 'utf8')).toBe('notes\n'.repeat(999));
  });
});
