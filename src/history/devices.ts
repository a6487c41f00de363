import { BANKS, checkRowAddress, type Location, type Sku, type Subbank, subbanksOf } from '../spec/geometry.js';
import { checkRange, InputError, quote } from '../text/refusal.js';
import type { Database } from './store/connection.js';
import { noHistory } from './store/loss.js';

export interface DeviceDescription {
  readonly name: string;
  readonly backend: 'sim' | 'i915';
  readonly slices: number;
  readonly banks: number;
}

export interface Device extends DeviceDescription {
  readonly id: number;
}

/** A sub-bank of one device. */
export interface SubbankLocation extends Subbank {
  readonly slice: number;
}

const COLUMNS = 'id, name, backend, slices, banks';

export function simulatedDevice(sku: Sku): DeviceDescription {
  return { name: `sim-${sku}`, backend: 'sim', slices: 1, banks: BANKS[sku] };
}

export function checkDeviceName(name: string): string {
  if (/^\w[\w:.-]{0,63}$/.test(name)) return name;
  throw new InputError(`${quote(name)} cannot name a device: use up to 64 letters, digits and _ : . -`);
}

/** Finds or adds the device, and makes it the one last used. If it is that already, it needs no write lock. */
export function useDevice(database: Database, { name, backend, slices, banks }: DeviceDescription): Device {
  const devices = listDevices(database);
  const other = devices.find((device) => device.name === name && device.backend !== backend);
  if (other) {
    const kind = other.backend === 'sim' ? 'a simulated device' : 'a real card';
    throw new InputError(`${name} is ${kind} in this history, and simulated and real errors are never mixed`);
  }
  const last = devices.at(0);
  if (last?.name === name && last.slices >= slices && last.banks >= banks) return last;
  const upsert = database.prepare<[DeviceDescription], Device>(`
    INSERT INTO devices (name, backend, slices, banks, last_used)
    VALUES (@name, @backend, @slices, @banks, (SELECT ifnull(max(last_used), 0) + 1 FROM devices))
    ON CONFLICT (name) DO UPDATE
    SET last_used = excluded.last_used, slices = max(slices, excluded.slices), banks = max(banks, excluded.banks)
    RETURNING ${COLUMNS}`);
  return upsert.all({ name, backend, slices, banks })[0];
}

/** Like `useDevice`, but a device that is known does not become the one last used. */
export function findOrAddDevice(database: Database, description: DeviceDescription): Device {
  return listDevices(database).find(({ name }) => name === description.name) ?? useDevice(database, description);
}

/** The device last used comes first. */
export function listDevices(database: Database): Device[] {
  return database.cached<Device>(`SELECT ${COLUMNS} FROM devices ORDER BY last_used DESC`).all();
}

/** With no name, the device last used. */
export function findDevice(database: Database, name?: string): Device {
  const devices = listDevices(database);
  if (devices.length === 0) throw noHistory(database.path);
  if (name === undefined) return devices[0];
  const device = devices.find((candidate) => candidate.name === name);
  if (device) return device;
  throw new InputError(`unknown device ${quote(name)}: use ${devices.map((known) => known.name).join(', ')}`);
}

/** Refuses whichever parts of a location are given and do not exist on the device. */
export function checkLocation(location: Partial<Location>, device: DeviceDescription): void {
  checkRange('slice', location.slice ?? 0, device.slices - 1);
  checkRowAddress(location, device.banks);
}

export function subbanksOfDevice({ slices, banks }: Pick<DeviceDescription, 'slices' | 'banks'>): SubbankLocation[] {
  return Array.from({ length: slices }, (_, slice) => subbanksOf(banks).map((place) => ({ slice, ...place }))).flat();
}
