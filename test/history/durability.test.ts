// What a real daemon's state folder survives, through the built command.
import { copyFileSync, readdirSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import Sqlite from 'better-sqlite3';
import { describe, expect, onTestFinished, test } from 'vitest';
import { lockStateFolder } from '../../src/daemon/state/lock.js';
import { backUp, backUpRotating } from '../../src/history/upkeep/backup.js';
import { pruneEvents } from '../../src/history/upkeep/prune.js';
import { l3dpf, l3dpfJson, temporaryFile, temporaryFolder } from '../support/command.js';
import { eventually, startDaemon } from '../support/daemon.js';
import { DAY, recorded, writeAndDie } from '../support/recorded.js';

const rowsOf = async (stateDir) => (await l3dpfJson(['history'], { stateDir })).map(({ row }) => row).reverse();

describe('errors that a killed daemon could not store', () => {
  /** Row 1 is in the backup, row 2 only in the history, and rows 3 and 4 only in the backlog. */
  async function killedUnderLock() {
    const daemon = await startDaemon();
    const { stateDir } = daemon;
    const backup = join(temporaryFolder(), 'backup.db');
    await daemon.inject(0, 0, 1);
    await daemon.json('backup', backup);
    await daemon.inject(0, 0, 2);
    const rival = new Sqlite(join(stateDir, 'history.db')).exec('BEGIN IMMEDIATE');
    onTestFinished(() => void rival.close());
    for (const row of [3, 4]) await daemon.inject(1, 2, row);
    await daemon.stop('SIGKILL');
    return { stateDir, rival, backup };
  }

  test('are remapped by the next one while the lock lasts, outlive its stop too, and are stored once', async () => {
    const { stateDir, rival } = await killedUnderLock();
    expect((await l3dpf(['rows'], { stateDir })).stderr).toMatch(/leaves out 2 errors in .*backlog/);
    expect(await l3dpf(['status', '--check', '--down', 'ok', '-t', 50], { stateDir })).toMatchObject({
      status: 1,
      stdout: expect.stringContaining('2 errors in the backlog file'),
    });
    const second = await startDaemon({ stateDir });
    expect((await second.get('registers/L3B1REG2')).value).toBe((4 << 21) | (1 << 16) | (3 << 5) | 1);
    await second.inject(2, 2, 5);
    expect(await second.get('status')).toMatchObject({ health: 'failing', pending: 3 });
    await second.stop();
    rival.close();
    for (const _ of [1, 2]) await (await startDaemon({ stateDir })).stop('SIGKILL');
    expect(await rowsOf(stateDir)).toEqual([1, 2, 3, 4, 5]);
    expect(await l3dpfJson(['status'], { stateDir })).toMatchObject({ errors: 5, resets: 5 });
  });

  test('stay forgotten', async () => {
    const { stateDir, rival } = await killedUnderLock();
    rival.close();
    expect((await l3dpfJson(['forget', '-b', 1, '-s', 2, '-r', 3, '-y'], { stateDir })).errors).toBe(1);
    await startDaemon({ stateDir });
    expect(await rowsOf(stateDir)).toEqual([1, 2, 4]);
  });

  test('are added to a restored backup', async () => {
    const { stateDir, rival, backup } = await killedUnderLock();
    expect((await l3dpf(['restore', backup], { stateDir })).stderr).toMatch(/another program is using/);
    rival.close();
    await l3dpfJson(['restore', backup], { stateDir });
    await startDaemon({ stateDir });
    expect(await rowsOf(stateDir)).toEqual([1, 3, 4]);
  });
});

describe('a lost history', () => {
  test.each([
    ['emptied', truncateSync],
    ['removed', rmSync],
  ])('that was %s is reported, with its backup, until that is acknowledged', async (how, lose) => {
    const { stateDir, database, path, fail } = recorded();
    fail(1, 2, 100);
    const backup = (await backUpRotating(database, join(stateDir, 'backups'), 1)).path;
    database.close();
    lose(path);
    const told = expect.stringMatching(new RegExp(`was ${how}.*l3dpf restore ${backup}`));
    expect(await l3dpf(['status'], { stateDir })).toMatchObject({ status: 3, stderr: told });
    await (await startDaemon({ stateDir })).stop();
    expect(await l3dpfJson(['status'], { stateDir })).toMatchObject({ health: 'failing', reasons: [told] });
    await l3dpfJson(['ack'], { stateDir });
    expect((await l3dpfJson(['status'], { stateDir })).health).toBe('ok');
  });

  test("is pointed to the schedule's own folder, past a name from the future, and salvaged from there", async () => {
    const { stateDir, database, path, fail } = recorded();
    const folder = temporaryFolder();
    await backUp(database, join(folder, 'history-99990101T000000.000Z.db'));
    fail(1, 2, 100);
    const backup = (await backUpRotating(database, folder, 2)).path;
    database.close();
    truncateSync(path);
    expect((await l3dpf(['status'], { stateDir })).stderr).toContain(`l3dpf restore ${backup}`);
    expect(await l3dpfJson(['salvage'], { stateDir })).toMatchObject({ errors: 1, backup });
  });

  test('keeps its log, which SQLite would delete', async () => {
    const { stateDir, database, path } = recorded();
    database.close();
    writeAndDie(path, 'UPDATE devices SET resets = 1');
    truncateSync(path);
    expect((await l3dpf(['rows'], { stateDir })).stderr).toMatch(/history is lost/);
    await startDaemon({ stateDir });
    expect(readdirSync(stateDir)).toContainEqual(expect.stringMatching(/^replaced-.*db-wal$/));
  });

  test('pushes out no backup of the old one', async () => {
    const { stateDir, database, path } = recorded();
    const folder = join(stateDir, 'backups');
    const backup = (await backUpRotating(database, folder, 1)).path;
    database.close();
    rmSync(path);
    await expect(backUpRotating(recorded(undefined, stateDir).database, folder, 1)).rejects.toThrow(/history is lost/);
    expect(readdirSync(folder).map((name) => join(folder, name))).toEqual([backup]);
  });

  test('that is removed under the daemon is copied out, and with the backlog nothing is missing', async () => {
    const daemon = await startDaemon();
    const { stateDir } = daemon;
    await daemon.inject(0, 0, 1);
    rmSync(join(stateDir, 'history.db'));
    const [, copy] = await eventually(async () =>
      /l3dpf restore (\S+) --keep-newer`/.exec((await daemon.get('status')).reasons),
    );
    await daemon.inject(0, 0, 2);
    await daemon.stop();
    await l3dpfJson(['restore', copy], { stateDir });
    expect((await (await startDaemon({ stateDir })).get('status')).health).toBe('repaired');
    expect(await rowsOf(stateDir)).toEqual([1, 2]);
  });
});

describe("SQLite's side files, removed under the daemon,", () => {
  const sides = (stateDir) => ['-wal', '-shm'].map((suffix) => join(stateDir, `history.db${suffix}`));

  test.each([[[0]], [[1]], [[0, 1]]])(
    'are made anew, and another writer and a kill lose nothing (%j)',
    async (gone) => {
      const daemon = await startDaemon();
      const { stateDir } = daemon;
      await daemon.inject(0, 0, 1);
      for (const index of gone) rmSync(sides(stateDir)[index]);
      await daemon.inject(0, 0, 2);
      await eventually(() => daemon.output.stderr.includes('made them anew'));
      expect((await daemon.json('ack')).acknowledged).toBe(2);
      await daemon.inject(0, 1, 3);
      await daemon.stop('SIGKILL');
      expect(await rowsOf(stateDir)).toEqual([1, 2, 3]);
      expect(await l3dpfJson(['status'], { stateDir })).toMatchObject({ errors: 3, unacknowledged: 1 });
    },
  );

  test('send errors to the backlog file for as long as another program has the old ones', async () => {
    const daemon = await startDaemon();
    const { stateDir } = daemon;
    await daemon.inject(0, 0, 1);
    const reader = new Sqlite(join(stateDir, 'history.db')).exec('SELECT * FROM events');
    onTestFinished(() => void reader.close());
    for (const path of sides(stateDir)) rmSync(path);
    await eventually(async () => /has been removed/.test((await daemon.get('status')).reasons));
    expect((await daemon.inject(0, 0, 2)).event).toBe(null);
    reader.close();
    await eventually(async () => (await daemon.get('status')).health === 'repaired');
    await daemon.stop('SIGKILL');
    expect(await rowsOf(stateDir)).toEqual([1, 2]);
  });
});

test('a removed lock file lets no second daemon in', async () => {
  const daemon = await startDaemon();
  rmSync(join(daemon.stateDir, 'daemon.lock'));
  expect((await daemon.run('ack')).status).toBe(0);
  expect((await daemon.run('daemon', '--port', 0)).stderr).toMatch(/the daemon with pid \d+.* already has/);
});

test('a restore and an import keep each other out', async () => {
  const { stateDir, database } = recorded();
  const backup = join(temporaryFolder(), 'backup.db');
  await backUp(database, backup);
  const input = 'Parity error: Slice = 0, Row = 100, Bank = 1, Sub bank = 2.\n';
  for (const [held, words] of [
    ['writer', ['restore', backup]],
    ['alone', ['import', '-']],
  ]) {
    const lock = lockStateFolder(stateDir, held);
    const result = await l3dpf(words, { stateDir, input });
    lock.release();
    expect(result).toMatchObject({ status: 1, stderr: expect.stringMatching(/another l3dpf already has/) });
  }
});

test("a copy of a young daemon's history.db alone soon has its errors", async () => {
  const daemon = await startDaemon();
  await daemon.inject(1, 2, 100);
  await eventually(async () => {
    const stateDir = temporaryFolder();
    copyFileSync(join(daemon.stateDir, 'history.db'), join(stateDir, 'history.db'));
    return /\b100\b/.test((await l3dpf(['rows'], { stateDir })).stdout);
  });
});

describe('space', () => {
  function large() {
    const history = recorded();
    history.database.transaction(() => history.fail(1, 2, 100, 3000))();
    history.fail(0, 0, 1);
    history.database.pragma('wal_checkpoint(TRUNCATE)');
    const full = statSync(history.path).size;
    return { ...history, share: (path = history.path) => statSync(path).size / full };
  }

  test('is given back by forget', async () => {
    const { stateDir, share } = large();
    await l3dpfJson(['forget', '-b', 1, '-s', 2, '-r', 100, '-y'], { stateDir });
    expect(share()).toBeLessThan(0.2);
  });

  test('that is free is in no backup', async () => {
    const { database, share } = large();
    const backup = join(temporaryFolder(), 'backup.db');
    [...pruneEvents(database, { keepTotal: 10 })];
    await backUp(database, backup);
    expect(share(backup)).toBeLessThan(0.2);
  });

  test('is given back by pruning, and the daemon goes on', async () => {
    const { stateDir, share } = large();
    const daemon = await startDaemon({
      stateDir,
      config: { schedules: { prune: { cron: '* * * * * *', keepTotal: 10 } } },
    });
    await eventually(() => share() < 0.2);
    await daemon.inject(0, 0, 2);
    await eventually(async () => (await daemon.get('status')).errors === 3002);
  });
});

describe('with the clock ten years ahead', () => {
  /** The daemon's wall clock is ahead for as long as the file `wrong` exists. */
  function withClock(wrong: string) {
    const script = `
      import { existsSync } from 'node:fs';
      const lead = () => (existsSync(${JSON.stringify(wrong)}) ? ${3650 * DAY} : 0);
      const Real = Date;
      globalThis.Date = class extends Real {
        constructor(...given) { super(...(given.length > 0 ? given : [Real.now() + lead()])); }
        static now() { return Real.now() + lead(); }
      };`;
    return { NODE_OPTIONS: `--import ${pathToFileURL(temporaryFile('clock.mjs', script))}` };
  }

  test.each(['from the start', 'later'])('%s, pruning takes only what is really old, and warns', async (when) => {
    const { stateDir, database, clock, fail } = recorded();
    for (const [row, days] of [400, 300].entries()) {
      clock.now = Date.now() - days * DAY;
      fail(0, 0, row);
    }
    database.close();
    const wrong = join(temporaryFolder(), 'wrong');
    if (when !== 'later') writeFileSync(wrong, '');
    const config = { schedules: { prune: { cron: '* * * * * *', olderThan: '365d' } } };
    const daemon = await startDaemon({ stateDir, config, env: withClock(wrong) });
    writeFileSync(wrong, '');
    await eventually(() => daemon.log().some(({ msg }) => /removed 1 event/.test(msg)));
    await eventually(() =>
      daemon.log().some(({ level, msg }) => /^(40|warn)/.test(level) && /clock has jumped/.test(msg)),
    );
    await daemon.stop();
    expect(await rowsOf(stateDir)).toEqual([1]);
  });

  test('an event or a backup from that time does not outlive real ones', async () => {
    const { database, clock, fail, sql } = recorded();
    const now = clock.now;
    for (const [row, time] of [now + 3650 * DAY, now - 2, now - 1].entries()) {
      clock.now = time;
      fail(0, 0, row);
    }
    [...pruneEvents(database, { keepTotal: 2, futureAfter: now + DAY })];
    expect(sql('SELECT row FROM events').flat()).toEqual([1, 2]);

    const folder = temporaryFolder();
    const real = (await backUpRotating(database, folder, 2)).path;
    writeFileSync(join(folder, 'history-99990101T000000.000Z.db'), '');
    const next = (await backUpRotating(database, folder, 2)).path;
    expect(readdirSync(folder).map((name) => join(folder, name))).toEqual([real, next]);
  });
});
