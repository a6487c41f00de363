// Durable recoveries a second, against the least that SQLite must do for one.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { Ledger } from '../../dist/driver/ledger.js';
import { openHistory } from '../../dist/history/database.js';
import { simulatedDevice, useDevice } from '../../dist/history/devices.js';
import { Journal } from '../../dist/history/journal.js';
import { Machine } from '../../dist/sim/machine.js';
import { grouped } from '../../dist/spec/wording.js';

const WARM_UP_ROUNDS = 16;
const ROUNDS = 40;
const ERRORS_A_ROUND = 250;
const SETTINGS = ['page_size', 'journal_mode', 'synchronous', 'journal_size_limit', 'wal_autocheckpoint', 'cache_size'];

/** Errors all over the L3, the same for both sides. A row comes twice only after all others. */
function placeOf(error: number) {
  const cell = (error * 40503) % 65536;
  return { bank: cell & 3, subbank: (cell >> 2) & 7, row: cell >> 5 };
}

/** The baseline: a table of events with no index, a table of counts, and one commit that writes a line of each. */
function bareLoop(path: string, model: Sqlite.Database) {
  const database = new Sqlite(path);
  for (const name of SETTINGS) database.pragma(`${name} = ${model.pragma(name, { simple: true })}`);
  database.exec(`
    CREATE TABLE events (id INTEGER PRIMARY KEY, time INTEGER, bank INTEGER, subbank INTEGER, row INTEGER, raw INTEGER);
    CREATE TABLE counts (bank, subbank, row, count, PRIMARY KEY (bank, subbank, row)) WITHOUT ROWID`);
  const addEvent = database.prepare('INSERT INTO events (time, bank, subbank, row, raw) VALUES (?, ?, ?, ?, 0x2080)');
  const addCount = database.prepare(
    'INSERT INTO counts VALUES (?, ?, ?, 1) ON CONFLICT DO UPDATE SET count = count + 1',
  );
  const commit = database.transaction((error: number) => {
    const { bank, subbank, row } = placeOf(error);
    addEvent.run(Date.now(), bank, subbank, row);
    addCount.run(bank, subbank, row);
  }).immediate;
  return { database, commit };
}

function journalOf(database: Sqlite.Database) {
  return new Journal(database, useDevice(database, simulatedDevice('gt2')));
}

function timeRound(round: number, handle: (error: number) => void) {
  const began = performance.now();
  for (let error = 0; error < ERRORS_A_ROUND; error++) handle(round * ERRORS_A_ROUND + error);
  return performance.now() - began;
}

function percentile(values: number[], share: number) {
  return values.toSorted((a, b) => a - b)[Math.ceil(share * values.length) - 1];
}

export async function benchRecovery(): Promise<string[]> {
  const folder = mkdtempSync(join(tmpdir(), 'l3dpf-bench-'));
  const history = openHistory(join(folder, 'history.db'));
  const alone = openHistory(join(folder, 'alone.db'));
  const bare = bareLoop(join(folder, 'bare.db'), history);
  try {
    const latencies: number[] = [];
    const machine = new Machine({
      journal: journalOf(history),
      calendar: Date.now,
      stopwatch: () => performance.now(),
      onRecovery: ({ id, milliseconds }) => id !== null && latencies.push(milliseconds),
    });
    const recover = (error: number) => {
      const { bank, subbank, row } = placeOf(error);
      machine.inject({ bank, subbank, row, kind: 'transient', bit: 0 });
    };
    const ledger = new Ledger(journalOf(alone), Date.now);
    const record = (error: number) => {
      const { bank, subbank, row } = placeOf(error);
      ledger.record(
        { slice: 0, bank, subbank, row, raw: 0x2080, foundBy: 'poll', failedSpare: null, reset: 'render' },
        error,
      );
    };
    const rounds = Array.from({ length: WARM_UP_ROUNDS + ROUNDS }, (_, round) => ({
      ours: timeRound(round, recover),
      alone: timeRound(round, record),
      bare: timeRound(round, bare.commit),
    })).slice(WARM_UP_ROUNDS);
    if (latencies.length !== (WARM_UP_ROUNDS + ROUNDS) * ERRORS_A_ROUND) throw new Error('an error was not committed');
    const timed = latencies.slice(WARM_UP_ROUNDS * ERRORS_A_ROUND);
    const rate = (side: 'ours' | 'alone' | 'bare') =>
      (1000 * timed.length) / rounds.reduce((sum, round) => sum + round[side], 0);
    return [
      `bare loop (one unindexed event and one count a commit, same settings): ${grouped(rate('bare'))} a second`,
      `durable recoveries (plant, provoke, commit, reset, remap): ${grouped(rate('ours'))} a second`,
      `ratio: ${Math.round((100 * rate('ours')) / rate('bare'))}% (target: 70%)`,
      `the history's part alone, with no simulated GPU: ${Math.round((100 * rate('alone')) / rate('bare'))}% of the bare loop's rate`,
      `interrupt to remap: median ${percentile(timed, 0.5).toFixed(2)} ms, 99th percentile ${percentile(timed, 0.99).toFixed(2)} ms`,
    ];
  } finally {
    for (const database of [history, alone, bare.database]) database.close();
    rmSync(folder, { recursive: true });
  }
}
