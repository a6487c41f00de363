// An import: choose the device, pair the files' reports with what is known, and store the new errors in order of time.
import { UNNAMED_SPARE } from '../../formats/logs/logged-error.js';
import { hasStamp } from '../../formats/logs/timestamps.js';
import { DAY, localClock } from '../../formats/logs/wall-time.js';
import {
  type Device,
  type DeviceDescription,
  listDevices,
  subbanksOfDevice,
  useDevice,
} from '../../history/devices.js';
import { locationAt } from '../../history/place.js';
import { BatchInsert } from '../../history/store/batch-insert.js';
import { BulkEvents } from '../../history/store/bulk-events.js';
import { wasServed } from '../../history/store/cards.js';
import { CountedUevents } from '../../history/store/counted-uevents.js';
import type { Database } from '../../history/store/database.js';
import { DeviceTables } from '../../history/store/tables.js';
import { importTracker, updateTimeline } from '../../history/timeline/tracker.js';
import type { Location } from '../../spec/geometry.js';
import { Ranking } from '../ranking.js';
import { loadKnown } from './known.js';
import { type Doubts, pairReports } from './matcher.js';
import { upgradeMarks } from './prune.js';
import { CLOCK_VALUES, CLOCKS, valuesOf } from './reports.js';
import type { StagingTable } from './staging.js';
import { targetDevice } from './target.js';

export interface ImportOptions {
  readonly device?: string;
  /** Finds out all that an import would, and only reads the history. */
  readonly dryRun?: boolean;
  /** Is told of the reports that have been dealt with, now and then. Each is dealt with twice. */
  readonly advance?: (reports: number) => void;
}

export interface Imported {
  readonly device: DeviceDescription;
  /** The device that other commands show unless they are told otherwise. */
  readonly lastUsed: DeviceDescription;
  readonly imported: number;
  /** Those of them that have no wall-clock time. */
  readonly undated: number;
  /** The rows that they are in, those with most first. */
  readonly rows: readonly (Location & { readonly errors: number })[];
  readonly doubts: Doubts;
}

const PROGRESS_STEP = 1024;
/** Events arrive in order of time, so they reach all over the index by row. */
const CACHE_KIB = 64 * 1024;
const NO_DEVICE = 0;

/** All or nothing. */
export function importStaged(database: Database, staging: StagingTable, options: ImportOptions = {}): Imported {
  database.pragma(`cache_size = -${CACHE_KIB}`);
  // The only foreign key is the device. To be able to undo a batch for it, SQLite would copy each page that it changes.
  const checked = database.pragma('foreign_keys', { simple: true });
  database.pragma('foreign_keys = OFF');
  try {
    const transaction = database.transaction(importReports);
    return (options.dryRun ? transaction.deferred : transaction.immediate)(database, staging, options);
  } finally {
    database.pragma(`foreign_keys = ${checked}`);
  }
}

function importReports(database: Database, staging: StagingTable, options: ImportOptions): Imported {
  const { device: name, dryRun, advance } = options;
  const devices = listDevices(database);
  const device = targetDevice(database, staging, name);
  const stored = devices.find((known) => known.name === device.name);
  while (!dryRun && upgradeMarks(database));
  // Naming a device asks for a copy there. Otherwise an error is not counted again beside the device that has it.
  const pruned = loadKnown(database, stored?.id ?? NO_DEVICE, staging, name === undefined && device.backend !== 'sim');
  const counts = database.prepare('SELECT 1 FROM row_counts WHERE device = ?');
  const doubts = pairReports(staging, {
    pruned,
    hasErrors: counts.get(stored?.id ?? NO_DEVICE) !== undefined,
    heardCard: stored?.backend === 'i915' && wasServed(database, stored),
    advance,
  });
  if (name !== undefined) doubts.unrelated = 0;

  const found = staging.table.sql<[place: number, errors: number, dated: number]>(`
    SELECT place, count(*), total(at <= ?) FROM reports WHERE stream NOT NULL AND outcome IS NULL
    GROUP BY place ORDER BY 2 DESC, 1`);
  const totals = found.all(staging.latest);
  const imported = totals.reduce((sum, [, errors]) => sum + errors, 0);
  const undated = totals.reduce((sum, [, errors, dated]) => sum + errors - dated, 0);
  if (!dryRun) {
    const target = useDevice(database, device);
    if (devices.length > 0) useDevice(database, devices[0]);
    if (imported > 0) storeErrors(database, target, staging, advance);
    storeRecords(database, target, staging);
  }
  const rows = totals.map(([place, errors]) => ({ ...locationAt(place), errors }));
  return { device, lastUsed: devices[0] ?? device, imported, undated, rows, doubts };
}

/**
 * Oldest first, whatever the order of the files. A date with no year stands for the last such day that has come, and
 * errors with no date at all come first, as they were logged.
 */
function storeErrors(database: Database, device: Device, staging: StagingTable, advance?: (n: number) => void): void {
  const tables = new DeviceTables(database, device);
  const ranking = new Ranking(tables.load());
  const before = subbanksOfDevice(device).map((place) => ({ place, slots: ranking.slots(place) }));
  ranking.rechoose();
  const events = new BulkEvents(tables);
  const track = importTracker(database, device, Date.now());
  const tomorrow = 1000 * Date.now() + DAY;
  const ranks = staging.bestFirst().map(({ id }, rank) => `WHEN ${id} THEN ${rank}`);
  const inOrder = staging.table.sql<[number, number | null, number | null, number | null, string | null]>(`
    SELECT place, at, raw, spare, outcome FROM reports WHERE stream NOT NULL AND (outcome IS NULL OR spare NOT NULL)
    ORDER BY ifnull(1000 * at, ${tomorrow} - (${localClock(tomorrow) + 366 * DAY} - clock) % ${366 * DAY}),
      time, CASE stream ${ranks.join(' ')} END, series, ifnull(uptime, id), key`);
  // A spare is retired only after it has failed before, most likely under the same row.
  const lastFailed = new Map<number, number>();
  let done = 0;
  for (const [place, at, raw, spare, outcome] of inOrder.iterate()) {
    if (++done % PROGRESS_STEP === 0) advance?.(PROGRESS_STEP);
    const failedSpare = spare === UNNAMED_SPARE ? (lastFailed.get(place) ?? 0) : spare;
    if (failedSpare !== null) lastFailed.set(place, failedSpare);
    if (outcome) continue;
    const { slice, bank, subbank, row } = locationAt(place);
    const error = {
      slice,
      bank,
      subbank,
      row,
      time: at !== null && at <= staging.latest ? at : null,
      raw,
      failedSpare,
    };
    events.append(error, ranking.count(error));
    track(ranking.counts, error);
  }
  events.end();
  for (const { place, slots } of before)
    if (ranking.slots(place) !== slots) tables.saveSlots(place, ranking.remaps(place));
  updateTimeline(database, device, Date.now());
}

/** Keeps what the files said of each error, so that another report of it is recognised. */
function storeRecords(database: Database, device: Device, { table }: StagingTable): void {
  const fresh = "stream NOT NULL AND ifnull(outcome = 'unrecorded', true)";
  const plain = "timed_by IS 'export' AND amended IS NULL";
  const insert = (columns: string, values: string): BatchInsert =>
    new BatchInsert(database, `import_records (device, place, ${columns})`, `${device.id}, ?, ${values}`);
  // Oldest first, for pruning takes the records in that order.
  const exported = insert('time, width, zoned, timed_by', "?, ?, 1, 'export'");
  for (const row of table
    .sql(`SELECT place, time, width FROM reports WHERE ${fresh} AND ${plain} ORDER BY time`)
    .iterate())
    exported.add(...row);
  exported.flush();
  const logged = insert(CLOCKS, CLOCK_VALUES);
  for (const report of table.select(`${fresh} AND NOT (${plain}) ORDER BY time, key`))
    logged.add(report.place, ...valuesOf(hasStamp(report) ? { ...report, mark: null } : report));
  logged.flush();

  const amend = database.prepare(`UPDATE import_records SET (${CLOCKS}) = (${CLOCK_VALUES}) WHERE id = ?`);
  for (const row of table.sql(`SELECT ${CLOCKS}, record FROM reports WHERE record AND amended`).iterate())
    amend.run(row);

  // The daemon reads a followed file from its start, and knows a uevent by its receipt.
  const uevents = new CountedUevents(database, device);
  const receipts = "SELECT place, receipt FROM reports WHERE receipt NOT NULL AND outcome IS NOT 'elsewhere'";
  for (const [place, json] of table.sql<[number, string]>(receipts).iterate()) {
    const [location, receipt] = [locationAt(place), JSON.parse(json)];
    uevents.add(location, uevents.find(location, receipt) ?? receipt);
  }
}
