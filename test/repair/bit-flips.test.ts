// One flipped bit in a real history or in its write-ahead log, and what backup and salvage make of it.
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { describe, expect, test } from 'vitest';
import { inspectHistory } from '../../src/history/store/database.js';
import { readLog } from '../../src/history/store/log.js';
import { backUp } from '../../src/history/upkeep/backup.js';
import { copyBackup } from '../../src/history/upkeep/backup-file.js';
import { salvage } from '../../src/repair/salvage.js';
import { generator } from '../history/scatter.js';
import { l3dpf, ROOT, temporaryFolder } from '../support/command.js';
import { recorded } from '../support/recorded.js';

const RUNS = Number(process.env.FUZZ_RUNS ?? 40);
const FRAME = 24 + 1024;

function contentsOf(path: string) {
  const database = new Sqlite(path, { readonly: true });
  const all = (sql: string) => database.prepare(sql).raw().all().map(String);
  const contents = {
    counts: all('SELECT bank, subbank, row, count FROM row_counts'),
    events: all('SELECT bank, subbank, row, time FROM events ORDER BY time'),
    errors: Number(all('SELECT total(count) FROM row_counts')),
  };
  database.close();
  return contents;
}

/** 40 errors, as a kill would leave them: all in the log. `closed` is the same history as one file. */
function killed() {
  const { database, path, fail, clock, sql } = recorded();
  database.pragma('wal_checkpoint(TRUNCATE)');
  for (let error = 0; error < 40; error++, clock.now += 1000) fail(1, error % 2, 100 + (error % 5));
  const [file, log] = [path, `${path}-wal`].map((name) => readFileSync(name));
  const leaves = (tree) => sql(`SELECT pgoffset FROM dbstat WHERE name = '${tree}' AND pagetype = 'leaf'`).flat();
  const pages = Object.fromEntries(['events', 'events_by_row', 'row_counts'].map((tree) => [tree, leaves(tree)]));
  database.close();
  return { file, log, pages, closed: readFileSync(path), before: contentsOf(path) };
}

function flipped(bytes: Buffer, at: number, bit: number) {
  const copy = Buffer.from(bytes);
  copy[at] ^= 1 << bit;
  return copy;
}

function folderWith(file: Buffer, log?: Buffer) {
  const stateDir = temporaryFolder();
  const path = join(stateDir, 'history.db');
  writeFileSync(path, file);
  if (log) writeFileSync(`${path}-wal`, log);
  return { stateDir, path };
}

/** Seeded flips in the cells of these pages. */
function* flipsIn(bytes: Buffer, pages: number[]) {
  const next = generator(21);
  for (let run = 0; run < RUNS; run++) {
    const page = pages[run % pages.length];
    const cells = bytes.readUInt16BE(page + 5);
    const [at, bit] = [page + cells + Math.floor(next() * (1024 - cells)), Math.floor(next() * 8)];
    yield { where: `bit ${bit} of byte ${at}`, ...folderWith(flipped(bytes, at, bit)) };
  }
}

test('a backup is refused, or can be restored', async () => {
  const { closed, pages } = killed();
  let refused = 0;
  for (const { stateDir, path } of flipsIn(closed, Object.values(pages).flat())) {
    const [database, file] = [inspectHistory(path), join(stateDir, 'backup.db')];
    const error = await backUp(database, file).catch((error) => error);
    database.close();
    if (error) expect(error.message).toMatch(/history.db is corrupt.*salvage/);
    else copyBackup(file, join(stateDir, 'restored.db'));
    refused += Number(error !== null);
  }
  expect(refused).toBeGreaterThan(RUNS / 2);
});

describe('salvage', () => {
  test.each(['events', 'events_by_row'])('after a flip in %s changes no count, and makes up no event', async (tree) => {
    const { closed, pages, before } = killed();
    for (const { stateDir, path, where } of flipsIn(closed, pages[tree])) {
      const { lost } = await salvage(stateDir);
      const { counts, events } = contentsOf(path);
      expect([where, counts]).toEqual([where, before.counts]);
      if (lost.length === 0) expect([where, events]).toEqual([where, before.events]);
      expect(before.events, where).toEqual(expect.arrayContaining(events));
    }
  });

  test('after a flip in a count says so if the total has changed', async () => {
    const { closed, pages } = killed();
    for (const { stateDir, path, where } of flipsIn(closed, pages.row_counts)) {
      const lost = (await salvage(stateDir)).lost.join(' ');
      const gain = contentsOf(path).errors - 40;
      expect([where, gain]).toEqual([where, Number(/too high by ([\d,]+)/.exec(lost)?.[1].replace(/,/g, '') ?? 0)]);
    }
  });

  test.each([0, 512, 2048, 4096, 1025])("does not believe a page size of %i in the file's header", async (size) => {
    const { closed, before } = killed();
    closed.writeUInt16BE(size, 16);
    const { stateDir, path } = folderWith(closed);
    expect(await salvage(stateDir)).toMatchObject({ rebuilt: true, lost: [] });
    expect(contentsOf(path)).toEqual(before);
  });

  test('finds the size of pages that are not its own', async () => {
    const { path, stateDir } = folderWith(Buffer.alloc(0));
    copyFileSync(join(ROOT, 'fixtures/releases/0.1.0/history.db'), path);
    new Sqlite(path).exec('PRAGMA journal_mode = DELETE; PRAGMA page_size = 4096; VACUUM').close();
    const before = contentsOf(path);
    writeFileSync(path, flipped(readFileSync(path), 16, 4));
    await salvage(stateDir);
    expect(contentsOf(path)).toEqual(before);
  });

  // The log's header, each field of the second frame's header, and that frame's page.
  const EARLY = [3, 10, 19, 23, 27, 31, ...[3, 7, 11, 15, 19, 23, 500].map((at) => 32 + FRAME + at)];

  test.each(EARLY)('uses the commits after a flip in byte %i of the log, and keeps that log', async (at) => {
    const { file, log, before } = killed();
    const damaged = flipped(log, at, 0);
    const { stateDir, path } = folderWith(file, damaged);
    const { lost, replaced } = await salvage(stateDir);
    expect(contentsOf(path)).toEqual(before);
    expect(lost).toEqual([expect.stringMatching(/log was damaged in 1 place/)]);
    expect(readFileSync(`${replaced}-wal`).equals(damaged)).toBe(true);
  });

  test('says so when the flip is in the last commit of the log, as do check and backup', async () => {
    const { file, log } = killed();
    const { stateDir } = folderWith(file, flipped(log, log.length - 500, 0));
    for (const words of [['check'], ['backup', join(stateDir, 'copy.db')]]) {
      expect(await l3dpf(words, { stateDir })).toMatchObject({
        status: 0,
        stderr: expect.stringMatching(/last commit/),
      });
    }
    expect(await salvage(stateDir)).toMatchObject({ errors: 39, lost: [expect.stringMatching(/last commit/)] });
  });
});

test('what SQLite itself leaves behind in a log is no damage', () => {
  const { database, path, fail } = recorded();
  const expectWhole = () => expect(readLog(path)).toMatchObject({ badFrames: 0, badLastCommit: false });
  fail(1, 2, 100, 50);
  database.pragma('wal_checkpoint(RESTART)');
  fail(1, 2, 100, 5);
  expectWhole();
  database.exec('PRAGMA cache_size = 10; BEGIN; CREATE TABLE spilt AS SELECT zeroblob(100000); ROLLBACK');
  fail(1, 2, 100);
  expectWhole();
});
