// What rate hooks need from the history, so that neither a restart nor an import hides a rate.

import type { Event } from '../../history/event.js';
import { listEvents } from '../../history/queries/events.js';
import { listRows } from '../../history/queries/rows.js';
import { sqliteFailure } from '../../history/store/connection.js';
import type { Store } from '../../history/store/store.js';
import type { Location } from '../../spec/geometry.js';

export interface CountedError extends Location, Pick<Event, 'time' | 'spare' | 'onSpare' | 'action'> {
  readonly id: number | null;
  /** Its row's lifetime count. */
  readonly count: number;
}

/** Gives the last errors of the last span: their times, oldest first, and the newest in full. */
export type RecentErrors = (most: number, spanMs: number) => { times: number[]; latest?: CountedError };

export function recentErrors(store: Store): RecentErrors {
  const read: RecentErrors = (most, spanMs) => {
    const { database, device } = store;
    const events = listEvents(database, device, { since: Date.now() - spanMs, until: Date.now() }, most);
    const times = events.map(({ time }) => Date.parse(time ?? '')).reverse();
    if (events.length === 0) return { times };
    const { slice, bank, subbank, row } = events[0];
    const [counted] = listRows(database, device, { slice, bank, subbank, row });
    return { times, latest: { ...events[0], count: counted?.count ?? 0 } };
  };
  return (most, spanMs) => {
    try {
      return read(most, spanMs);
    } catch (error) {
      // A history that cannot be read must not end the daemon. It fails the health, and hooks hear of it that way.
      if (sqliteFailure(error)) return { times: [] };
      throw error;
    }
  };
}
