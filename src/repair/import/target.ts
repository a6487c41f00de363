// Which device a file's errors go to.
import { atLine } from '../../formats/logs/logged-error.js';
import {
  checkLocation,
  type Device,
  type DeviceDescription,
  listDevices,
  simulatedDevice,
  useDevice,
} from '../../history/devices.js';
import { IMPORTED_DEVICE, readCardRemaps } from '../../history/store/cards.js';
import type { Database } from '../../history/store/database.js';
import { MAX_BANKS, MAX_SLICES, SKUS } from '../../spec/geometry.js';
import { InputError, quote } from '../../text/refusal.js';
import type { StagingTable } from './staging.js';

const SIMULATED = SKUS.map(simulatedDevice);

/** Finds or adds the device, and refuses errors that cannot be its own. The device last used stays so. */
export function targetDevice(database: Database, staging: StagingTable, name?: string): Device {
  checkOneOrigin(staging, name);
  const devices = listDevices(database);
  // Only our own exports can hold simulated errors. Anything else is from a real card.
  const known = devices.find((device) =>
    name === undefined ? staging.simulated || device.backend !== 'sim' : device.name === name,
  );
  const found = known ?? newDevice(name ?? defaultName(staging));
  // Until a daemon has seen the card, only its logs say how many slices it has.
  const unseen = found.backend === 'i915' && (!known || readCardRemaps(database, known).length === 0);
  const wanted = unseen && staging.firstOutside(found) ? { ...found, slices: MAX_SLICES } : found;
  checkFits(staging, wanted);
  const device = useDevice(database, wanted);
  if (devices.length > 0) useDevice(database, devices[0]);
  return device;
}

/** One import fills one device. Naming it allows the exports of several, as of a card that was renamed. */
function checkOneOrigin({ simulated, real, channels }: StagingTable, name?: string): void {
  if (simulated && real) {
    throw new InputError(
      `the error at ${simulated.file}:${simulated.line} was simulated, and that at ${real.file}:${real.line} is a real ` +
        "card's: import each kind by itself",
    );
  }
  const tags = channels.all.flatMap(({ source }) => (source.reporter === 'export' && source.tag) || []);
  const [first, second] = new Set(tags.filter((tag) => tag !== IMPORTED_DEVICE));
  if (second && name === undefined) {
    throw new InputError(
      `the events are from more than one device, ${quote(first)} and ${quote(second)}: ` +
        'import each by itself, or join them with --device',
    );
  }
}

function defaultName({ simulated }: StagingTable): string {
  if (!simulated) return IMPORTED_DEVICE;
  return (SIMULATED.find(({ name }) => name === simulated.source.tag) ?? simulatedDevice('gt2')).name;
}

function newDevice(name: string): DeviceDescription {
  if (!/^\w[\w:.-]{0,63}$/.test(name)) {
    throw new InputError(`${quote(name)} cannot name a device: use up to 64 letters, digits and _ : . -`);
  }
  return SIMULATED.find((device) => device.name === name) ?? { name, backend: 'i915', slices: 1, banks: MAX_BANKS };
}

function checkFits(staging: StagingTable, device: DeviceDescription): void {
  if (staging.simulated && device.backend !== 'sim') {
    throw new InputError(
      `${staging.simulated.file}:${staging.simulated.line}: this error was simulated, and ${device.name} is a real device: ` +
        `use --device ${defaultName(staging)}, or another --state-dir`,
    );
  }
  const outside = staging.firstOutside(device);
  if (outside) atLine(outside.file, outside.line, () => checkLocation(outside, device));
}
