// Reads events newest first, a short page at a time, so that a slow reader never holds the database.
import type { Database } from '../store/database.js';

/** Which events, as SQL on `events AS e`. */
export interface PageScope {
  readonly condition: string;
  readonly index: string;
  readonly since?: number;
  readonly until?: number;
}

interface PageQuery<Row> extends PageScope {
  /** A single column comes as a value, and several as an array. */
  readonly columns: string;
  readonly pageEvents: number;
  keyOf(row: Row): { id: number; time: number | null };
}

const LARGEST = Number.MAX_SAFE_INTEGER;

/** The undated come last. No page is empty. */
export function* pagesOf<Row>(database: Database, query: PageQuery<Row>, limit: number): Generator<Row[]> {
  const { since = -LARGEST, until = LARGEST, pageEvents, keyOf } = query;
  let left = limit;
  const reader = (stretch: string, order: string): ((bounds: object) => { page: Row[]; full: boolean }) => {
    const statement = database.prepare<[object], Row>(`
      SELECT ${query.columns} FROM (
        SELECT id AS page_id, time AS page_time FROM events AS e INDEXED BY ${query.index}
        WHERE ${query.condition} AND ${stretch} ORDER BY ${order} LIMIT @most)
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
  for (let [time, id, span] = [until, LARGEST, Number.POSITIVE_INFINITY]; left > 0 && time >= since; ) {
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
  for (let id = LARGEST; left > 0; ) {
    const { page } = undated({ id });
    if (page.length === 0) return;
    id = keyOf(page[page.length - 1]).id;
    yield page;
  }
}
