// Ctrl-C, and a kill, in the commands that read a whole history.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { backUp } from '../../src/history/upkeep/backup.js';
import { launch } from '../support/command.js';
import { eventually } from '../support/daemon.js';
import { contentsOf, recorded } from '../support/recorded.js';

/** Loaded into each process of a command. It makes SQLite run for ever in the check of a file, and first says so. */
const STALL = `
  const Sqlite = require(${JSON.stringify(createRequire(import.meta.url).resolve('better-sqlite3'))});
  const { prepare } = Sqlite.prototype;
  Sqlite.prototype.prepare = function (sql) {
    if (sql.includes('integrity_check')) {
      require('node:fs').writeSync(2, 'stalled in ' + process.pid + '\\n');
      prepare.call(this, 'WITH RECURSIVE r(n) AS (SELECT 1 UNION ALL SELECT n FROM r) SELECT max(n) FROM r').get();
    }
    return prepare.call(this, sql);
  };`;

async function stalled(command: string) {
  const { stateDir, path, database, fail } = recorded();
  const [backup, script] = ['backup.db', 'stall.cjs'].map((name) => join(stateDir, name));
  fail(1, 2, 100);
  await backUp(database, backup);
  fail(1, 2, 200);
  database.close();
  if (command === 'salvage') writeFileSync(path, readFileSync(path).fill(0, 0, 100));
  writeFileSync(script, STALL);
  const before = contentsOf(stateDir);
  const words = [command, ...(['backup', 'restore'].includes(command) ? [backup] : [])];
  const run = launch(words, { stateDir, env: { NODE_OPTIONS: `--require ${script}` } });
  const pid = await eventually(() => /stalled in (\d+)/.exec(run.output.stderr)?.[1]);
  return { ...run, stateDir, before, pid: Number(pid) };
}

test.each([
  ['backup', 'SIGINT'],
  ['backup', 'SIGTERM'],
  ['restore', 'SIGINT'],
  ['salvage', 'SIGINT'],
])('%s stops cleanly on %s, and leaves no file', async (command, signal) => {
  const { child, ended, output, stateDir, before } = await stalled(command);
  expect(readdirSync(stateDir).join()).toMatch(/partial|incoming/);
  child.kill(signal);
  expect([await ended, output.stderr]).toEqual([1, expect.stringMatching(/l3dpf: stopped before it had finished\n$/)]);
  expect(contentsOf(stateDir)).toEqual(before);
  expect(readdirSync(stateDir).join()).not.toMatch(/partial|incoming/);
});

test('check ends at once on SIGINT', async () => {
  const { child, ended, stateDir, before } = await stalled('check');
  child.kill('SIGINT');
  await ended;
  expect([child.signalCode, contentsOf(stateDir)]).toEqual(['SIGINT', before]);
});

test('a restore that is killed takes its subprocess with it', async () => {
  const { child, ended, pid } = await stalled('restore');
  expect(pid).not.toBe(child.pid);
  child.kill('SIGKILL');
  // Standard error stays open for as long as either lives.
  expect(await ended).toBe(null);
});
