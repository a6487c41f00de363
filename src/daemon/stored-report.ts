// What can be said of a device when no daemon answers for it.
import { dirname } from 'node:path';
import { slotsIn } from '../formats/remap-blob.js';
import type { Device } from '../history/devices.js';
import { readStatus } from '../history/queries/status.js';
import { listRemaps, readCardRemaps, wasServed } from '../history/store/cards.js';
import type { Database } from '../history/store/database.js';
import { backlogPath, startsWithText } from '../history/store/files.js';
import { plural } from '../text/numbers.js';
import type { Report } from './status.js';

export async function readStoredReport(database: Database, device: Device): Promise<Report> {
  const report = { ...readStatus(database, device, unappliedRemaps(database, device)), pid: null };
  const path = backlogPath(dirname(database.path));
  const waiting = startsWithText(path)
    ? (await import('../history/store/backlog-file.js')).countWaiting(database, device, path)
    : 0;
  if (waiting === 0) return report;
  return { ...report, warnings: [`the totals leave out ${plural(waiting, 'error')} in the backlog file`] };
}

/** A dry run leaves these. A device that has only had logs imported is no card of ours, and is judged by its counts. */
export function unappliedRemaps(database: Database, device: Device): string[] {
  if (device.backend !== 'i915' || !wasServed(database, device)) return [];
  const written = readCardRemaps(database, device);
  const unapplied = listRemaps(database, device).filter((remap) => {
    const blob = written.at(remap.slice);
    return !blob || !slotsIn(blob, remap).includes(remap.row);
  });
  if (unapplied.length === 0) return [];
  return [
    `the remaps are not applied: no daemon is known to have written ${plural(unapplied.length, 'remap')} to the card`,
  ];
}
