// An import: choose the device, pair the files' reports with what is known, and store the new errors in order of time.
import { UNNAMED_SPARE } from '../../formats/logs/logged-error.js';
import { DAY, localClock } from '../../formats/logs/wall-time.js';
import { type Device, listDevices, subbanksOfDevice, useDevice } from '../../history/devices.js';
import { locationAt } from '../../history/place.js';
import { BatchInsert } from '../../history/store/batch-insert.js';
import { BulkEvents } from '../../history/store/bulk-events.js';
import { wasServed } from '../../history/store/cards.js';
import { CountedUevents } from '../../history/store/counted-uevents.js';
import type { Database } from '../../history/store/database.js';
import { DeviceTables } from '../../history/store/tables.js';
import { importTracker, updateTimeline } from '../../history/timeline/tracker.js';
import type { Location, Slots } from '../../spec/geometry.js';
import { Ranking } from '../ranking.js';
import { loadKnown } from './known.js';
import { type Doubts, pairReports } from './matcher.js';
import { upgradeMarks } from './prune.js';
import { CLOCK_VALUES, CLOCKS, IS_KEPT, MARK_TO_KEEP, type Outcome, type ReportTable } from './reports.js';
import type { StagingTable } from './staging.js';
import { targetDevice } from './target.js';

export interface ImportOptions {
  readonly device?: string;
  /** Finds out all that an import would, and only reads the history. */
  readonly dryRun?: boolean;
  /** Is told of the reports that have been dealt with, now and then. A new error's is dealt with twice. */
  readonly advance?: (reports: number) => void;
}

export interface Imported {
  readonly device: Device;
  /** The device that other commands show unless they are told otherwise. */
  readonly lastUsed: Device;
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
  const device = targetDevice(database, devices, staging, name);
  while (!dryRun && upgradeMarks(database));
  // Naming a device asks for a copy there. Otherwise an error is not counted again beside the device that has it.
  const pruned = loadKnown(database, device.id, staging, name === undefined && device.backend !== 'sim');
  const hasErrors = database.prepare('SELECT 1 FROM row_counts WHERE device = ?').get(device.id) !== undefined;
  const heardCard = hasErrors && device.backend === 'i915' && wasServed(database, device);
  const doubts = pairReports(staging, { pruned, hasErrors, heardCard, advance });
  if (name !== undefined) doubts.unrelated = 0;

  const writer = dryRun ? undefined : new Writer(database, useDevice(database, device));
  if (writer && devices.length > 0) useDevice(database, devices[0]);
  const errors = new Map<number, number>();
  let [imported, undated] = [0, 0];
  // A spare is retired only after it has failed before, most likely under the same row.
  const lastFailed = new Map<number, number>();
  // Taking each row apart by index is quicker than by its iterator.
  for (const { 0: place, 1: at, 2: raw, 3: spare, 4: outcome, 5: clocks } of oldestFirst(staging)) {
    const failedSpare = spare === UNNAMED_SPARE ? (lastFailed.get(place) ?? 0) : spare;
    if (failedSpare !== null) lastFailed.set(place, failedSpare);
    if (!outcome || outcome === 'unrecorded') writer?.addRecord(place, at, clocks);
    if (outcome) continue;
    const time = at !== null && at <= staging.latest ? at : null;
    writer?.addEvent(place, time, raw, failedSpare);
    errors.set(place, (errors.get(place) ?? 0) + 1);
    if (time === null) undated++;
    if (++imported % PROGRESS_STEP === 0) advance?.(PROGRESS_STEP);
  }
  writer?.end(staging.table);
  const most = [...errors].sort((a, b) => b[1] - a[1] || a[0] - b[0]);
  const rows = most.map(([place, count]) => Object.assign(locationAt(place), { errors: count }));
  return { device, lastUsed: devices[0] ?? device, imported, undated, rows, doubts };
}

type Maybe = number | null;
/** An export has no clocks but its event's time, so `clocks` is then only the width. Otherwise it is all, as JSON. */
type Row = [place: number, at: Maybe, raw: Maybe, spare: Maybe, outcome: Outcome | null, clocks: number | string];

/** A date with no year stands for the last such day that has come. Errors with no date come first, as they were logged. */
function oldestFirst(staging: StagingTable): Iterable<Row> {
  const tomorrow = 1000 * Date.now() + DAY;
  const ranks = staging.bestFirst().map(({ id }, rank) => `WHEN ${id} THEN ${rank}`);
  const query = staging.table.sql<Row>(`
    SELECT place, at, raw, spare, outcome,
      iif(timed_by = 'export' AND amended IS NULL, width, json_array(${CLOCKS.replace('mark', MARK_TO_KEEP)}))
    FROM reports WHERE stream NOT NULL AND (${IS_KEPT} OR spare NOT NULL)
    ORDER BY ifnull(1000 * at, ${tomorrow} - (${localClock(tomorrow) + 366 * DAY} - clock) % ${366 * DAY}),
      time, CASE stream WHEN -1 THEN 0 ${ranks.join(' ')} END, series, ifnull(uptime, id), key`);
  return query.iterate();
}

/** Writes the events, and an import record of what the files said of each error. */
class Writer {
  private readonly tables: DeviceTables;
  private readonly ranking: Ranking;
  private readonly before: Slots[];
  private readonly events: BulkEvents;
  private readonly track: ReturnType<typeof importTracker>;
  private readonly exported: BatchInsert;
  private readonly logged: BatchInsert;

  constructor(
    private readonly database: Database,
    private readonly device: Device,
  ) {
    this.tables = new DeviceTables(database, device);
    this.ranking = new Ranking(this.tables.load());
    this.before = subbanksOfDevice(device).map((place) => this.ranking.slots(place));
    this.ranking.rechoose();
    this.events = new BulkEvents(this.tables);
    this.track = importTracker(database, device, Date.now());
    const records = (columns: string, values: string): BatchInsert =>
      new BatchInsert(database, `import_records (device, place, ${columns})`, `${device.id}, ?, ${values}`);
    this.exported = records('time, width, zoned, timed_by', "1000 * ?, ?, 1, 'export'");
    this.logged = records(CLOCKS, CLOCK_VALUES);
  }

  addEvent(place: number, time: Maybe, raw: Maybe, failedSpare: Maybe): void {
    const { slice, bank, subbank, row } = locationAt(place);
    const error = { slice, bank, subbank, row, time, raw, failedSpare };
    this.events.append(error, this.ranking.count(error));
    this.track(this.ranking.counts, error);
  }

  addRecord(place: number, at: Maybe, clocks: number | string): void {
    if (typeof clocks === 'number') this.exported.add(place, at, clocks);
    else this.logged.add(place, ...JSON.parse(clocks));
  }

  end(table: ReportTable): void {
    const { database, device, ranking } = this;
    for (const records of [this.exported, this.logged]) records.flush();
    this.events.end();
    for (const [index, place] of subbanksOfDevice(device).entries())
      if (ranking.slots(place) !== this.before[index]) this.tables.saveSlots(place, ranking.remaps(place));
    updateTimeline(database, device, Date.now());

    const amend = database.prepare(`UPDATE import_records SET (${CLOCKS}) = (${CLOCK_VALUES}) WHERE id = ?`);
    const amended = table.sql(`SELECT ${CLOCKS}, record FROM reports WHERE record AND amended`);
    for (const row of amended.iterate()) amend.run(row);
    // The daemon reads a followed file from its start, and knows a uevent by its receipt.
    const uevents = new CountedUevents(database, device);
    const receipts = "SELECT place, receipt FROM reports WHERE receipt NOT NULL AND outcome IS NOT 'elsewhere'";
    for (const [place, json] of table.sql<[number, string]>(receipts).iterate()) {
      const [location, receipt] = [locationAt(place), JSON.parse(json)];
      uevents.add(location, uevents.find(location, receipt) ?? receipt);
    }
  }
}
