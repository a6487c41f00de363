// Import records would pile up for ever, so those of pruned events give way to one span for each row and clock.
import { hasStamp, type Timestamps, timestampsOfMark } from '../../formats/logs/timestamps.js';
import { DAY, SECOND } from '../../formats/logs/wall-time.js';
import { PLACE } from '../../history/place.js';
import type { Database } from '../../history/store/database.js';
import { clocksOf } from './compare.js';
import { CLOCK_VALUES, CLOCKS, valuesOf } from './reports.js';

/** So that every error of a row that seldom fails is always recognised one by one. */
const MIN_KEPT = 100;
const STEP_RECORDS = 2000;
const STEP_MARKS = 1000;

type Stored = Timestamps & { id: number; device: number; place: number };

/**
 * Leaves each row as many records as it has events, and removes those that were imported first. Each step is one short
 * transaction, and gives the records that it removed.
 */
export function* pruneImportRecords(database: Database): Generator<number> {
  const hasMarks = database.prepare('SELECT 1 FROM imported_marks');
  for (; hasMarks.get(); yield 0) database.transaction(upgradeMarks).immediate(database);
  const page = database.prepare<[number], Stored>(`
    SELECT * FROM import_records WHERE id < ? ORDER BY id DESC LIMIT ${STEP_RECORDS}`);
  let pending = page.all(Number.MAX_SAFE_INTEGER);
  if (pending.length <= MIN_KEPT) return;
  const events = `SELECT device || ' ' || ${PLACE}, count - pruned FROM row_counts WHERE count - pruned > ${MIN_KEPT}`;
  const room = new Map(database.prepare<[], [string, number]>(events).raw().all());
  const remove = remover(database);
  for (; pending.length > 0; pending = page.all(pending[pending.length - 1].id)) {
    const excess = pending.filter(({ device, place }) => {
      const left = room.get(`${device} ${place}`) ?? MIN_KEPT;
      room.set(`${device} ${place}`, left - 1);
      return left <= 0;
    });
    yield excess.length > 0 ? remove(excess) : 0;
  }
}

function remover(database: Database): (records: readonly Stored[]) => number {
  const remove = database.prepare<[number], Stored>('DELETE FROM import_records WHERE id = ? RETURNING *');
  const widen = database.prepare(`
    INSERT INTO pruned_import_records VALUES (?, ?, ?, ?, ?, 1) ON CONFLICT DO UPDATE
    SET lowest = min(lowest, excluded.lowest), highest = max(highest, excluded.highest), count = count + 1`);
  return database.transaction((records: readonly Stored[]): number => {
    // An import may have added to them since they were read.
    const removed = records.flatMap(({ id }) => remove.all(id));
    for (const timestamps of removed) {
      for (const [axis, from, to] of readingsOf(timestamps))
        widen.run(timestamps.device, timestamps.place, axis, from, to);
    }
    return removed.length;
  }).immediate;
}

/** Turns some of the marks that release 0.1.0 stored into records. False once none is left. Call it in a transaction. */
export function upgradeMarks(database: Database): boolean {
  const key = 'device, mark, slice, bank, subbank, row';
  const some = `FROM imported_marks ORDER BY ${key} LIMIT ${STEP_MARKS}`;
  const marks = database.prepare<[], [number, number, string, number]>(`SELECT device, ${PLACE}, mark, count ${some}`);
  const insert = database.prepare(
    `INSERT INTO import_records (device, place, ${CLOCKS}) VALUES (?, ?, ${CLOCK_VALUES})`,
  );
  for (const [device, place, mark, count] of marks.raw().all()) {
    const values = valuesOf(timestampsOfMark(mark));
    for (let left = count; left > 0; left--) insert.run(device, place, ...values);
  }
  return database.prepare(`DELETE FROM imported_marks WHERE (${key}) IN (SELECT ${key} ${some})`).run().changes > 0;
}

const SPAN_AXES = ['time', 'clock', 'uptime', 'mark'] as const;
type Reading = [axis: (typeof SPAN_AXES)[number], from: number, to: number];

/** So many pruned errors lay between two readings: of one of their records' clocks, or of the time on one day. */
export type Span = [place: number, axis: string | number, lowest: number, highest: number, count: number];

/** The best clock comes first. Errors with no stamp can only be counted. */
function readingsOf(timestamps: Timestamps): Reading[] {
  const { time, width, uptime } = timestamps;
  const clock = clocksOf(timestamps, true).at(0) ?? null;
  const starts = { time, clock, uptime, mark: hasStamp(timestamps) ? null : 0 };
  return SPAN_AXES.flatMap((axis) => {
    const from = starts[axis];
    return from === null ? [] : [[axis, from, axis === 'time' || axis === 'clock' ? from + (width ?? 1) - 1 : from]];
  });
}

/** A pruned error has no report left to pair with. So a report within a span is taken for one, while any is left. */
export class Pruned {
  private readonly spans = new Map<number, Map<Span[1], Span>>();
  private readonly claimed = new Map<Span, number>();

  add(span: Span): void {
    this.spans.set(span[0], (this.spans.get(span[0]) ?? new Map()).set(span[1], span));
  }

  get isEmpty(): boolean {
    return this.spans.size === 0;
  }

  claimRecord(place: number, report: Timestamps): boolean {
    const spans = this.spans.get(place);
    if (!spans) return false;
    for (const [axis, from, to] of readingsOf(report)) {
      if (this.claim(spans.get(axis), from, to)) return true;
      // A worse clock is asked only if it knows of more errors.
      if (SPAN_AXES.every((other) => this.countOf(place, other) <= this.countOf(place, axis))) break;
    }
    return false;
  }

  claimEvent(place: number, { time, width, timedBy }: Timestamps): boolean {
    const spans = this.spans.get(place);
    if (time === null) return this.claim(spans?.get('undated'), 0, Number.POSITIVE_INFINITY);
    const slack = timedBy === 'export' && width === SECOND / 1000 ? 0 : SECOND;
    return this.claim(spans?.get(Math.floor(time / DAY)), time - slack, time + Number(width) + slack - 1);
  }

  /** How many of a row's pruned records, at least, share no clock with this report. */
  incomparableWith(place: number, report: Timestamps): number {
    if (!this.spans.has(place)) return 0;
    const shared = readingsOf(report).map(([axis]) => axis);
    const some = shared.some((axis) => this.countOf(place, axis) > 0);
    const unshared = SPAN_AXES.filter((axis) => !shared.includes(axis) && (!some || axis === 'mark'));
    return Math.max(0, ...unshared.map((axis) => this.countOf(place, axis)));
  }

  endSeries(): void {
    this.claimed.clear();
  }

  private countOf(place: number, axis: string): number {
    return this.spans.get(place)?.get(axis)?.[4] ?? 0;
  }

  private claim(span: Span | undefined, from: number, to: number): boolean {
    if (!span) return false;
    const [, , lowest, highest, count] = span;
    const claimed = this.claimed.get(span) ?? 0;
    if (to < lowest || from > highest || claimed >= count) return false;
    this.claimed.set(span, claimed + 1);
    return true;
  }
}
