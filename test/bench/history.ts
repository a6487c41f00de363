// Queries over a history of 10 million events, the memory that exporting all of it takes, and CSV against the sqlite3 shell.
import { execFileSync } from 'node:child_process';
import { closeSync, mkdirSync, mkdtempSync, openSync, readFileSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { simulatedDevice, useDevice } from '../../dist/history/devices.js';
import { historyPath, openHistory } from '../../dist/history/store/database.js';
import { dayTallier } from '../../dist/history/store/day-counts.js';
import { ConnectionDisk } from '../../dist/history/store/disk.js';
import { bringUpToDate } from '../../dist/repair/ledger.js';
import { grouped } from '../../dist/text/numbers.js';
import { MAIN, measureCommand, median } from './usage.js';

/** `BENCH_EVENTS=100000 BENCH_RUNS=1` makes a quick trial. */
const EVENTS = Number(process.env.BENCH_EVENTS ?? 10_000_000);
const SMALL_EXPORT = EVENTS / 10;
const CSV_EVENTS = EVENTS / 20;
const CSV_RUNS = 3;
const RUNS = Number(process.env.BENCH_RUNS ?? 15);
const TARGET_MS = 100;
const [START, END] = [Date.UTC(2024, 0, 1), Date.UTC(2025, 0, 1)];

const QUERIES = [
  'status',
  'rows',
  'rows --json',
  'rows -b 1 -s 2 --json',
  'history',
  'history -b 1',
  'history -b 1 -s 2 -r 100',
  'history -r 100',
  'history --since 2024-03-01 --until 2024-03-02',
  'history -s 5 --until 2024-02-01',
  'summary',
  'summary --by subbank',
];

/** Each of these should take at most `TARGET_MS` more than on one event. */
export const TARGET_QUERIES = [
  'history --on-spare',
  'history --action remapped',
  'history --action no-spare',
  'history --action kept -b 1 -s 2 -r 100',
  'history --unacknowledged',
  'history --all-devices',
  'rows --since 2024-11-15 --until 2024-12-14',
  'rows --since 2024-07-01',
  'rows --since 2024-01-01',
  'rows --all-devices',
  'summary --by week',
  'summary --by month',
  'summary --by device',
  'summary -b 1 -s 2 -r 100',
  'summary --on-spare',
  'summary --action no-spare',
  'summary --unacknowledged',
];

/** The same, after `ageHistory`. */
export const AGED_QUERIES = [
  'history --unacknowledged',
  'summary --unacknowledged',
  'timeline',
  'timeline -b 1 -s 2 -r 100',
  'timeline -r 7',
  'timeline --kind health',
  'timeline --since 2024-03-01 --until 2024-03-02',
  'status --at 2024-07-01',
];

/**
 * A year of errors. Every other one is in one stuck row; the rest go round all 65,536 rows, the most there can be.
 * Only the oldest few had a spare, which is the hardest case for a search by outcome.
 */
export function buildHistory(stateDir: string, events: number) {
  mkdirSync(stateDir);
  const database = openHistory(historyPath(stateDir));
  const device = useDevice(database, simulatedDevice('gt2'));
  const indexes = database
    .prepare("SELECT name, sql FROM sqlite_schema WHERE type = 'index' AND tbl_name = 'events'")
    .all() as { name: string; sql: string }[];
  database.exec(`
    PRAGMA journal_mode = MEMORY; PRAGMA synchronous = OFF; PRAGMA cache_size = -200000; PRAGMA threads = 2;
    ${indexes.map(({ name }) => `DROP INDEX ${name};`).join('')}
    WITH RECURSIVE ids (id) AS (SELECT 1 UNION ALL SELECT id + 1 FROM ids WHERE id < ${events})
    INSERT INTO events (id, device, time, slice, bank, subbank, row, on_spare, raw, found_by, action, reset)
    SELECT id, ${device.id}, ${START} + id * ${Math.floor((END - START) / events)}, 0,
      cell & 3, cell >> 2 & 7, cell >> 5, id IN (3, 5), 0x2080, 'interrupt',
      CASE WHEN id = 1 THEN 'remapped' WHEN id IN (3, 5) THEN 'kept' ELSE 'no-spare' END, 'render'
    FROM (SELECT id, iif(id & 1, 1 | 2 << 2 | 100 << 5, id / 2 * 40503 % 65536) AS cell FROM ids);
    ${indexes.map(({ sql }) => `${sql};`).join('')}
    INSERT INTO row_counts (device, slice, bank, subbank, row, count, last_event, first_time, last_time)
    SELECT device, slice, bank, subbank, row, count(*), max(id), min(time), max(time) FROM events GROUP BY 1, 2, 3, 4, 5`);
  dayTallier(database)();
  // Opening a ledger chooses the remaps.
  bringUpToDate(new ConnectionDisk(database), device);
  database.pragma('journal_mode = WAL');
  database.close();
}

/** Adds a move of a spare for each hundred events, and acknowledges all but the last ten events. */
export function ageHistory(stateDir: string, events: number) {
  const database = openHistory(historyPath(stateDir));
  const moves = Math.ceil(events / 100);
  database.exec(`
    WITH RECURSIVE ids (id) AS (SELECT 1 UNION ALL SELECT id + 1 FROM ids WHERE id < ${moves})
    INSERT INTO timeline (device, time, kind, slice, bank, subbank, spare, row, displaced)
    SELECT 1, ${START} + id * ${Math.floor((END - START) / moves)}, 'spare-given', 0, 1, 2, 1, 100 + id % 2, 101 - id % 2
    FROM ids;
    UPDATE row_counts AS c SET (acknowledged, acknowledged_event) = (
      SELECT c.count - count(*), min(c.last_event, ${events - 10}) FROM events NOT INDEXED
      WHERE id > ${events - 10} AND (bank, subbank, row) = (c.bank, c.subbank, c.row))`);
  database.close();
}

function measure(line: string, stateDir: string) {
  return measureCommand(['--state-dir', stateDir, ...line.split(' ')], 'ignore');
}

/** Process start is the same command on a history of one event. The two take turns, and the median difference counts. */
export function timeQuery(query: string, large: string, tiny: string, targetMs = Number.POSITIVE_INFINITY) {
  const runs = Array.from({ length: RUNS }, () =>
    [large, tiny].map((stateDir) => 1000 * measure(query, stateDir).seconds),
  );
  const beyond = median(runs.map(([whole, start]) => whole - start));
  const start = grouped(median(runs.map(([, each]) => each)));
  const missed = beyond > targetMs ? `, which MISSES the target of ${targetMs} ms` : '';
  return `${query}: ${Math.round(beyond)} ms beyond a process start of ${start} ms${missed}`;
}

function measureExport(events: number, stateDir: string) {
  const { seconds, megabytes } = measure(`history --csv --limit ${events}`, stateDir);
  return `CSV export of ${grouped(events)} events: ${seconds.toFixed(1)} s, peak memory ${grouped(megabytes)} MB`;
}

/** The same bytes as `history --csv`. */
const SHELL_EXPORT = `
  SELECT id, strftime('%Y-%m-%dT%H:%M:%fZ', time / 1000.0, 'unixepoch') AS time, slice, bank, subbank, row,
    iif(on_spare, 'true', 'false') AS onSpare, raw, found_by AS foundBy, action, spare, displaced, reset,
    iif(id <= acknowledged_event, 'true', 'false') AS acknowledged, 'sim-gt2' AS device, 'sim' AS backend
  FROM events NOT INDEXED CROSS JOIN row_counts USING (device, slice, bank, subbank, row)
  ORDER BY events.time DESC, id DESC`;

/** The history's two indexes, in SQLite's default settings. It checks nothing, and keeps no counts. */
const SHELL_TABLE = `
  CREATE TABLE events (id INTEGER PRIMARY KEY, time, slice INT, bank INT, subbank INT, row INT, onSpare, raw INT,
    foundBy, action, spare, displaced, reset, acknowledged, device, backend);
  CREATE INDEX by_subbank ON events (device, slice, bank, subbank, time);
  CREATE INDEX by_row ON events (device, slice, bank, subbank, row, time)`;

function secondsOf([program, ...words]: string[], output: string) {
  const file = openSync(output, 'w');
  const began = performance.now();
  execFileSync(program, words, { stdio: ['ignore', file, 'pipe'] });
  closeSync(file);
  return (performance.now() - began) / 1000;
}

/** Whole processes, start-up included. They take turns, and the medians count. */
export function compareCsv(folder: string) {
  const at = (name: string | number) => join(folder, `csv-${name}`);
  buildHistory(at('source'), CSV_EVENTS);
  const l3dpf = (stateDir: string, ...words: string[]) => [process.execPath, MAIN, '--state-dir', stateDir, ...words];
  const query = (sql: string) => ['sqlite3', '-csv', '-header', '-newline', '\n', historyPath(at('source')), sql];
  const runs = Array.from({ length: CSV_RUNS }, (_, run) => [
    secondsOf(l3dpf(at('source'), 'history', '--csv'), at('ours')),
    secondsOf(query(SHELL_EXPORT), at('theirs')),
    secondsOf(query('SELECT * FROM events ORDER BY time DESC, id DESC'), at('output')),
    secondsOf(l3dpf(at(run), 'import', at('ours')), at('output')),
    secondsOf(['sqlite3', at(`${run}.db`), SHELL_TABLE, `.import --csv --skip 1 "${at('ours')}" events`], at('output')),
  ]);
  if (!readFileSync(at('ours')).equals(readFileSync(at('theirs')))) throw new Error('the two exports differ');
  const [exported, same, stored, imported, shellImport] = runs[0].map((_, part) =>
    median(runs.map((run) => run[part])),
  );
  const against = (ours: number, theirs: number) => `${(ours / theirs).toFixed(2)} times the ${theirs.toFixed(2)} s`;
  return [
    `CSV export of ${grouped(CSV_EVENTS)} events: ${against(exported, same)} of sqlite3 printing the same bytes, ` +
      `and ${against(exported, stored)} of it printing the rows as stored`,
    `CSV import of them: ${against(imported, shellImport)} of sqlite3's .import into a table with the same indexes`,
  ];
}

export async function benchHistory(): Promise<string[]> {
  const folder = mkdtempSync(join(tmpdir(), 'l3dpf-bench-'));
  const [large, tiny] = [join(folder, 'large'), join(folder, 'tiny')];
  try {
    buildHistory(large, EVENTS);
    buildHistory(tiny, 1);
    const megabytes = grouped(statSync(historyPath(large)).size / 1e6);
    const lines = [
      `${grouped(EVENTS)} events in 65,536 rows, ${megabytes} MB`,
      ...QUERIES.map((query) => timeQuery(query, large, tiny)),
      ...TARGET_QUERIES.map((query) => timeQuery(query, large, tiny, TARGET_MS)),
      ...[SMALL_EXPORT, EVENTS].map((events) => measureExport(events, large)),
      ...compareCsv(folder),
    ];
    ageHistory(large, EVENTS);
    ageHistory(tiny, 1);
    return [
      ...lines,
      `With ${grouped(EVENTS / 100)} moves of a spare, and all but the last 10 events acknowledged:`,
      ...AGED_QUERIES.map((query) => timeQuery(query, large, tiny, TARGET_MS)),
    ];
  } finally {
    rmSync(folder, { recursive: true });
  }
}
