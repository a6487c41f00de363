// What has changed on a device: its spares, its health, and what people did about its errors.
import { describeSubbank, type Location } from '../../spec/geometry.js';
import { plural } from '../../text/numbers.js';
import type { Device, SubbankLocation } from '../devices.js';
import { isoTime } from '../event.js';
import { type Health, type Reasons, reasonsOf } from '../health.js';
import type { Database } from '../store/database.js';
import { CHANGE_KINDS, type ChangeKind, kindIs, parseCauses, type SpareLine } from '../timeline/lines.js';
import { type EventFilter, placeCondition } from './event-scope.js';

export { CHANGE_KINDS, type ChangeKind };

type OrNull<Fields> = { readonly [Name in keyof Fields]: Fields[Name] | null };

/** Each field is null where it does not apply. */
export interface TimelineChange extends OrNull<Location & Reasons> {
  readonly time: string | null;
  readonly device: string;
  readonly kind: ChangeKind;
  readonly spare: number | null;
  /** The row that gave the spare up, with `spare-given`; the row that got it, with `spare-taken`. */
  readonly displaced: number | null;
  readonly successor: number | null;
  /** Who acknowledged or forgot, and how many errors. */
  readonly user: string | null;
  readonly errors: number | null;
  readonly health: Health | 'unknown' | null;
}

export type ChangeFilter = Pick<EventFilter, keyof Location | 'since' | 'until'> & {
  readonly kind?: ChangeKind | readonly ChangeKind[];
};

interface StoredLine extends Omit<TimelineChange, 'time' | 'device' | 'successor' | keyof Reasons> {
  readonly id: number;
  readonly time: number | null;
  readonly causes: string | null;
}

/** Oldest first, and the undated before all. A `limit` keeps the newest. */
export function listChanges(
  database: Database,
  devices: readonly Device[],
  filter: ChangeFilter = {},
  limit = Number.POSITIVE_INFINITY,
): TimelineChange[] {
  // It refuses a place that no device has.
  placeCondition(devices, filter);
  const kinds = [filter.kind].flat();
  // A move of a spare is one line and two kinds, so a line may be found twice.
  const linesOf = (device: Device): StoredLine[] => {
    const found = kinds.flatMap((kind) => readLines(database, device, { ...filter, kind }, limit));
    return [...new Map(found.map((line) => [line.id, line])).values()];
  };
  const read = database.transaction(() =>
    devices.flatMap((device) => linesOf(device).map((line) => ({ line, device }))),
  );
  const { row } = filter;
  const changes = read()
    .sort(
      ({ line: a }, { line: b }) =>
        (a.time ?? Number.MIN_SAFE_INTEGER) - (b.time ?? Number.MIN_SAFE_INTEGER) || a.id - b.id,
    )
    .flatMap(({ line, device }) => changesOf(line, device))
    .filter(
      (change) => kinds.some((kind) => (kind ?? change.kind) === change.kind) && (row ?? change.row) === change.row,
    );
  return changes.slice(Math.max(changes.length - limit, 0));
}

/** Each line that it gives has a change that the filter wants. */
function readLines(
  database: Database,
  device: Device,
  filter: ChangeFilter & { kind?: ChangeKind },
  limit: number,
): StoredLine[] {
  const { bank, subbank, row, kind, since, until } = filter;
  // With the slice, the index by spare can serve the query.
  const slice = filter.slice ?? (bank !== undefined && device.slices === 1 ? 0 : undefined);
  const within = [
    'device = @device',
    ...Object.entries({ slice, bank, subbank }).flatMap(([name, value]) =>
      value === undefined ? [] : `${name} = @${name}`,
    ),
    ...(since === undefined ? [] : ['time >= @since']),
    ...(until === undefined ? [] : ['time <= @until']),
  ].join(' AND ');
  const [own, displaced] = row === undefined ? ['true', 'displaced IS NOT NULL'] : ['row = @row', 'displaced = @row'];
  const listed = CHANGE_KINDS.map((each) => `'${each}'`).join();
  const wanted = {
    any: `kind IN (${listed}) AND (${own} OR ${displaced})`,
    'spare-given': `kind = 'spare-given' AND ${own}`,
    'spare-taken': `(kind = 'spare-taken' AND ${own} OR ${displaced})`,
  }[(kind ?? 'any') as string];
  const query = database.prepare<[object], StoredLine>(`
    SELECT id, time, kind, slice, bank, subbank, row, spare, displaced, user, errors, health, causes FROM timeline
    WHERE ${within} AND ${wanted ?? `${kindIs('@kind')} AND ${own}`} ORDER BY time DESC, id DESC LIMIT @limit`);
  return query.all({
    device: device.id,
    slice,
    bank,
    subbank,
    row,
    kind,
    since,
    until,
    limit: Number.isFinite(limit) ? limit : -1,
  });
}

function changesOf(line: StoredLine, device: Device): TimelineChange[] {
  const { kind, slice, bank, subbank, row, spare, displaced, user, errors, health } = line;
  const reasons = health ? reasonsOf(parseCauses(line.causes)) : { reasons: null, acknowledgedReasons: null };
  // biome-ignore format: the fields that every kind has, and then the others
  const change: TimelineChange = {
    time: isoTime(line.time), device: device.name, kind, slice, bank, subbank, row, spare,
    displaced, successor: null, user, errors, health, ...reasons,
  };
  if (displaced === null) return [change];
  return [{ ...change, kind: 'spare-taken', row: displaced, displaced: null, successor: row }, change];
}

/** One sentence, with no time or device. */
export function describeChange(change: TimelineChange): string {
  const { kind, row, user, health } = change;
  if (kind === 'health') {
    const acknowledged = (change.acknowledgedReasons ?? []).map((reason) => `acknowledged: ${reason}`);
    const what = health === 'unknown' ? 'the health from here on was not recorded' : `the health is ${health}`;
    return [what, ...(change.reasons ?? []), ...acknowledged].join('; ');
  }
  if (kind === 'ack' || kind === 'forget') {
    const parts = { slice: change.slice || null, bank: change.bank, 'sub-bank': change.subbank, row };
    const place = Object.entries(parts).flatMap(([name, value]) => (value === null ? [] : `${name} ${value}`));
    const errors = plural(change.errors ?? 0, 'error');
    return `${user} ${kind === 'ack' ? 'acknowledged' : 'forgot'} ${errors} of ${place.join(' ') || 'the whole device'}`;
  }
  return describeMove(change as Move);
}

type Move = SubbankLocation &
  Pick<TimelineChange, 'row' | 'spare' | 'displaced' | 'successor'> &
  Pick<SpareLine, 'kind'>;

export function describeMove(move: Move): string {
  const { kind, row, spare, displaced, successor } = move;
  const what = {
    'spare-given': `row ${row} got spare ${spare}${displaced === null ? '' : ` from row ${displaced}`}`,
    'spare-taken': `row ${row} lost spare ${spare}${successor === null ? '' : ` to row ${successor}`}`,
    'spare-retired': `spare ${spare} was retired, because it kept failing`,
    'spare-restored': `spare ${spare} is no longer retired`,
  };
  return `${describeSubbank(move)}: ${what[kind]}`;
}
