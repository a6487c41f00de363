// Proves that once faults stop, testing the bad rows again and again stops causing resets in every sub-bank with at
// most two bad rows and good spares, and that each sub-bank where the resets go on comes to be reported as failing.
// Does not prove that a defect which no read can see (one in an unused spare, or two in a row that always cancel) is
// reported.
import type { Gpu } from '../../gpu/gpu.js';
import type { Status } from '../../history/queries/status.js';
import type { Fault } from '../../spec/faults.js';
import { describeSubbank, type RowAddress, SPARES, type Subbank, subbanksOf } from '../../spec/geometry.js';
import { plural } from '../../text/numbers.js';
import { slotsIn } from './outcomes.js';
import { ERRORS_TO_RETIRE } from './remaps.js';
import type { ReportViolation } from './rules.js';
import type { SubbankCounts } from './true-counts.js';

/** An intermittent bit slips through one test in 16, so through this many once in 2^32. */
const CLEAN_ROUNDS = 8;
/** Errors for each defect, by which a verdict or a retirement must have come however noisy the device is. */
const MAX_ERRORS_TO_DECIDE = 64;

export interface QuietPhase {
  readonly gpu: Gpu;
  /** The driver leaves a failing spare free. */
  readonly retires: boolean;
  /** Tests a row, lets the driver finish, and says whether there was a reset. */
  causesReset(address: RowAddress): boolean;
  countsOf(place: Subbank): Pick<SubbankCounts, 'first' | 'spares'>;
  /** Null for a driver that gives no verdicts. */
  status(): Status | null;
}

/** Gives the number of sub-banks that go on causing resets. */
export function checkConvergence(phase: QuietPhase, report: ReportViolation): number {
  const all = phase.gpu.array.defects();
  return subbanksOf(phase.gpu.banks).filter((place) => {
    const defects = defectsIn(all, place);
    if (defects.length === 0) return false;
    const { first, spares } = phase.countsOf(place);
    const worn = spares.map((errors) => errors >= ERRORS_TO_RETIRE);
    if (!(phase.retires ? hasSparesEnough(defects, worn) : hasSparesEnough(defects))) {
      return !calmsOrIsReported(phase, place, defects, report);
    }
    // A bad row wins a spare once it has outcounted every good one.
    const badRows = countBadRows(defects);
    const toRetire =
      MAX_ERRORS_TO_DECIDE * (defects.length - defects.filter(({ spare }) => spare === undefined).length);
    if (calmsDown(phase, defects, badRows * (first + toRetire + SPARES) + toRetire)) return false;
    report('resets-go-on', `${describeSubbank(place)} has only ${plural(badRows, 'bad row')}`);
    return true;
  }).length;
}

export function defectsIn(defects: readonly Fault[], place: Subbank): Fault[] {
  return defects.filter(({ bank, subbank }) => bank === place.bank && subbank === place.subbank);
}

/** Whether the spares can end all errors. With `retirable`, those marked and the defective ones go unused. */
export function hasSparesEnough(defects: readonly Fault[], retirable?: readonly boolean[]): boolean {
  const defective = (spare: number): boolean => defects.some((defect) => defect.spare === spare);
  if (retirable) return countBadRows(defects) <= retirable.filter((worn, spare) => !worn && !defective(spare)).length;
  return countBadRows(defects) <= SPARES && !defective(0) && !defective(1);
}

/** The row through which a fault is read: its own, or the one that its spare serves, if any. */
export function rowServedBy(fault: Fault, gpu: Gpu): RowAddress | null {
  const row = fault.spare === undefined ? fault.row : slotsIn(gpu, fault)[fault.spare];
  return row === null ? null : { bank: fault.bank, subbank: fault.subbank, row };
}

export function countBadRows(defects: readonly Fault[]): number {
  return new Set(defects.filter(({ spare }) => spare === undefined).map(({ row }) => row)).size;
}

/** Says whether it calmed down. If it does not, its errors pile up until the status says so. */
function calmsOrIsReported(phase: QuietPhase, place: Subbank, defects: Fault[], report: ReportViolation): boolean {
  const atOnce = 2 * (countBadRows(defects) + SPARES);
  for (let resets = atOnce; !calmsDown(phase, defects, atOnce); resets += atOnce) {
    const health = phase
      .status()
      ?.subbanks.find((one) => one.bank === place.bank && one.subbank === place.subbank)?.health;
    if (health === undefined || health === 'failing') return false;
    if (resets < MAX_ERRORS_TO_DECIDE * defects.length) continue;
    report('failing-not-reported', `${describeSubbank(place)} keeps failing, and its health is ${health}`);
    return false;
  }
  return true;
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
