// Queries over a history of 10 million events, and the memory that exporting all of it takes.
import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Ledger } from '../../dist/driver/ledger.js';
import { historyPath, openHistory } from '../../dist/history/database.js';
import { dayTallier } from '../../dist/history/day-counts.js';
import { simulatedDevice, useDevice } from '../../dist/history/devices.js';
import { Journal } from '../../dist/history/journal.js';
import { grouped } from '../../dist/spec/wording.js';

const MAIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));
const EVENTS = 10_000_000;
const SMALL_EXPORT = 200_000;
const RUNS = 7;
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

/** A year of errors. Every other one is in one stuck row; the rest go round all 65,536 rows, the most there can be. */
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
      cell & 3, cell >> 2 & 7, cell >> 5, 0, 0x2080, 'interrupt', 'no-spare', 'render'
    FROM (SELECT id, iif(id & 1, 1 | 2 << 2 | 100 << 5, id / 2 * 40503 % 65536) AS cell FROM ids);
    ${indexes.map(({ sql }) => `${sql};`).join('')}
    INSERT INTO row_counts (device, slice, bank, subbank, row, count, last_event, last_time)
    SELECT device, slice, bank, subbank, row, count(*), max(id), max(time) FROM events GROUP BY 1, 2, 3, 4, 5`);
  dayTallier(database)();
  // Opening a ledger chooses the remaps.
  new Ledger(new Journal(database, device), Date.now);
  database.pragma('journal_mode = WAL');
  database.close();
}

function runNode(words: string[], stateDir: string) {
  const began = performance.now();
  const env = { ...process.env, L3DPF_STATE_DIR: stateDir };
  const { status, stderr } = spawnSync(process.execPath, words, { env, stdio: ['ignore', 'ignore', 'pipe'] });
  if (status !== 0) throw new Error(`${words.join(' ')} failed: ${stderr}`);
  return { milliseconds: performance.now() - began, stderr: String(stderr) };
}

/** Process start is the same command on a history of one event. The two take turns, and the best of each counts. */
function timeQuery(query: string, large: string, tiny: string) {
  const runs = Array.from({ length: RUNS }, () =>
    [large, tiny].map((stateDir) => runNode([MAIN, ...query.split(' ')], stateDir).milliseconds),
  );
  const [whole, start] = [0, 1].map((side) => Math.min(...runs.map((run) => run[side])));
  return `${query}: ${Math.max(whole - start, 0).toFixed(0)} ms beyond a process start of ${start.toFixed(0)} ms`;
}

function measureExport(events: number, stateDir: string) {
  const report = 'data:text/javascript,process.on("exit", () => console.error(process.resourceUsage().maxRSS))';
  const { milliseconds, stderr } = runNode(
    ['--import', report, MAIN, 'history', '--csv', '--limit', `${events}`],
    stateDir,
  );
  const peak = Number(stderr.trim().split('\n').at(-1)) / 1024;
  return `CSV export of ${grouped(events)} events: ${(milliseconds / 1000).toFixed(1)} s, peak memory ${peak.toFixed(0)} MB`;
}

export async function benchHistory(): Promise<string[]> {
  const folder = mkdtempSync(join(tmpdir(), 'l3dpf-bench-'));
  const [large, tiny] = [join(folder, 'large'), join(folder, 'tiny')];
  try {
    buildHistory(large, EVENTS);
    buildHistory(tiny, 1);
    const megabytes = grouped(statSync(historyPath(large)).size / 1e6);
    return [
      `${grouped(EVENTS)} events in 65,536 rows, ${megabytes} MB (target: each query under 100 ms)`,
      ...QUERIES.map((query) => timeQuery(query, large, tiny)),
      ...[SMALL_EXPORT, EVENTS].map((events) => measureExport(events, large)),
    ];
  } finally {
    rmSync(folder, { recursive: true });
  }
}
