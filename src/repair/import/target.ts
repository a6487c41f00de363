// Which device a file's errors go to.
import { atLine } from '../../formats/logs/logged-error.js';
import { checkDeviceName, checkLocation, type Device, simulatedDevice } from '../../history/devices.js';
import { IMPORTED_DEVICE, readCardRemaps } from '../../history/store/cards.js';
import type { Database } from '../../history/store/database.js';
import { MAX_BANKS, MAX_SLICES, SKUS } from '../../spec/geometry.js';
import { InputError, quote } from '../../text/refusal.js';
import type { StagingTable } from './staging.js';

const SIMULATED = SKUS.map((sku) => simulatedDevice(sku));
/** Of a device that the history does not have yet. */
const NO_ID = 0;

/** The device, perhaps a new one. It refuses errors that cannot be its own. `devices` has the last used first. */
export function targetDevice(database: Database, devices: Device[], staging: StagingTable, given?: string): Device {
  const { simulated } = staging;
  const origin = originOf(staging, given);
  const sku = SIMULATED.find(({ name }) => name === origin) ?? simulatedDevice('gt2');
  const name = given ?? usualName(devices, simulated !== undefined, origin) ?? sku.name;
  const known = devices.find((device) => device.name === name);
  const like = SIMULATED.find((device) => device.name === name) ?? (simulated && sku);
  const found = known ?? {
    id: NO_ID,
    backend: 'i915',
    slices: 1,
    banks: MAX_BANKS,
    ...like,
    name: checkDeviceName(name),
  };
  if (simulated && found.backend !== 'sim') {
    throw new InputError(
      `${simulated.file}:${simulated.line}: this error was simulated, and ${name} is a real device: ` +
        `use --device ${sku.name}, or another --state-dir`,
    );
  }
  // Until a daemon has seen the card, only its logs say how many slices it has.
  const unseen = found.backend === 'i915' && readCardRemaps(database, found).length === 0;
  const wanted = unseen && staging.firstOutside(found) ? { ...found, slices: MAX_SLICES } : found;
  const outside = staging.firstOutside(wanted);
  if (outside) atLine(outside.file, outside.line, () => checkLocation(outside, wanted));
  return wanted;
}

/** An export goes to the device of its name. A simulated one is made, but never unasked beside a card that is in use. */
function usualName(devices: readonly Device[], simulated: boolean, origin?: string): string | undefined {
  const fitting = devices.filter(({ backend }) => (backend === 'sim') === simulated);
  if (fitting.some(({ name }) => name === origin)) return origin;
  if (!simulated) return fitting.at(0)?.name ?? IMPORTED_DEVICE;
  const hasOwnName = origin !== undefined && !SIMULATED.some(({ name }) => name === origin);
  return hasOwnName || (origin && devices.at(0)?.backend !== 'i915') ? origin : devices.at(0)?.name;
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
