// Each write, sync, truncation, rename and removal fails in turn, under the real SQLite: once, or from then on. With
// every later call failing too, the files are also as a kill at that call would leave them. Needs a C compiler.
import { execFile } from 'node:child_process';
import { realpathSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { describe, expect, test } from 'vitest';
import { ROOT, temporaryFolder } from '../support/command.js';

const run = promisify(execFile);
const sound = (counts: string, resets: number) => ({ counts, resets: String(resets), losses: '', findings: [] });
const [BACKED_UP, BEFORE, HALF_WAY, AFTER] = [
  sound('100x1', 1),
  sound('100x2', 2),
  sound('100x2,200x1', 3),
  sound('100x2,200x2', 4),
];

describe.each([
  ['once', 0],
  ['from then on', 1],
])('when each call fails %s', { timeout: 600_000 }, (_, lasting) => {
  async function sweep(work: string, ...calls: RegExp[]) {
    const folder = realpathSync(temporaryFolder());
    const shim = join(folder, 'failing-io.so');
    await run('cc', ['-shared', '-fPIC', '-o', shim, join(ROOT, 'test/system/failing-io.c'), '-ldl']);
    const env = { ...process.env, LD_PRELOAD: shim, IO_FAULT_LOG: join(folder, 'log'), UV_USE_IO_URING: '0' };
    const words = [work, String(lasting), folder, join(ROOT, 'fixtures/releases/0.1.0/history.db')];
    const { stdout } = await run(process.execPath, [join(ROOT, 'test/system/failing-io.mjs'), ...words], { env });
    const rounds = stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    for (const call of calls) expect(rounds.map(({ failed }) => failed)).toContainEqual(expect.stringMatching(call));
    expect(rounds.at(-1)).toMatchObject({ failed: '', error: null });
    if (!lasting) expect(rounds.filter(({ leftovers }) => leftovers.length > 0)).toEqual([]);
    return rounds;
  }

  test.each([
    ['recovery', /sync history.db$/],
    ['recovery under a lock', /sync backlog/],
  ])('a %s goes on, and counts each error once', async (work, call) => {
    for (const round of await sweep(work, /write history.db-wal/, /sync history.db-wal/, call)) {
      // A kill may lose only those errors that the ledger says are on no disk.
      const killed = expect.toBeOneOf([AFTER, HALF_WAY, BEFORE].slice(0, round.unsaved + 1));
      expect(round).toEqual({ ...round, error: null, killed, finished: AFTER });
      if (!lasting) expect(round).toMatchObject({ unsaved: 0 });
    }
  });

  test('a replay of the backlog counts each error once', async () => {
    for (const round of await sweep('replay', /sync history.db-wal/, /write backlog/)) {
      expect(round).toEqual({ ...round, error: null, killed: AFTER, finished: AFTER });
    }
  });

  test('a migration keeps every count', async () => {
    const released = sound('7x1,8x1,9x1,100x3,200x1', 8);
    for (const round of await sweep('migration', /write history.db-wal/, /sync history.db$/)) {
      expect(round).toEqual({ ...round, killed: released, finished: released });
    }
  });

  test('a backup replaces the earlier one whole, or not at all and says so', async () => {
    for (const round of await sweep('backup', /write backup/, /sync backup/, /rename/)) {
      const backup = round.error ? expect.toBeOneOf([BACKED_UP, BEFORE]) : BEFORE;
      expect(round).toEqual({ ...round, backup, killed: BEFORE, finished: BEFORE });
    }
  });

  test.each(['restore', 'restore after a kill'])('a %s leaves the old history or the new', async (work) => {
    for (const round of await sweep(work, /write .*incoming/, /sync .*incoming/, /rename .*incoming/)) {
      const history = round.error ? expect.toBeOneOf([BEFORE, BACKED_UP]) : BACKED_UP;
      expect(round).toEqual({ ...round, backup: BACKED_UP, killed: history, finished: history });
    }
  });
});
