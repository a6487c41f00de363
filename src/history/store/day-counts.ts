// Errors by day. Events are added in batches, because each page that a commit touches slows a recovery.
import type { Location } from '../../spec/geometry.js';
import { isoTime } from '../event.js';
import type { Database } from './database.js';

export function dayOf(time: number | null): string {
  return isoTime(time)?.slice(0, 'YYYY-MM-DD'.length) ?? 'undated';
}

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

const ADD_TO_PRUNED = `
  INSERT INTO pruned_counts (device, slice, bank, subbank, row, day, count) VALUES (?, ?, ?, ?, ?, ?, ?)
  ON CONFLICT DO UPDATE SET count = count + excluded.count`;
const PRUNE_IN_ROW =
  'UPDATE row_counts SET pruned = pruned + ? WHERE (device, slice, bank, subbank, row) = (?, ?, ?, ?, ?)';

/** Notes that so many errors, already in their row's count, have no event. Call it inside a transaction. */
export function countPruned(
  database: Database,
  device: number,
  error: Location & { time: number | null },
  errors: number,
): void {
  const { slice, bank, subbank, row, time } = error;
  database.cached(ADD_TO_PRUNED).run(device, slice, bank, subbank, row, dayOf(time), errors);
  database.cached(PRUNE_IN_ROW).run(errors, device, slice, bank, subbank, row);
}
