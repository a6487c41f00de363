// What the history knows of real cards.
import type { Location } from '../../spec/geometry.js';
import { type Device, type DeviceDescription, listDevices, useDevice } from '../devices.js';
import type { Database } from './database.js';

/** The real device that logs go to when there is no other. */
export const IMPORTED_DEVICE = 'imported';

/**
 * Like `useDevice`, but a card that is new to the history takes over the errors imported before it was seen, if it has
 * their slices and banks. An import can only guess at how many there are, so the card's own numbers replace its guess.
 */
export function useCard(database: Database, card: DeviceDescription): Device {
  const known = listDevices(database).find(({ name }) => name === card.name);
  if (known?.slices === card.slices && known.banks === card.banks) return useDevice(database, card);
  const fit = database.prepare(`
    UPDATE OR IGNORE devices SET name = @name, slices = @slices, banks = @banks WHERE name = @formerName
    AND NOT EXISTS (SELECT 1 FROM row_counts WHERE device = devices.id AND (slice >= @slices OR bank >= @banks))`);
  const adopt = database.transaction((): Device => {
    fit.run({ ...card, formerName: known?.name ?? IMPORTED_DEVICE });
    return useDevice(database, card);
  });
  return adopt.immediate();
}

/** Whether a daemon has ever committed for the device, as against only imports. */
export function wasServed(database: Database, device: Device): boolean {
  return database.prepare('SELECT backlog_run FROM devices WHERE id = ?').pluck().get(device.id) !== null;
}

/** The rows that have failed, and have been chosen for a spare. */
export function listRemaps(database: Database, device: Device): Location[] {
  const query = database.prepare<[number], Location>(`
    SELECT slice, bank, subbank, row FROM spares JOIN row_counts USING (device, slice, bank, subbank, row)
    WHERE device = ?`);
  return query.all(device.id);
}

/** Each slice's l3_parity as the daemon last left it. There are none until it has served the card. */
export function readCardRemaps(database: Database, device: Device): Buffer[] {
  const query = database.prepare<[number], Buffer>('SELECT blob FROM card_remaps WHERE device = ? ORDER BY slice');
  return query.pluck().all(device.id);
}

export function saveCardRemaps(database: Database, device: Device, blobs: readonly Buffer[]): void {
  const save = database.prepare('INSERT OR REPLACE INTO card_remaps (device, slice, blob) VALUES (?, ?, ?)');
  for (const [slice, blob] of blobs.entries()) save.run(device.id, slice, blob);
}
