// The lines of the `timeline` table, and the state that they add up to at a given time.
import { SPARES } from '../../spec/geometry.js';
import { indexOf, type Remap, type Remaps } from '../counts.js';
import { type Device, type SubbankLocation, subbanksOfDevice } from '../devices.js';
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

/** Undated lines come before all others. It takes one look-up for each spare, however long the timeline is. */
export function readState(database: Database, device: Device, time: number): TimelineState {
  const latest = <Row>(columns: string, condition: string): ((key: object) => Row | undefined) => {
    const [dated, undated] = ['time <= @time', 'time IS NULL'].map(
      (when) =>
        `SELECT id FROM timeline WHERE device = @device AND ${condition} AND ${when} ORDER BY time DESC, id DESC`,
    );
    const query = database.cached<Row>(`SELECT ${columns} FROM timeline WHERE id = ifnull((${dated}), (${undated}))`);
    return (key) => query.get({ device: device.id, time, ...key });
  };
  const last = latest<{ time: number | null }>('time', 'true')({});
  if (!last) return BEGINNING;

  const ofSpare = latest<{ kind: Line['kind']; row: number | null }>(
    'kind, row',
    'slice = @slice AND bank = @bank AND subbank = @subbank AND spare = @spare',
  );
  const remapOf = (place: SubbankLocation, spare: number): Remap => {
    const line = ofSpare({ ...place, spare });
    if (line?.kind === 'spare-retired' || line?.kind === 'found-retired') return 'retired';
    return line?.kind === 'spare-given' || line?.kind === 'found' ? line.row : null;
  };
  const remaps = new Map<number, Remaps>();
  for (const place of subbanksOfDevice(device)) remaps.set(indexOf(place), [remapOf(place, 0), remapOf(place, 1)]);
  const verdict = latest<{ health: Health; causes: string }>('health, causes', kindIs("'health'"))({});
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
