import type { Location } from '../../spec/geometry.js';
import type { Device } from '../devices.js';
import { placeCondition } from '../queries/events.js';
import type { Database } from '../store/database.js';
import { acknowledgeLoss } from '../store/loss.js';

/** Marks the errors so far in a part of a device as seen, and says how many had not been. It removes nothing. */
export function acknowledge(database: Database, device: Device, place: Partial<Location>): number {
  const within = placeCondition(device, place);
  const mark = database.transaction((): number => {
    const unseen = database.prepare(`SELECT total(count - acknowledged) FROM row_counts WHERE ${within}`).pluck().get();
    database.exec(`
      UPDATE row_counts SET acknowledged = count, acknowledged_event = last_event
      WHERE ${within} AND acknowledged < count;
      UPDATE spares SET acknowledged = errors WHERE ${within}`);
    if ((place.slice ?? place.bank ?? place.subbank ?? place.row) === undefined) acknowledgeLoss(database);
    return unseen as number;
  });
  return mark.immediate();
}
