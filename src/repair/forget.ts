import type { Database } from '../history/database.js';
import type { Device } from '../history/devices.js';
import { dropErrors } from '../history/forget.js';
import { Journal } from '../history/journal.js';
import type { Location } from '../spec/geometry.js';
import { Ledger } from './ledger.js';

export interface Forgetting {
  readonly errors: number;
  /** The spare that the row gave up, and the row that has it now. */
  readonly spare: number | null;
  readonly successor: number | null;
}

/** Forgets a row, or with null the whole device, and passes the row's spare on, all in one transaction. */
export function forget(database: Database, device: Device, place: Location | null, user: string): Forgetting {
  const openLedger = (): Ledger => {
    const ledger = new Ledger(new Journal(database, device), Date.now);
    if (ledger.trouble) throw new Error(`cannot write ${database.name} (${ledger.trouble}): check the disk`);
    return ledger;
  };
  const change = database.transaction((): Forgetting => {
    const spare = place ? openLedger().slots(place).indexOf(place.row) : -1;
    const errors = dropErrors(database, device, place, user);
    if (!place || spare < 0) return { errors, spare: null, successor: null };
    // A ledger chooses the remaps afresh when it opens, and saves them.
    return { errors, spare, successor: openLedger().slots(place)[spare] };
  });
  return change.immediate();
}
