import { type Receipt, sameUevent } from '../../formats/uevent.js';
import type { Location } from '../../spec/geometry.js';
import type { Device } from '../devices.js';
import type { Database } from './database.js';

/** A storm has no end, so only this many of the receipts that daemons hear live are kept. */
export const MAX_LIVE_UEVENTS = 100_000;

const LAST_HEARD = '(SELECT ifnull(max(heard), 0) FROM counted_uevents WHERE heard IS NOT NULL)';

const SELECT = `
  SELECT seqnum, uptime, sender FROM counted_uevents
  WHERE (device, seqnum, slice, bank, subbank, row) = (?, ?, ?, ?, ?, ?)`;
const INSERT = `
  INSERT INTO counted_uevents (device, seqnum, slice, bank, subbank, row, uptime, sender, heard)
  VALUES (?, ?, ?, ?, ?, ?, ?, ?, iif(?, ${LAST_HEARD} + 1, NULL))
  ON CONFLICT DO UPDATE SET heard = NULL WHERE heard IS NOT NULL AND excluded.heard IS NULL`;
const DROP_OLDEST = `DELETE FROM counted_uevents WHERE heard <= ${LAST_HEARD} - ${MAX_LIVE_UEVENTS}`;

/** The uevents that a device's counts include, whether the daemon heard them or a capture was imported. */
export class CountedUevents {
  constructor(
    private readonly database: Database,
    private readonly device: Device,
  ) {}

  /** The copy of this event that was counted, if one was. */
  find({ slice, bank, subbank, row }: Location, receipt: Receipt): Receipt | undefined {
    const earlier = this.database
      .cached<Receipt>(SELECT)
      .all(this.device.id, receipt.seqnum, slice, bank, subbank, row);
    return earlier.find((counted) => sameUevent(counted, receipt));
  }

  /** Keeps the receipt for good, because its file may be read again. */
  add(location: Location, receipt: Receipt): void {
    this.store(location, receipt, false);
  }

  /** Notes that an import record is of this uevent's error. */
  link(record: number, { seqnum }: Receipt): void {
    this.database.cached('UPDATE import_records SET seqnum = ? WHERE id = ?').run(seqnum, record);
  }

  addHeard(location: Location, receipt: Receipt): void {
    this.store(location, receipt, true);
    this.database.cached(DROP_OLDEST).run();
  }

  private store({ slice, bank, subbank, row }: Location, { seqnum, uptime, sender }: Receipt, heard: boolean): void {
    this.database.cached(INSERT).run(this.device.id, seqnum, slice, bank, subbank, row, uptime, sender, Number(heard));
  }
}
