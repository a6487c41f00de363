// Import records would pile up for ever, so those of pruned events give way to one span for each row and clock.
import { hasStamp, type Timestamps } from '../../formats/logs/timestamps.js';
import type { Device } from '../../history/devices.js';
import { PLACE } from '../../history/place.js';
import type { Database } from '../../history/store/database.js';
import { clocksOf } from './compare.js';
import { upgradeMarks } from './import-records.js';

/** So that every error of a row that seldom fails is always recognised one by one. */
const FEWEST_KEPT = 100;
const STEP_RECORDS = 2000;

const AXES = ['time', 'clock', 'uptime', 'mark'] as const;
type Axis = (typeof AXES)[number];

interface Span {
  readonly place: number;
  readonly axis: Axis;
  readonly lowest: number;
  readonly highest: number;
  readonly count: number;
  claimed?: number;
}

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
  if (pending.length <= FEWEST_KEPT) return;
  const events = `SELECT device || ' ' || ${PLACE}, count - pruned FROM row_counts WHERE count - pruned > ${FEWEST_KEPT}`;
  const room = new Map(database.prepare<[], [string, number]>(events).raw().all());
  const remove = remover(database);
  for (; pending.length > 0; pending = page.all(pending[pending.length - 1].id)) {
    const excess = pending.filter(({ device, place }) => {
      const left = room.get(`${device} ${place}`) ?? FEWEST_KEPT;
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

/** The best clock comes first. Errors with no stamp can only be counted. */
function readingsOf(timestamps: Timestamps): [axis: Axis, from: number, to: number][] {
  const { time, width, uptime } = timestamps;
  const starts = {
    time,
    clock: clocksOf(timestamps, true).at(0) ?? null,
    uptime,
    mark: hasStamp(timestamps) ? null : 0,
  };
  return AXES.flatMap((axis) => {
    const from = starts[axis];
    return from === null ? [] : [[axis, from, axis === 'time' || axis === 'clock' ? from + (width ?? 1) - 1 : from]];
  });
}

/** For one channel of an import. A report within a span is taken for one of its errors, as long as any is left. */
export class PrunedRecords {
  private readonly spans = new Map<number, Span[]>();

  constructor(database: Database, device: Device) {
    for (const span of database
      .prepare<[number], Span>('SELECT * FROM pruned_import_records WHERE device = ?')
      .all(device.id)) {
      this.spans.set(span.place, [...(this.spans.get(span.place) ?? []), span]);
    }
  }

  claim(place: number, report: Timestamps): boolean {
    const spans = this.spans.get(place);
    if (!spans) return false;
    for (const [axis, from, to] of readingsOf(report)) {
      const span: Span | undefined = spans.find((candidate) => candidate.axis === axis);
      if (!span) continue;
      const { lowest, highest, claimed = 0 } = span;
      if (to >= lowest && from <= highest && claimed < span.count) {
        span.claimed = claimed + 1;
        return true;
      }
      // A worse clock is asked only if it knows of more errors.
      if (spans.every(({ count }) => count <= span.count)) break;
    }
    return false;
  }

  /** How many of a row's pruned errors, at least, share no clock with this one. */
  incomparableWith(place: number, report: Timestamps): number {
    const shared = readingsOf(report).map(([axis]) => axis);
    const unshared = (this.spans.get(place) ?? []).filter(({ axis }) => !shared.includes(axis));
    const all = unshared.length === this.spans.get(place)?.length;
    return Math.max(0, ...unshared.map(({ axis, count }) => (all || axis === 'mark' ? count : 0)));
  }
}
