// Reads events newest first, a short page at a time, so that a slow reader never holds the database.
import type { Database } from '../store/database.js';

/** An event's position in the order. */
export interface EventKey {
  readonly id: number;
  readonly time: number | null;
}

export interface PageScope {
  /** Which events: each is SQL of the form `events AS e … WHERE …`, and no event is in two. */
  readonly sources: readonly string[];
  readonly since?: number;
  readonly until?: number;
  /** Only the events that come after this one in the order. */
  readonly before?: EventKey;
}

interface PageQuery<Row> extends PageScope {
  /** A single column comes as a value, and several as an array. */
  readonly columns: string;
  readonly pageEvents: number;
  keyOf(row: Row): EventKey;
}

const LARGEST = Number.MAX_SAFE_INTEGER;

/** The undated come last. No page is empty. */
export function* pagesOf<Row>(database: Database, query: PageQuery<Row>, limit: number): Generator<Row[]> {
  const { since = -LARGEST, until = LARGEST, before, sources, pageEvents, keyOf } = query;
  let left = sources.length > 0 ? limit : 0;
  if (left === 0) return;
  const reader = (stretch: string, order: string): ((bounds: object) => { page: Row[]; full: boolean }) => {
    const newest = sources.map(
      (source) => `SELECT id AS page_id, time AS page_time FROM ${source} AND ${stretch} ORDER BY ${order} LIMIT @most`,
    );
    const joined = `${newest.map((keys) => `SELECT * FROM (${keys})`).join(' UNION ALL ')}
      ORDER BY page_time DESC, page_id DESC LIMIT @most`;
    const statement = database.prepare<[object], Row>(`
      SELECT ${query.columns} FROM (${newest.length > 1 ? joined : newest[0]})
      CROSS JOIN events AS e ON id = page_id ORDER BY page_time DESC, page_id DESC`);
    if (statement.columns().length === 1) statement.pluck();
    else statement.raw();
    return (bounds) => {
      const most = Math.min(left, pageEvents);
      const page = statement.all({ ...bounds, most });
      left -= page.length;
      return { page, full: page.length === most };
    };
  };

  // Picking the newest from 32 sub-banks reads several times as many as it keeps. So after the first page, each asks for
  // the span of time that should half fill it.
  const dated = reader('time BETWEEN @from AND @time AND (time < @time OR id < @id)', 'time DESC, id DESC');
  const start = before && (before.time === null || before.time <= until) ? before : { time: until, id: LARGEST };
  for (
    let [time, id, span] = [start.time ?? Number.NEGATIVE_INFINITY, start.id, Number.POSITIVE_INFINITY];
    left > 0 && time >= since;
  ) {
    const from = Math.max(since, time - span);
    const { page, full } = dated({ from, time, id });
    if (page.length > 0) yield page;
    if (full) {
      const last = keyOf(page[page.length - 1]);
      [time, id] = [Number(last.time), last.id];
      span = Math.floor((Number(keyOf(page[0]).time) - time) / 2);
    } else {
      [time, id] = [from - 1, LARGEST];
      span = Math.floor(((span + 1) * pageEvents) / 2 / page.length);
    }
  }

  if (query.since !== undefined || query.until !== undefined) return;
  // With the time in its order too, SQLite would sort all the events that are left, for each page.
  const undated = reader('time IS NULL AND id < @id', 'id DESC');
  for (let id = start.time === null ? start.id : LARGEST; left > 0; ) {
    const { page } = undated({ id });
    if (page.length === 0) return;
    id = keyOf(page[page.length - 1]).id;
    yield page;
  }
}
