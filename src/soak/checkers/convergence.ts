// Proves that once faults stop, testing the bad rows again and again stops causing resets in every sub-bank with at
// most two bad rows and good spares, and that each sub-bank where the resets go on is reported as failing.
// Does not prove that a sub-bank reported as failing is beyond repair, or that a defect which no read can see (one in
// an unused spare, or two in a row that always cancel) is reported.
import type { Gpu } from '../../gpu/gpu.js';
import type { Status } from '../../history/status.js';
import type { Fault } from '../../spec/faults.js';
import { describeSubbank, type RowAddress, SPARES, type Subbank, subbanksOf } from '../../spec/geometry.js';
import { plural } from '../../text/numbers.js';
import { slotsIn } from './outcomes.js';
import type { ReportViolation } from './rules.js';

/** An intermittent bit slips through one test in 16, so through this many once in 2^32. */
const CLEAN_ROUNDS = 8;

export interface QuietPhase {
  readonly gpu: Gpu;
  /** Tests a row, lets the driver finish, and says whether there was a reset. */
  causesReset(address: RowAddress): boolean;
  highestCount(place: Subbank): number;
  status(): Status;
}

/** Gives the number of sub-banks that are beyond repair. */
export function checkConvergence(phase: QuietPhase, report: ReportViolation): number {
  const all = phase.gpu.array.defects();
  const restless = subbanksOf(phase.gpu.banks).filter((place) => {
    const defects = all.filter(({ bank, subbank }) => bank === place.bank && subbank === place.subbank);
    const badRows = new Set(defects.filter(({ spare }) => spare === undefined).map(({ row }) => row)).size;
    const repairable = badRows <= SPARES && defects.every(({ spare }) => spare === undefined);
    // A bad row wins a spare once it has outcounted every good one. Where none is to be had, three errors tell.
    const allowed = repairable ? badRows * (phase.highestCount(place) + SPARES) : 2 * (badRows + SPARES);
    if (calmsDown(phase, defects, allowed)) return false;
    if (repairable) report('resets-go-on', `${describeSubbank(place)} has only ${plural(badRows, 'bad row')}`);
    return true;
  });
  const reported = restless.length > 0 ? phase.status().subbanks : [];
  for (const { bank, subbank, health } of reported) {
    if (health === 'failing' || !restless.some((place) => place.bank === bank && place.subbank === subbank)) continue;
    report('failing-not-reported', `${describeSubbank({ bank, subbank })} keeps failing, and its health is ${health}`);
  }
  return restless.length;
}

/** The row through which a fault is read: its own, or the one that its spare serves, if any. */
export function rowServedBy(fault: Fault, gpu: Gpu): RowAddress | null {
  const row = fault.spare === undefined ? fault.row : slotsIn(gpu, fault)[fault.spare];
  return row === null ? null : { bank: fault.bank, subbank: fault.subbank, row };
}

function calmsDown(phase: QuietPhase, defects: readonly Fault[], allowedResets: number): boolean {
  let resets = 0;
  for (let clean = 0; clean < CLEAN_ROUNDS; clean++) {
    for (const defect of defects) {
      const address = rowServedBy(defect, phase.gpu);
      if (!address || !phase.causesReset(address)) continue;
      if (++resets > allowedResets) return false;
      clean = -1;
    }
  }
  return true;
}
