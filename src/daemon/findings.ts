// The planted defects, beside what the driver has made of them. Only the simulator can tell both.
import { type Verdict, verdictOn } from '../history/queries/rows.js';
import type { Fault } from '../spec/faults.js';
import type { Simulation } from './simulation.js';

export interface DefectStatus extends Fault {
  /** Of the row or the spare that the defect is in. */
  readonly errors: number;
  /** The spare that stands in for its row. */
  readonly servedBy: number | null;
  /** Null while there has been no error. */
  readonly verdict: Verdict | null;
}

export const MAX_DEFECTS_LISTED = 100;

export function listFindings(simulation: Simulation, newestFirst = false): DefectStatus[] {
  const { counts } = simulation.ledger;
  const { rowLimit, spareLimit } = counts.limits;
  const defects = simulation.silicon.defects();
  return (newestFirst ? defects.toReversed() : defects).slice(0, MAX_DEFECTS_LISTED).map((defect) => {
    const { row, spare } = defect;
    const subbank = counts.of({ slice: 0, ...defect });
    const { count = 0, spareErrors = 0 } = subbank.rows.get(row) ?? {};
    const errors = spare === undefined ? count - spareErrors : subbank.spareErrors[spare];
    const verdict = errors > 0 ? verdictOn(errors, spare === undefined ? rowLimit : spareLimit) : null;
    const servedBy = spare === undefined && subbank.slots.includes(row) ? subbank.slots.indexOf(row) : null;
    return { ...defect, errors, servedBy, verdict };
  });
}
