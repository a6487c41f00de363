// Whether a device's resets would stop if no new fault came. The question is put to a copy of the driver's own counts
// and policy, so asking it changes nothing in the device's life.
import type { Ranking } from '../../repair/ranking.js';
import type { Fault } from '../../spec/faults.js';
import { type RowAddress, type Slots, SPARES, subbanksOf } from '../../spec/geometry.js';
import { countBadRows, defectsIn } from '../checkers/convergence.js';

/** The errors that a policy may take to give up on a spare, beyond those that a bad row needs to top the counts. */
const AMPLE_ERRORS = 256;

/** The row whose reads meet the fault, if there is one: a remap hides a row's faults, and shows its spare's. */
export function rowThatMeets({ bank, subbank, row, spare }: Fault, slots: Slots): RowAddress | null {
  const served = spare === undefined ? (slots.includes(row) ? null : row) : slots[spare];
  return served === null ? null : { bank, subbank, row: served };
}

/** It counts errors in `ranking`, so give it a copy. */
export function resetsWouldStop(ranking: Ranking, defects: readonly Fault[], banks: number): boolean {
  return subbanksOf(banks).every((subbank) => {
    const here = defectsIn(defects, subbank);
    if (here.length === 0) return true;
    if (countBadRows(here) > SPARES) return false;
    const place = { slice: 0, ...subbank };
    const rounds = SPARES * ranking.counts.of(place).errors + AMPLE_ERRORS;
    for (let round = 0; round < rounds; round++) {
      let quiet = true;
      for (const defect of here) {
        const address = rowThatMeets(defect, ranking.slots(place));
        if (address) ranking.count({ slice: 0, ...address, failedSpare: defect.spare });
        quiet &&= !address;
      }
      if (quiet) return true;
    }
    return false;
  });
}
