// What the history knows of real cards.
import type { Database } from './database.js';
import { type Device, type DeviceDescription, listDevices, useDevice } from './devices.js';

/** The real device that logs go to when there is no other. */
export const IMPORTED_DEVICE = 'imported';

/** Like `useDevice`, but a card that is new to the history takes over the errors imported before it was seen. */
export function useCard(database: Database, card: DeviceDescription): Device {
  if (listDevices(database).some(({ name }) => name === card.name)) return useDevice(database, card);
  const adopt = database.transaction((): Device => {
    database.prepare('UPDATE OR IGNORE devices SET name = ? WHERE name = ?').run(card.name, IMPORTED_DEVICE);
    return useDevice(database, card);
  });
  return adopt.immediate();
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
