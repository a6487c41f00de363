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
