// Which device a file's errors go to.
import { atLine } from '../../formats/logs/logged-error.js';
import {
  checkDeviceName,
  checkLocation,
  type Device,
  type DeviceDescription,
  listDevices,
  simulatedDevice,
} from '../../history/devices.js';
import { IMPORTED_DEVICE, readCardRemaps } from '../../history/store/cards.js';
import type { Database } from '../../history/store/database.js';
import { MAX_BANKS, MAX_SLICES, SKUS } from '../../spec/geometry.js';
import { InputError, quote } from '../../text/refusal.js';
import type { StagingTable } from './staging.js';

const SIMULATED = SKUS.map(simulatedDevice);

/** The device, perhaps a new one. It refuses errors that cannot be its own. */
export function targetDevice(database: Database, staging: StagingTable, given?: string): DeviceDescription {
  const { simulated } = staging;
  const devices = listDevices(database);
  const named = (name?: string): Device | undefined => devices.find((device) => device.name === name);
  const origin = originOf(staging, given);
  // A simulated device that was given a name keeps it here. Any other may be the one that this machine has by another.
  const keepsName = simulated && origin !== undefined && !SIMULATED.some(({ name }) => name === origin);
  const usual = simulated
    ? devices.slice(0, 1).find(({ backend }) => !keepsName && (origin === undefined || backend !== 'sim'))
    : devices.find(({ backend }) => backend !== 'sim');
  const home = named(origin)?.backend === (simulated ? 'sim' : 'i915') ? named(origin) : undefined;
  const known = given === undefined ? (home ?? usual) : named(given);
  const sku = SIMULATED.find(({ name }) => name === origin) ?? simulatedDevice('gt2');
  const name = given ?? (simulated ? (origin ?? sku.name) : IMPORTED_DEVICE);
  const found = known ?? named(name) ?? newDevice(checkDeviceName(name), simulated && sku);
  // Until a daemon has seen the card, only its logs say how many slices it has.
  const unseen = found.backend === 'i915' && (!known || readCardRemaps(database, known).length === 0);
  const wanted = unseen && staging.firstOutside(found) ? { ...found, slices: MAX_SLICES } : found;
  checkFits(staging, wanted, origin === wanted.name ? 'with another name' : (origin ?? sku.name));
  return wanted;
}

/** The device that the exports name. Naming one allows the exports of several, as of a card that was renamed. */
function originOf({ simulated, real, streams }: StagingTable, given?: string): string | undefined {
  if (simulated && real) {
    throw new InputError(
      `the error at ${simulated.file}:${simulated.line} was simulated, and that at ${real.file}:${real.line} is a real ` +
        "card's: import each kind by itself",
    );
  }
  const tags = streams.flatMap(({ source }) => (source.reporter === 'export' && source.tag) || []);
  const [first, second] = new Set(tags.filter((tag) => tag !== IMPORTED_DEVICE));
  if (second && given === undefined) {
    throw new InputError(
      `the events are from more than one device, ${quote(first)} and ${quote(second)}: ` +
        'import each by itself, or join them with --device',
    );
  }
  return first ?? tags.at(0);
}

function newDevice(name: string, simulated?: DeviceDescription): DeviceDescription {
  const like = SIMULATED.find((device) => device.name === name) ?? simulated;
  return { backend: 'i915', slices: 1, banks: MAX_BANKS, ...like, name };
}

function checkFits(staging: StagingTable, device: DeviceDescription, advice: string): void {
  if (staging.simulated && device.backend !== 'sim') {
    throw new InputError(
      `${staging.simulated.file}:${staging.simulated.line}: this error was simulated, and ${device.name} is a real device: ` +
        `use --device ${advice}, or another --state-dir`,
    );
  }
  const outside = staging.firstOutside(device);
  if (outside) atLine(outside.file, outside.line, () => checkLocation(outside, device));
}
