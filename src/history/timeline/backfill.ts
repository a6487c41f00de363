// Works out the timeline of a history that has none, from its events.
//
// An event says what its error did to the spares. But events get pruned or forgotten, and a spare can move with no
// error. So each sub-bank's events are first undone from the present, for as long as they agree with it. What lies
// before that point is a gap. The events are then replayed, and the health is known once the last gap has ended.
import { FREE_SLOTS, type Location } from '../../spec/geometry.js';
import { DeviceCounts, indexOf, loadCounts, type Remap, type Remaps, type StoredCounts } from '../counts.js';
import { type Device, listDevices, type SubbankLocation } from '../devices.js';
import type { Decision } from '../event.js';
import type { Cause } from '../health.js';
import { PLACE, placeOf } from '../place.js';
import type { Database } from '../store/connection.js';
import { BEGINNING, type Line, lineWriter, spareLines } from './lines.js';
import { Tracker, updateTimeline } from './tracker.js';

interface OldEvent extends Location, Decision {
  readonly id: number;
  readonly time: number | null;
  /** Null too where the event does not name it, which is when the spare was retired. */
  readonly failedSpare: number | null;
  readonly onSpare: number;
}

interface Gap {
  readonly place: SubbankLocation;
  /** The gap ends after this event, and at this time. */
  readonly lastEvent: number;
  readonly until: number;
  readonly remaps: Remaps;
}

const NEVER = Number.NEGATIVE_INFINITY;

/** For each device that has no line yet. Call it inside a transaction. */
export function backfillTimelines(database: Database, now: number): void {
  const hasLines = database.prepare('SELECT 1 FROM timeline WHERE device = ?');
  for (const device of listDevices(database).filter(({ id }) => !hasLines.get(id))) {
    const present = loadCounts(database, device);
    database.exec(`
      INSERT INTO timeline (device, time, kind, slice, bank, subbank, row, user, errors)
      SELECT device, time, 'forget', slice, bank, subbank, row, user, errors FROM audit WHERE device = ${device.id}`);
    replay(database, device, present, findGaps(database, device, present, now), now);
    updateTimeline(database, device, now);
  }
}

function findGaps(database: Database, device: Device, present: StoredCounts, now: number): Map<number, Gap> {
  const gaps = new Map<number, Gap>();
  const missingUntil = database.prepare<[object], number | null>(`
    SELECT max(time) FROM (
      SELECT time FROM audit WHERE device = @id AND (row IS NULL OR (slice, bank, subbank) = (@slice, @bank, @subbank))
      UNION ALL
      SELECT min(@now, ifnull(last_time, @now), (SELECT unixepoch(max(day), '+1 day') * 1000 FROM pruned_counts
          WHERE (device, slice, bank, subbank, row) = (c.device, c.slice, c.bank, c.subbank, c.row) AND day != 'undated'),
        ifnull((SELECT min(time) FROM events
          WHERE (device, slice, bank, subbank, row) = (c.device, c.slice, c.bank, c.subbank, c.row)), @now))
      FROM row_counts AS c WHERE (device, slice, bank, subbank) = (@id, @slice, @bank, @subbank) AND pruned > 0)`);
  const { subbanks } = new DeviceCounts(present).evidence();
  const walks = new Map(
    subbanks.map(({ place, remaps }) => {
      const until = missingUntil.pluck().get({ id: device.id, now, ...place }) ?? NEVER;
      return [indexOf(place), { place, remaps, until, next: now }];
    }),
  );
  for (const event of eventsOf(database, device, 'DESC')) {
    const walk = walks.get(indexOf(event));
    if (!walk) continue;
    const { place, remaps } = walk;
    const time = Math.min(event.time ?? NEVER, now);
    let until: number | undefined;
    if (time < walk.until) until = walk.until;
    else if (remaps.indexOf(event.row) !== (event.spare ?? -1)) until = walk.next;
    else if (event.onSpare && event.failedSpare === null) until = time;
    if (until !== undefined) {
      gaps.set(indexOf(place), { place, lastEvent: event.id, until, remaps });
      walks.delete(indexOf(place));
    } else if (event.action === 'remapped') walk.remaps = withRemap(remaps, event.spare, event.displaced);
    walk.next = time;
  }
  for (const { place, remaps, until, next } of walks.values()) {
    if (until === NEVER && remaps.every((remap) => remap === null)) continue;
    gaps.set(indexOf(place), { place, lastEvent: 0, until: until === NEVER ? next : until, remaps });
  }
  return gaps;
}

function replay(database: Database, device: Device, present: StoredCounts, gaps: Map<number, Gap>, now: number): void {
  const write = lineWriter(database, device);
  const counts = new DeviceCounts(withoutEvents(database, device, present));
  const start = gaps.size > 0 ? firstErrorTime(database, device) : null;
  if (gaps.size > 0) write({ time: start, kind: 'health', health: 'unknown', causes: [] });
  for (const { place } of gaps.values())
    for (const spare of [0, 1]) write({ time: start, kind: 'gap', ...place, spare });

  const health = healthWriter(write, gaps.size === 0);
  let event: OldEvent | undefined;
  // The events give the spares' lines themselves, even in a gap.
  const follow = (): Tracker =>
    new Tracker({ ...BEGINNING, health: 'unknown' }, (line) => line.health && health(line, event));
  let tracker = gaps.size === 0 ? follow() : undefined;
  // An error that was imported late took effect after those stored before it, so the clock never runs back.
  let clock = start ?? NEVER;
  const stamp = (): number | null => (clock === NEVER ? null : clock);
  let soonest = NEVER;
  const endGaps = (ends: (gap: Gap) => boolean, latest: number): void => {
    for (const { place, remaps, until } of [...gaps.values()].filter(ends).sort((a, b) => a.until - b.until)) {
      clock = Math.max(clock, Math.min(until, latest));
      counts.remap(counts.of(place), remaps);
      for (const [spare, remap] of remaps.entries()) {
        const row = typeof remap === 'number' ? remap : undefined;
        write({ time: stamp(), kind: remap === 'retired' ? 'found-retired' : 'found', ...place, spare, row });
      }
      gaps.delete(indexOf(place));
    }
    soonest = Math.min(...[...gaps.values()].map(({ until }) => until));
    if (gaps.size > 0 || tracker) return;
    event = undefined;
    tracker = follow();
    tracker.review(counts.evidence(), stamp());
  };

  for (const next of eventsOf(database, device, 'ASC')) {
    const time = Math.max(clock, next.time === null || next.time > now ? NEVER : next.time);
    const own = gaps.get(indexOf(next));
    if (time >= soonest || (own && own.lastEvent < next.id)) {
      endGaps((gap) => gap.lastEvent < next.id && (gap.until <= time || gap === own), time);
    }
    [event, clock] = [next, time];
    const subbank = counts.of(event);
    counts.add(subbank, event.row, event.failedSpare);
    if (event.action === 'remapped') {
      const [before, after] = [event.displaced, event.row].map((row) => withRemap(FREE_SLOTS, next.spare, row));
      for (const line of spareLines(event, before, after, stamp())) write(line);
      counts.remap(subbank, withRemap(subbank.remaps, event.spare, event.row));
    }
    tracker?.afterError(counts, event, stamp());
  }
  endGaps(() => true, now);
}

/**
 * The history knows which errors were acknowledged, and not when. While the health hangs on that, it is unknown. Only at
 * the error that brought a cause about is it certain that nobody had yet acknowledged it.
 */
function healthWriter(write: (line: Line) => void, known: boolean): (line: Line, event?: OldEvent) => void {
  return ({ time, health, causes = [] }, event) => {
    const certain = causes.filter(({ acknowledged }) => !acknowledged);
    const wasKnown = known;
    known = certain.length > 0 || causes.length === 0;
    if (known) return write({ time, kind: 'health', health, causes: certain });
    if (!wasKnown) return;
    const fresh = causes
      .filter((cause) => event && isDueTo(cause, event))
      .map((one) => ({ ...one, acknowledged: false }));
    if (fresh.length > 0) write({ time, kind: 'health', health: 'failing', causes: fresh as Cause[] });
    write({ time, kind: 'health', health: 'unknown', causes: [] });
  };
}

function isDueTo(cause: Cause, event: OldEvent): boolean {
  if (!('slice' in cause) || indexOf(cause) !== indexOf(event)) return false;
  return cause.kind === 'exhausted' ? cause.rows.includes(event.row) : cause.spare === event.failedSpare;
}

/** The counts of the errors that have no event. */
function withoutEvents(database: Database, device: Device, present: StoredCounts): StoredCounts {
  const inSpares = database.prepare<[number], Location & { spare: number; errors: number }>(`
    SELECT slice, bank, subbank, row, spare, count(*) AS errors FROM events
    WHERE device = ? AND on_spare AND action = 'kept' GROUP BY slice, bank, subbank, row, spare`);
  const [ofRow, ofSpare] = [new Map<number, number>(), new Map<string, number>()];
  for (const { errors, spare, ...place } of inSpares.all(device.id)) {
    ofRow.set(placeOf(place), (ofRow.get(placeOf(place)) ?? 0) + errors);
    ofSpare.set(`${indexOf(place)} ${spare}`, (ofSpare.get(`${indexOf(place)} ${spare}`) ?? 0) + errors);
  }
  const query = database.prepare<[number], [number, number]>(
    `SELECT ${PLACE}, pruned FROM row_counts WHERE device = ?`,
  );
  const pruned = new Map(query.raw().all(device.id));
  return {
    ...present,
    counts: present.counts.map((row) => {
      const place = placeOf(row);
      return { ...row, count: pruned.get(place) ?? 0, spareErrors: row.spareErrors - (ofRow.get(place) ?? 0) };
    }),
    spares: present.spares.map((spare) => {
      const errors = Math.max(spare.errors - (ofSpare.get(`${indexOf(spare)} ${spare.spare}`) ?? 0), 0);
      return { ...spare, row: null, retired: 0, errors };
    }),
  };
}

/** Null if there may have been errors at any earlier time. */
function firstErrorTime(database: Database, { id }: Device): number | null {
  const query = database.prepare<[], number | null>(`
    SELECT min(first_time) FROM row_counts WHERE device = ${id}
      AND NOT EXISTS (SELECT 1 FROM audit WHERE device = ${id})
      AND NOT EXISTS (SELECT 1 FROM daily_errors WHERE device = ${id} AND day = 'undated')`);
  return query.pluck().get() ?? null;
}

/** In pages, since the connection cannot write while it steps through a query. */
function* eventsOf(database: Database, device: Device, order: 'ASC' | 'DESC'): Generator<OldEvent> {
  type Stored = [
    number,
    number | null,
    number,
    number,
    number,
    number,
    number,
    Decision['action'],
    ...(number | null)[],
  ];
  const page = database.prepare<[number, number], Stored>(`
    SELECT id, time, slice, bank, subbank, row, on_spare, action, spare, displaced FROM events NOT INDEXED
    WHERE device = ? AND id ${order === 'ASC' ? '>' : '<'} ? ORDER BY id ${order} LIMIT 4096`);
  for (let from = order === 'ASC' ? 0 : Number.MAX_SAFE_INTEGER; ; ) {
    const events = page.raw().all(device.id, from);
    if (events.length === 0) return;
    for (const [id, time, slice, bank, subbank, row, onSpare, action, spare, displaced] of events) {
      from = id;
      const failedSpare = onSpare && action === 'kept' ? spare : null;
      yield { id, time, slice, bank, subbank, row, onSpare, failedSpare, action, spare, displaced };
    }
  }
}

function withRemap([first, second]: Remaps, spare: number | null, remap: Remap): Remaps {
  return spare === 0 ? [remap, second] : [first, remap];
}
