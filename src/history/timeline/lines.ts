// The lines of the `timeline` table, and the state that they add up to at a given time.
import { MAX_BANKS, SPARES, SUBBANKS } from '../../spec/geometry.js';
import type { Remap, Remaps } from '../counts.js';
import type { Device, SubbankLocation } from '../devices.js';
import type { Cause, Health } from '../health.js';
import type { Database } from '../store/connection.js';

export const SPARE_KINDS = ['spare-given', 'spare-taken', 'spare-retired', 'spare-restored'] as const;
export const CHANGE_KINDS = [...SPARE_KINDS, 'health', 'ack', 'forget'] as const;
export type ChangeKind = (typeof CHANGE_KINDS)[number];

/**
 * Only for the time before the history had a timeline, and never listed. From `gap` on, a spare may have moved with no
 * line to show for it. The others end the gap, and say how the spare was found: with its row, free, or retired.
 */
type GapKind = 'gap' | 'found' | 'found-retired';

export interface Line extends Partial<SubbankLocation> {
  /** Null if an imported error with no time caused it. */
  readonly time: number | null;
  readonly kind: ChangeKind | GapKind;
  readonly row?: number;
  readonly spare?: number;
  /** With `spare-given`, the row that gave the spare up. One line for both halves the table. */
  readonly displaced?: number;
  readonly user?: string;
  readonly errors?: number;
  readonly health?: Health | 'unknown';
  readonly causes?: readonly Cause[];
}

export type SpareLine = Line &
  SubbankLocation & { readonly kind: (typeof SPARE_KINDS)[number]; readonly spare: number };

/** How a device stood, by its timeline. */
export interface TimelineState {
  /** By `indexOf`. A sub-bank that is left out has both spares free. */
  readonly remaps: ReadonlyMap<number, Remaps>;
  readonly health: Health | 'unknown';
  readonly causes: readonly Cause[];
  /** That of the last line. */
  readonly time: number | null;
}

export const BEGINNING: TimelineState = { remaps: new Map(), health: 'ok', causes: [], time: null };

export function lineWriter(database: Database, device: Device): (line: Line) => void {
  const insert = database.cached(`
    INSERT INTO timeline (device, time, kind, slice, bank, subbank, row, spare, displaced, user, errors, health, causes)
    VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`);
  return ({ time, kind, slice, bank, subbank, row, spare, displaced, user, errors, health, causes }) => {
    const json = causes && JSON.stringify(causes);
    insert.run(device.id, time, kind, slice, bank, subbank, row, spare, displaced, user, errors, health, json);
  };
}

/** What leads from one state of a sub-bank's spares to another. A row leaves one spare before it gets the other. */
export function spareLines(place: SubbankLocation, before: Remaps, after: Remaps, time: number | null): SpareLine[] {
  const { slice, bank, subbank } = place;
  const [left, given]: SpareLine[][] = [[], []];
  for (let spare = 0; spare < SPARES; spare++) {
    const [old, row] = [before[spare], after[spare]];
    if (old === row) continue;
    const displaced = typeof old === 'number' ? old : undefined;
    if (old === 'retired') left.push({ time, kind: 'spare-restored', slice, bank, subbank, spare });
    if (typeof row === 'number') given.push({ time, kind: 'spare-given', slice, bank, subbank, spare, row, displaced });
    else if (displaced !== undefined)
      left.push({ time, kind: 'spare-taken', slice, bank, subbank, spare, row: displaced });
    if (row === 'retired') left.push({ time, kind: 'spare-retired', slice, bank, subbank, spare });
  }
  return left.concat(given);
}

/** SQL for the id of the latest line up to a time. Undated lines come before all others. */
function latest(condition: string): string {
  const [dated, undated] = ['time <= @time', 'time IS NULL'].map(
    (when) => `SELECT id FROM timeline WHERE device = @device AND ${condition} AND ${when} ORDER BY time DESC, id DESC`,
  );
  return `ifnull((${dated}), (${undated}))`;
}

const LAST_LINE = `SELECT time FROM timeline WHERE id = ${latest('true')}`;
const LAST_HEALTH = `SELECT health, causes FROM timeline WHERE id = ${latest(kindIs("'health'"))}`;
const SPARE_AT = `slice = at / ${MAX_BANKS * SUBBANKS * SPARES} AND bank = at / ${SUBBANKS * SPARES} % ${MAX_BANKS}
  AND subbank = at / ${SPARES} % ${SUBBANKS} AND spare = at % ${SPARES}`;
const LAST_OF_SPARES = `
  WITH RECURSIVE every_spare (at) AS (SELECT 0 UNION ALL SELECT at + 1 FROM every_spare WHERE at + 1 < @spares)
  SELECT at, kind, row FROM every_spare CROSS JOIN timeline ON id = ${latest(SPARE_AT)}`;

/** It takes one look-up for each spare, however long the timeline is. */
export function readState(database: Database, device: Device, time: number): TimelineState {
  const key = { device: device.id, time, spares: device.slices * MAX_BANKS * SUBBANKS * SPARES };
  const last = database.cached<{ time: number | null }>(LAST_LINE).get(key);
  if (!last) return BEGINNING;
  const remaps = new Map<number, [Remap, Remap]>();
  const lines = database.cached<[number, Line['kind'], number | null]>(LAST_OF_SPARES).raw().all(key);
  for (const [at, kind, row] of lines) {
    const subbank = Math.floor(at / SPARES);
    const pair = remaps.get(subbank) ?? [null, null];
    if (kind === 'spare-retired' || kind === 'found-retired') pair[at % SPARES] = 'retired';
    if (kind === 'spare-given' || kind === 'found') pair[at % SPARES] = row;
    remaps.set(subbank, pair);
  }
  const verdict = database.cached<{ health: Health; causes: string }>(LAST_HEALTH).get(key);
  return { remaps, health: verdict?.health ?? 'ok', causes: parseCauses(verdict?.causes), time: last.time };
}

/** SQLite uses the index by kind only when a query repeats its condition. */
export function kindIs(quoted: string): string {
  return `kind != 'spare-given' AND kind = ${quoted}`;
}

/** A salvaged line may hold anything, and must not keep a daemon from starting. */
export function parseCauses(json: string | null | undefined): Cause[] {
  try {
    const causes: Cause[] = JSON.parse(json ?? '[]');
    return causes.filter((cause) => {
      if (cause.kind === 'daemon' || cause.kind === 'lost-history') return typeof cause.text === 'string';
      return cause.kind === 'exhausted' ? Array.isArray(cause.rows) : ['bad-spare', 'lost-work'].includes(cause.kind);
    });
  } catch {
    return [];
  }
}
