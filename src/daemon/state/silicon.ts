// The simulated silicon's defects, stored apart from the history, where the driver never looks.
import { z } from 'zod';
import { FAULT_KINDS, type Fault } from '../../spec/faults.js';
import { BANKS, PARITY_BIT, ROWS, type Sku, SPARES, SUBBANKS } from '../../spec/geometry.js';
import { StateFile } from './state-file.js';

export function siliconFile(stateDir: string, sku: Sku): StateFile<Fault[]> {
  const below = (count: number): z.ZodInt => z.int().min(0).lt(count);
  const defect = z.object({
    kind: z.enum(FAULT_KINDS),
    bank: below(BANKS[sku]),
    subbank: below(SUBBANKS),
    row: below(ROWS),
    bit: below(PARITY_BIT + 1),
    spare: below(SPARES).optional(),
  });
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
