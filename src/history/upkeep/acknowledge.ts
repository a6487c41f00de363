import type { Location } from '../../spec/geometry.js';
import { type Device, listDevices } from '../devices.js';
import { placeCondition } from '../queries/event-scope.js';
import type { Database } from '../store/database.js';
import { acknowledgeLoss } from '../store/loss.js';
import { updateTimeline } from '../timeline/tracker.js';

/** Marks the errors so far in a part of a device as seen, and says how many had not been. It removes nothing. */
export function acknowledge(database: Database, device: Device, place: Partial<Location>, user: string): number {
  const within = placeCondition(device, place);
  const { bank, subbank, row } = place;
  const whole = (place.slice ?? bank ?? subbank ?? row) === undefined;
  const mark = database.transaction((): number => {
    const errors = database
      .prepare(`SELECT total(count - acknowledged) FROM row_counts WHERE ${within}`)
      .pluck()
      .get() as number;
    const lost = whole && acknowledgeLoss(database);
    const changes = [
      `UPDATE row_counts SET acknowledged = count, acknowledged_event = last_event WHERE ${within} AND acknowledged < count`,
      `UPDATE spares SET acknowledged = errors WHERE ${within} AND acknowledged < errors`,
      `UPDATE devices SET jobs_acknowledged = jobs_lost WHERE ${whole} AND id = ${device.id} AND jobs_acknowledged < jobs_lost`,
    ].map((sql) => database.prepare(sql).run().changes);
    if (!lost && !changes.some(Boolean)) return 0;
    const slice = place.slice ?? (whole || device.slices > 1 ? undefined : 0);
    updateTimeline(database, device, Date.now(), { kind: 'ack', slice, bank, subbank, row, user, errors });
    // A lost history was every device's.
    for (const other of lost ? listDevices(database) : []) updateTimeline(database, other, Date.now());
    return errors;
  });
  return mark.immediate();
}
