// Sets each sub-bank's health beside the ground truth. Proves that none is called failing without a repeated error in a
// row that has no spare, or an error in a spare, and that only those with no error are called ok.
// Does not prove that a verdict with such evidence is right, or that one comes promptly: chance can give the same
// errors as a defect, so false alarms and misses are counted and not judged.
import type { Gpu } from '../../gpu/gpu.js';
import type { Status, SubbankStatus } from '../../history/queries/status.js';
import type { Fault } from '../../spec/faults.js';
import { describeSubbank, subbanksOf } from '../../spec/geometry.js';
import type { Tally } from '../tally.js';
import { defectsIn, hasSparesEnough } from './convergence.js';
import { slotsIn } from './outcomes.js';
import type { ReportViolation } from './rules.js';
import type { SubbankCounts, TrueCounts } from './true-counts.js';

/** For the end of the faulty phase, when the latch is empty. */
export function checkVerdicts(
  status: Status,
  gpu: Gpu,
  counts: TrueCounts,
  report: ReportViolation,
): Tally['verdicts'] {
  for (const subbank of status.subbanks) {
    const { rows, spares, errors } = counts.of(subbank);
    const { health } = subbank;
    const slots = slotsIn(gpu, subbank);
    const evidence = spares[0] + spares[1] > 0 || [...rows].some(([row, count]) => count > 1 && !slots.includes(row));
    if (health === 'failing' ? evidence : (health === 'ok') === (errors === 0)) continue;
    report('false-verdict', `${describeSubbank(subbank)} is called ${health}, and its errors give no ground for that`);
  }
  const defects = gpu.array.defects();
  const sound = status.subbanks.filter((place) => hasSparesEnough(defectsIn(defects, place)));
  const beyondRepair = status.subbanks.filter((place) =>
    shownBeyondRepair(defectsIn(defects, place), counts.of(place)),
  );
  const failing = (subbanks: readonly SubbankStatus[]): number =>
    subbanks.filter(({ health }) => health === 'failing').length;
  return {
    sound: sound.length,
    falseAlarms: failing(sound),
    beyondRepair: beyondRepair.length,
    misses: beyondRepair.length - failing(beyondRepair),
  };
}

export function countBeyondRepair(gpu: Gpu, counts: TrueCounts): number {
  const defects = gpu.array.defects();
  return subbanksOf(gpu.banks).filter((place) => shownBeyondRepair(defectsIn(defects, place), counts.of(place))).length;
}

/** No verdict can know of a defect that has not yet repeated itself. */
function shownBeyondRepair(defects: readonly Fault[], { rows, spares }: SubbankCounts): boolean {
  const repeated = defects.filter(({ row, spare }) => (spare === undefined ? (rows.get(row) ?? 0) : spares[spare]) > 1);
  return !hasSparesEnough(repeated);
}
