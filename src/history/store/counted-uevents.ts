import { type Receipt, sameUevent } from '../../formats/uevent.js';
import type { Location } from '../../spec/geometry.js';
import type { Device } from '../devices.js';
import type { Database, Statement } from './database.js';

/** A storm has no end, so only this many of the receipts that daemons hear live are kept. */
export const MAX_LIVE_UEVENTS = 100_000;

const LAST_HEARD = '(SELECT ifnull(max(heard), 0) FROM counted_uevents WHERE heard IS NOT NULL)';

/** The uevents that a device's counts include, whether the daemon heard them or a capture was imported. */
export class CountedUevents {
  private readonly select: Statement<number[], Receipt>;
  private readonly insert: Statement<unknown[]>;
  private readonly dropOldest: Statement<[]>;

  constructor(
    database: Database,
    private readonly device: Device,
  ) {
    this.select = database.prepare(`
      SELECT seqnum, uptime, sender FROM counted_uevents
      WHERE (device, seqnum, slice, bank, subbank, row) = (?, ?, ?, ?, ?, ?)`);
    this.insert = database.prepare(`
      INSERT INTO counted_uevents (device, seqnum, slice, bank, subbank, row, uptime, sender, heard)
      VALUES (?, ?, ?, ?, ?, ?, ?, ?, iif(?, ${LAST_HEARD} + 1, NULL))
      ON CONFLICT DO UPDATE SET heard = NULL WHERE heard IS NOT NULL AND excluded.heard IS NULL`);
    this.dropOldest = database.prepare(
      `DELETE FROM counted_uevents WHERE heard <= ${LAST_HEARD} - ${MAX_LIVE_UEVENTS}`,
    );
  }

  /** The copy of this event that was counted, if one was. */
  find({ slice, bank, subbank, row }: Location, receipt: Receipt): Receipt | undefined {
    const earlier = this.select.all(this.device.id, receipt.seqnum, slice, bank, subbank, row);
    return earlier.find((counted) => sameUevent(counted, receipt));
  }

  /** Keeps the receipt for good, because its file may be read again. */
  add(location: Location, receipt: Receipt): void {
    this.store(location, receipt, false);
  }

  addHeard(location: Location, receipt: Receipt): void {
    this.store(location, receipt, true);
    this.dropOldest.run();
  }

  private store({ slice, bank, subbank, row }: Location, { seqnum, uptime, sender }: Receipt, heard: boolean): void {
    this.insert.run(this.device.id, seqnum, slice, bank, subbank, row, uptime, sender, Number(heard));
  }
}
