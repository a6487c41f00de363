import type { Device } from '../history/devices.js';
import type { Database } from '../history/store/database.js';
import { DeviceTables } from '../history/store/tables.js';
import { updateTimeline } from '../history/timeline/tracker.js';
import { dropErrors } from '../history/upkeep/forget.js';
import type { Location } from '../spec/geometry.js';
import { Ranking } from './ranking.js';

export interface Forgetting {
  readonly errors: number;
  /** The spare that the row gave up, and the row that has it now. */
  readonly spare: number | null;
  readonly successor: number | null;
}

/** Forgets a row, or with null the whole device, and passes the row's spare on, all in one transaction. */
export function forget(database: Database, device: Device, place: Location | null, user: string): Forgetting {
  const change = database.transaction((): Forgetting => {
    const tables = new DeviceTables(database, device);
    const spare = place ? new Ranking(tables.load()).slots(place).indexOf(place.row) : -1;
    const errors = dropErrors(database, device, place, user);
    if (errors === null) return { errors: 0, spare: null, successor: null };
    const ranking = new Ranking(tables.load());
    for (const moved of ranking.rechoose()) tables.saveSlots(moved, ranking.remaps(moved));
    updateTimeline(database, device, Date.now(), { kind: 'forget', ...place, user, errors });
    if (!place || spare < 0) return { errors, spare: null, successor: null };
    return { errors, spare, successor: ranking.slots(place)[spare] };
  });
  return change.immediate();
}
