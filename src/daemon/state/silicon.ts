// The simulated silicon's defects, stored apart from the history, where the driver never looks.
import { z } from 'zod';
import { faultFields } from '../../formats/fault-schema.js';
import { refusing } from '../../formats/schema.js';
import type { DeviceDescription } from '../../history/devices.js';
import { checkFault, type Fault } from '../../spec/faults.js';
import { StateFile } from './state-file.js';

export function siliconFile(stateDir: string, device: DeviceDescription): StateFile<Fault[]> {
  const defect = z.object(faultFields()).transform(
    refusing((fault: Fault) => {
      checkFault(fault, device.banks);
      return fault;
    }),
  );
  return new StateFile(stateDir, `silicon-${fileKey(device)}.json`, 'defects', z.array(defect));
}

/** The seed that faults last arrived by, and how often arrivals have been started. */
export interface ArrivalStarts {
  readonly seed: number;
  readonly count: number;
}

export function arrivalsFile(stateDir: string, device: DeviceDescription): StateFile<ArrivalStarts> {
  const starts = z.object({ seed: z.int().min(0), count: z.int().min(1) });
  return new StateFile(stateDir, `arrivals-${fileKey(device)}.json`, 'starts', starts);
}

/** The files of sim-gt1 and sim-gt2 are named by the SKU alone. */
function fileKey({ name }: DeviceDescription): string {
  return /^sim-(gt[12])$/.exec(name)?.[1] ?? `of-${name}`;
}
