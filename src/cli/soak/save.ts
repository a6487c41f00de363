// `simulate --save`: the devices live straight into the state folder's history. It keeps all of them or none.
import { existsSync, rmSync } from 'node:fs';
import type { Command } from 'commander';
import { isServed } from '../../daemon/state/address.js';
import { siliconFile } from '../../daemon/state/silicon.js';
import type { StateFile } from '../../daemon/state/state-file.js';
import { type DeviceDescription, listDevices, simulatedDevice, useDevice } from '../../history/devices.js';
import type { Database } from '../../history/store/database.js';
import { ConnectionDisk } from '../../history/store/disk.js';
import { Store } from '../../history/store/store.js';
import { devicesOf } from '../../soak/campaign.js';
import { deviceNumbers } from '../../soak/fleet.js';
import { type Totals, work } from '../../soak/simulate/fleet.js';
import { Life } from '../../soak/simulate/life.js';
import type { StudyHeading } from '../../soak/simulate/result.js';
import { lifeOf, POLICIES } from '../../soak/simulate/study.js';
import type { Fault } from '../../spec/faults.js';
import { grouped } from '../../text/numbers.js';
import { InputError } from '../../text/refusal.js';
import { stateDirOf } from '../options.js';
import { showProgress } from '../progress.js';
import { withNewOrOldHistory } from '../query.js';

const MAX_SAVED_DEVICES = 1000;

export interface Saved {
  readonly stateDir: string;
  readonly names: readonly string[];
  /** Whether a query that names no device now shows the first of them. */
  readonly isDefault: boolean;
}

export async function saveLives(heading: StudyHeading, command: Command): Promise<{ totals: Totals; saved: Saved }> {
  const { study, policyNames, shard } = heading;
  const [stateDir, range, endMs] = [stateDirOf(command), devicesOf(study, shard), Date.now()];
  if (policyNames.length > 1) throw new InputError('--save keeps one history for each device: name one --policy');
  if (range.last - range.first >= MAX_SAVED_DEVICES) {
    throw new InputError(`--save keeps at most ${grouped(MAX_SAVED_DEVICES)} devices: use fewer --devices`);
  }
  if (study.durationMs > endMs) throw new InputError('a saved life cannot begin before 1970: use a shorter --duration');
  const devices = [...deviceNumbers(range)].map((number) => {
    const schedule = lifeOf(study, number);
    return { schedule, description: { ...simulatedDevice(schedule.sku), name: `sim-${number}` } };
  });
  const descriptions = devices.map(({ description }) => description);
  const silicon = new Map<StateFile<Fault[]>, Fault[]>();
  const saved = { stateDir, names: descriptions.map(({ name }) => name), isDefault: true };
  let totals = work.empty();

  const liveAll = (database: Database): void => {
    const known = listDevices(database);
    refuseExisting(descriptions, known, stateDir);
    const progress = showProgress('devices', devices.length);
    try {
      for (const { schedule, description } of devices) {
        const store = new Store(new ConnectionDisk(database), description);
        const life = new Life(study, schedule, POLICIES[policyNames[0]], { store, endMs });
        const outcome = life.live();
        if (!outcome || store.trouble)
          throw new Error(`cannot save ${description.name} (${store.trouble}): check the disk`);
        totals = work.combine(totals, { devices: 1, outcomes: [outcome] });
        silicon.set(siliconFile(stateDir, description), life.machine.gpu.array.defects());
        progress.advance(1);
      }
    } finally {
      progress.stop();
    }
    // Monitors and scripts that name no device must go on seeing the one in service.
    saved.isDefault = known.length === 0 || (known[0].backend === 'sim' && !isServed(stateDir));
    useDevice(database, saved.isDefault ? descriptions[0] : known[0]);
    for (const [file, defects] of silicon) {
      file.save(defects);
      if (file.trouble) throw new Error(`${file.trouble}: check the disk`);
    }
  };

  try {
    await withNewOrOldHistory(stateDir, (database) => database.commit(() => liveAll(database)));
  } catch (error) {
    for (const file of silicon.keys()) rmSync(file.path, { force: true });
    throw error;
  }
  return { totals, saved };
}

export function savedLines({ stateDir, names, isDefault }: Saved): string[] {
  const which = names.length === 1 ? names[0] : `${names[0]} to ${names.at(-1)}`;
  const device = isDefault ? '' : ` --device ${names[0]}`;
  return [
    '',
    `Saved ${which} in ${stateDir}. Try \`l3dpf status${device}\`, \`l3dpf timeline${device}\`, or \`l3dpf daemon --device ${names[0]}\` for the dashboard.`,
  ];
}

function refuseExisting(
  wanted: readonly DeviceDescription[],
  known: readonly DeviceDescription[],
  stateDir: string,
): void {
  for (const device of wanted) {
    const { path } = siliconFile(stateDir, device);
    const place = known.some(({ name }) => name === device.name) ? stateDir : existsSync(path) && path;
    if (place) throw new InputError(`${device.name} already exists in ${place}: name another --state-dir`);
  }
}
