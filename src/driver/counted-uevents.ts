import { type Receipt, sameUevent } from '../formats/uevent.js';
import type { Database, Statement } from '../history/database.js';
import type { Device } from '../history/devices.js';
import type { Location } from '../spec/geometry.js';

/** The uevents that a device's counts include, whether the daemon heard them or a capture was imported. */
export class CountedUevents {
  private readonly select: Statement<number[], Receipt>;
  private readonly insert: Statement<unknown[]>;

  constructor(
    database: Database,
    private readonly device: Device,
  ) {
    this.select = database.prepare(`
      SELECT seqnum, uptime, sender FROM counted_uevents
      WHERE (device, slice, bank, subbank, row, seqnum) = (?, ?, ?, ?, ?, ?)`);
    this.insert = database.prepare(`
      INSERT OR IGNORE INTO counted_uevents (device, slice, bank, subbank, row, seqnum, uptime, sender)
      VALUES (?, ?, ?, ?, ?, ?, ?, ?)`);
  }

  has({ slice, bank, subbank, row }: Location, receipt: Receipt): boolean {
    const earlier = this.select.all(this.device.id, slice, bank, subbank, row, receipt.seqnum);
    return earlier.some((counted) => sameUevent(counted, receipt));
  }

  add({ slice, bank, subbank, row }: Location, { seqnum, uptime, sender }: Receipt): void {
    this.insert.run(this.device.id, slice, bank, subbank, row, seqnum, uptime, sender);
  }
}
