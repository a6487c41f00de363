// A device's lifetime counts and remaps, in memory. They alone decide the next remaps and the verdicts.
import { FREE_SLOTS, type Location, MAX_BANKS, MAX_SLICES, type Slots, SUBBANKS } from '../spec/geometry.js';
import { type Device, type DeviceDescription, type SubbankLocation, subbanksOfDevice } from './devices.js';
import { type Background, BackgroundMeter, type Limits, measureBackground } from './queries/evidence.js';
import type { Database } from './store/connection.js';
import { lossReasons } from './store/loss.js';

/** What a spare does: it serves that row, is free, or is no longer used. */
export type Remap = number | null | 'retired';
export type Remaps = readonly [Remap, Remap];

export interface RowCounts {
  readonly row: number;
  readonly count: number;
  /** How much of `count` was in a spare that served the row. */
  readonly spareErrors: number;
  /** Higher for a later last error. */
  readonly recency: number;
}

export interface CountedRow extends RowCounts {
  count: number;
  spareErrors: number;
  recency: number;
  /** Its count when it was last acknowledged. */
  acknowledged: number;
}

export interface SubbankCounts {
  readonly place: SubbankLocation;
  readonly rows: Map<number, CountedRow>;
  /** The rows whose count has reached the limit. They are few, and no other row can be faulty. */
  readonly suspects: Set<CountedRow>;
  /** Each spare's own errors, whichever rows it served, and how many it had when they were last acknowledged. */
  readonly spareErrors: [number, number];
  readonly acknowledgedSpareErrors: [number, number];
  errors: number;
  /** Both are replaced when a spare changes hands, and only then. */
  remaps: Remaps;
  slots: Slots;
}

export type SubbankEvidence = Readonly<
  Pick<SubbankCounts, 'place' | 'errors' | 'remaps' | 'spareErrors' | 'acknowledgedSpareErrors'>
> & { readonly suspects: Iterable<CountedRow> };

/** The jobs that the driver gave up. */
export interface LostJobs {
  lost: number;
  /** Of those, the ones since jobs last went well. */
  lately: number;
  /** `lost`, when it was last acknowledged. */
  readonly acknowledged: number;
}

/** All that the health rests on. No verdict needs an event, so pruning changes none. */
export interface Evidence {
  readonly background: Background;
  /** Every sub-bank of the device, in order. */
  readonly subbanks: readonly SubbankEvidence[];
  readonly jobs: Readonly<LostJobs>;
  /** How an earlier history of the folder came to be lost. */
  readonly losses: readonly string[];
}

export interface StoredCounts extends Pick<Evidence, 'jobs' | 'losses'> {
  readonly device: DeviceDescription;
  /** The name of the policy that chose the remaps. */
  readonly policy: string;
  readonly counts: readonly (Location & CountedRow)[];
  readonly spares: readonly StoredSpare[];
}

export interface StoredSpare extends SubbankLocation {
  readonly spare: number;
  readonly row: number | null;
  readonly retired: number;
  readonly errors: number;
  readonly acknowledged: number;
}

/** Call it inside a transaction. It leaves out the rows with fewer than `least` errors. */
export function loadCounts(database: Database, device: Device, least = 0): StoredCounts {
  const standing = database.cached<LostJobs & { policy: string }>(`
    SELECT policy, jobs_lost AS lost, jobs_lost_lately AS lately, jobs_acknowledged AS acknowledged
    FROM devices WHERE id = ?`);
  const counts = database.cached<Location & CountedRow>(`
    SELECT slice, bank, subbank, row, count, spare_errors AS spareErrors, last_event AS recency, acknowledged
    FROM row_counts WHERE device = ? AND count >= ?`);
  // A device that the history has yet to be told of has no line.
  const { policy, ...jobs } = standing.get(device.id) ?? { policy: 'top-two', lost: 0, lately: 0, acknowledged: 0 };
  return {
    device,
    policy,
    jobs,
    losses: lossReasons(database),
    counts: counts.all(device.id, least),
    spares: loadSpares(database, device),
  };
}

function loadSpares(database: Database, device: Device): StoredSpare[] {
  const query = 'SELECT slice, bank, subbank, spare, row, retired, errors, acknowledged FROM spares WHERE device = ?';
  return database.cached<StoredSpare>(query).all(device.id);
}

/** The evidence of `DeviceCounts`, straight from the file. It loads only the suspects, for a device may have 65,536 rows. */
export function readEvidence(database: Database, device: Device): Evidence {
  const query = database.cached<string>(`
    SELECT json_group_array(count) FROM row_counts
    WHERE device = @id AND slice = @slice AND bank = @bank AND subbank = @subbank`);
  const rows = subbanksOfDevice(device).map((place): number[] =>
    JSON.parse(query.pluck().get({ id: device.id, ...place }) as string),
  );
  const background = measureBackground(device, ([] as number[]).concat(...rows), loadSpares(database, device));
  const evidence = new DeviceCounts(loadCounts(database, device, background.rowLimit));
  const { jobs, losses } = evidence.evidence();
  const subbanks = subbanksOfDevice(device).map((place, index): SubbankEvidence => {
    const counts = evidence.of(place);
    return {
      ...counts,
      suspects: [...counts.rows.values()],
      errors: rows[index].reduce((all, count) => all + count, 0),
    };
  });
  return { background, subbanks, jobs, losses };
}

/** Every sub-bank that a device can have, as it is before its first error. */
const BLANK: readonly SubbankEvidence[] = subbanksOfDevice({ slices: MAX_SLICES, banks: MAX_BANKS }).map(untouched);

export class DeviceCounts {
  errors = 0;
  /** By `indexOf`. A sub-bank appears when it is first asked for. */
  readonly subbanks = new Map<number, SubbankCounts>();
  readonly jobs: LostJobs;
  private readonly device: DeviceDescription;
  private readonly losses: readonly string[];
  private readonly meter: BackgroundMeter;
  private recency = 0;

  constructor({ device, counts, spares, jobs, losses }: StoredCounts) {
    this.device = device;
    this.jobs = { ...jobs };
    this.losses = losses;
    for (const stored of counts) {
      const { row, count, spareErrors, recency, acknowledged } = stored;
      const subbank = this.of(stored);
      subbank.rows.set(row, { row, count, spareErrors, recency, acknowledged });
      subbank.errors += count;
      this.errors += count;
      this.recency = Math.max(this.recency, recency);
    }
    for (const stored of spares) {
      const subbank = this.of(stored);
      subbank.spareErrors[stored.spare] = stored.errors;
      subbank.acknowledgedSpareErrors[stored.spare] = stored.acknowledged;
      const remap = stored.retired ? 'retired' : stored.row;
      this.remap(subbank, stored.spare === 0 ? [remap, subbank.remaps[1]] : [subbank.remaps[0], remap]);
    }
    this.meter = new BackgroundMeter(
      device,
      counts.map(({ count }) => count).filter((count) => count > 0),
      spares,
    );
    const { rowLimit } = this.meter;
    for (const { rows, suspects } of this.subbanks.values()) {
      for (const row of rows.values()) if (row.count >= rowLimit) suspects.add(row);
    }
  }

  get limits(): Limits {
    return this.meter;
  }

  evidence(): Evidence {
    const { quiet, upsets, rowLimit, spareLimit } = this.meter;
    const subbanks: SubbankEvidence[] = [];
    for (const blank of BLANK) {
      const { slice, bank } = blank.place;
      if (slice < this.device.slices && bank < this.device.banks) subbanks.push(this.find(blank.place) ?? blank);
    }
    return { background: { quiet, upsets, rowLimit, spareLimit }, subbanks, jobs: this.jobs, losses: this.losses };
  }

  find(place: SubbankLocation): SubbankCounts | undefined {
    return this.subbanks.get(indexOf(place));
  }

  of(place: SubbankLocation): SubbankCounts {
    let counts = this.find(place);
    if (!counts) {
      counts = untouched(place);
      this.subbanks.set(indexOf(place), counts);
    }
    return counts;
  }

  /** Counts one error, which was in `failedSpare` if a spare served the row. */
  add(subbank: SubbankCounts, row: number, failedSpare: number | null): CountedRow {
    const { meter } = this;
    const counted = rowOf(subbank, row);
    const limit = meter.rowLimit;
    counted.count++;
    counted.recency = ++this.recency;
    subbank.errors++;
    this.errors++;
    if (counted.count >= limit) subbank.suspects.add(counted);
    if (failedSpare !== null) {
      counted.spareErrors++;
      subbank.spareErrors[failedSpare]++;
      meter.addSpareError(subbank.place, failedSpare);
    }
    if (meter.addError(counted.count)) this.raiseLimit();
    return counted;
  }

  /** Says whether a spare changed hands. A row that has never failed holds one with a count of zero. */
  remap(subbank: SubbankCounts, [first, second]: Remaps): boolean {
    if (first === subbank.remaps[0] && second === subbank.remaps[1]) return false;
    subbank.remaps = [first, second];
    subbank.slots = [first === 'retired' ? null : first, second === 'retired' ? null : second];
    for (const row of subbank.slots) if (row !== null) rowOf(subbank, row);
    return true;
  }

  private raiseLimit(): void {
    const all = [...this.subbanks.values()];
    const high = all.flatMap(({ suspects }) => [...suspects].map(({ count }) => count));
    this.meter.raise((cap) => high.reduce((upsets, count) => upsets - Math.max(count - cap, 0), this.errors));
    const { rowLimit } = this.meter;
    for (const { suspects } of all) for (const row of suspects) if (row.count < rowLimit) suspects.delete(row);
  }
}

function untouched({ slice, bank, subbank }: SubbankLocation): SubbankCounts {
  return {
    place: { slice, bank, subbank },
    rows: new Map(),
    suspects: new Set(),
    spareErrors: [0, 0],
    acknowledgedSpareErrors: [0, 0],
    errors: 0,
    remaps: FREE_SLOTS,
    slots: FREE_SLOTS,
  };
}

function rowOf({ rows }: SubbankCounts, row: number): CountedRow {
  let counted = rows.get(row);
  if (!counted) {
    counted = { row, count: 0, spareErrors: 0, recency: 0, acknowledged: 0 };
    rows.set(row, counted);
  }
  return counted;
}

export function indexOf({ slice, bank, subbank }: SubbankLocation): number {
  return (slice * MAX_BANKS + bank) * SUBBANKS + subbank;
}
