// The simulated silicon's defects, stored apart from the history, where the driver never looks.
import { z } from 'zod';
import { faultFields } from '../../formats/fault-schema.js';
import { refusing } from '../../formats/schema.js';
import { checkFault, type Fault } from '../../spec/faults.js';
import { BANKS, type Sku } from '../../spec/geometry.js';
import { StateFile } from './state-file.js';

export function siliconFile(stateDir: string, sku: Sku): StateFile<Fault[]> {
  const defect = z.object(faultFields()).transform(
    refusing((fault: Fault) => {
      checkFault(fault, BANKS[sku]);
      return fault;
    }),
  );
  return new StateFile(stateDir, `silicon-${sku}.json`, 'defects', z.array(defect));
}

/** The seed that faults last arrived by, and how often arrivals have been started. */
export interface ArrivalStarts {
  readonly seed: number;
  readonly count: number;
}

export function arrivalsFile(stateDir: string, sku: Sku): StateFile<ArrivalStarts> {
  const starts = z.object({ seed: z.int().min(0), count: z.int().min(1) });
  return new StateFile(stateDir, `arrivals-${sku}.json`, 'starts', starts);
}
