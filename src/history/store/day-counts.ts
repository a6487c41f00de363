// Errors by day and sub-bank. Events are added in batches, because each page that a commit touches slows a recovery.
import type { Database } from './database.js';

/** `dayOf`, for an event in SQL. */
export const EVENT_DAY = "ifnull(date(time / 1000.0, 'unixepoch'), 'undated')";

/** The last id given out, in SQL. The tally remembers it when its event is gone. */
export const LAST_EVENT_ID = '(SELECT max(last_event, ifnull((SELECT max(id) FROM events), 0)) FROM tally)';

export const TALLY_EVERY_EVENTS = 256;

/** Gives a function that adds the newest events to `day_counts`. Call that in any transaction that removes events, first. */
export function dayTallier(database: Database): () => void {
  const add = `
    INSERT INTO day_counts SELECT * FROM untallied_events WHERE true
    ON CONFLICT DO UPDATE SET count = count + excluded.count`;
  return () => {
    if (database.cached(add).run().changes > 0) database.cached(`UPDATE tally SET last_event = ${LAST_EVENT_ID}`).run();
  };
}
