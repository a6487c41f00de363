// Durable recoveries a second, against the least that SQLite must do for one.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { Storage } from '../../dist/daemon/state/storage.js';
import { simulatedDevice } from '../../dist/history/devices.js';
import { openHistory } from '../../dist/history/store/database.js';
import { Store } from '../../dist/history/store/store.js';
import { Machine, simulatedStore } from '../../dist/machine/machine.js';
import { Ledger } from '../../dist/repair/ledger.js';
import { grouped } from '../../dist/text/numbers.js';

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
  const addEvent = 'INSERT INTO events (time, bank, subbank, row, raw) VALUES (?, ?, ?, ?, 0x2080)';
  return loop(database, addEvent, 'INSERT INTO counts VALUES (?, ?, ?, 1)');
}

/** The same loop on the history's own tables, whose two indexes keep queries quick over millions of events. */
function indexedLoop(path: string) {
  const { database } = simulatedStore(openHistory(path), 'gt2');
  const addEvent = `INSERT INTO events (time, bank, subbank, row, raw, device, slice, on_spare, found_by, action)
    VALUES (?, ?, ?, ?, 0x2080, 1, 0, 0, 'interrupt', 'no-spare')`;
  const addCount =
    'INSERT INTO row_counts (bank, subbank, row, count, device, slice, last_event) VALUES (?, ?, ?, 1, 1, 0, 0)';
  return loop(database, addEvent, addCount);
}

function loop(database: Sqlite.Database, eventSql: string, countSql: string) {
  const addEvent = database.prepare(eventSql);
  const addCount = database.prepare(`${countSql} ON CONFLICT DO UPDATE SET count = count + 1`);
  const commit = database.transaction((error: number) => {
    const { bank, subbank, row } = placeOf(error);
    addEvent.run(Date.now(), bank, subbank, row);
    addCount.run(bank, subbank, row);
  }).immediate;
  return { database, commit };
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
  // As the daemon has it, with the backlog file behind it.
  const storage = new Storage(folder, console);
  const history = storage.disk.database;
  const alone = openHistory(join(folder, 'alone.db'));
  const bare = bareLoop(join(folder, 'bare.db'), history);
  const indexed = indexedLoop(join(folder, 'indexed.db'));
  try {
    const latencies: number[] = [];
    const machine = new Machine({
      store: new Store(storage.disk, simulatedDevice('gt2')),
      calendar: Date.now,
      stopwatch: () => performance.now(),
      onRecovery: ({ id, milliseconds }) => id !== null && latencies.push(milliseconds),
    });
    const recover = (error: number) => {
      const { bank, subbank, row } = placeOf(error);
      machine.inject({ bank, subbank, row, kind: 'transient', bit: 0 });
    };
    const ledger = new Ledger(simulatedStore(alone, 'gt2'), Date.now);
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
      indexed: timeRound(round, indexed.commit),
      bare: timeRound(round, bare.commit),
    })).slice(WARM_UP_ROUNDS);
    if (latencies.length !== (WARM_UP_ROUNDS + ROUNDS) * ERRORS_A_ROUND) throw new Error('an error was not committed');
    const timed = latencies.slice(WARM_UP_ROUNDS * ERRORS_A_ROUND);
    type Side = keyof (typeof rounds)[0];
    const microseconds = (side: Side) => (1000 * rounds.reduce((sum, round) => sum + round[side], 0)) / timed.length;
    const speed = (side: Side) =>
      `${grouped(1e6 / microseconds(side))} a second, ${grouped(microseconds(side))} µs each`;
    const share = (side: Side) => `${Math.round((100 * microseconds(side)) / microseconds('ours'))}%`;
    return [
      `bare loop, one unindexed event and one count a commit: ${speed('bare')}`,
      `the same loop on the history's indexed tables: ${speed('indexed')}`,
      `the history's whole commit, with no GPU: ${speed('alone')}`,
      `durable recoveries (plant, provoke, commit, reset, remap): ${speed('ours')}`,
      `recoveries run at ${share('bare')} of the bare loop, and ${share('indexed')} of the indexed one`,
      `interrupt to remap: median ${percentile(timed, 0.5).toFixed(2)} ms, 99th percentile ${percentile(timed, 0.99).toFixed(2)} ms`,
    ];
  } finally {
    for (const database of [storage, alone, bare.database, indexed.database]) database.close();
    rmSync(folder, { recursive: true });
  }
}
