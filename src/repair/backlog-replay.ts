import { readFileSync } from 'node:fs';
import { type Device, listDevices, useDevice } from '../history/devices.js';
import type { Database } from '../history/store/database.js';
import { Journal } from '../history/store/journal.js';
import { type BacklogFile, backlogFileOf } from './backlog-file.js';
import { isAfter, parseLines } from './backlog-lines.js';
import { Ledger } from './ledger.js';

/**
 * Gives the history what earlier daemons left in the connection's backlog file, for whichever devices.
 * Gives why it could not, or null.
 */
export function replayBacklog(database: Database): string | null {
  for (const description of (backlogFileOf(database) as BacklogFile).devices()) {
    const device = listDevices(database).find(({ name }) => name === description.name);
    const journal = new Journal(database, device ?? useDevice(database, description));
    // A ledger replays its device's lines when it opens.
    const { trouble } = new Ledger(journal, Date.now, { keepRetired: true });
    if (trouble) return trouble;
  }
  return null;
}

/** How many of a device's errors are in the backlog file and not yet in the history. It only reads. */
export function countWaiting(database: Database, device: Device, path: string): number {
  const { lines } = parseLines(readFileSync(path), path);
  const { backlog } = new Journal(database, device).load();
  const errors = lines.filter((line) => line.device.name === device.name && line.change.kind === 'error');
  return errors.filter((line) => isAfter(line, backlog)).length;
}
