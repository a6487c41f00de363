// The planted defects, beside what the driver has made of them. Only the simulator can tell both.
import { listRows, type Verdict, verdictOn } from '../history/queries/rows.js';
import { readStatus } from '../history/queries/status.js';
import type { Fault } from '../spec/faults.js';
import { SUBBANKS } from '../spec/geometry.js';
import type { Simulation } from './simulation.js';

export interface Finding extends Fault {
  /** Of the row or the spare that the defect is in. */
  readonly errors: number;
  /** The spare that stands in for its row. */
  readonly servedBy: number | null;
  /** Null while there has been no error. */
  readonly verdict: Verdict | null;
}

export const MOST_FINDINGS = 100;

export function listFindings(simulation: Simulation, newestFirst = false): Finding[] {
  const { database, device } = simulation.machine.store;
  const { subbanks, background } = readStatus(database, device);
  const defects = simulation.silicon.defects();
  return (newestFirst ? defects.toReversed() : defects).slice(0, MOST_FINDINGS).map((defect) => {
    const { bank, subbank, row, spare } = defect;
    const found = spare === undefined ? listRows(database, device, { bank, subbank, row }).at(0) : undefined;
    const errors = spare === undefined ? (found?.count ?? 0) : subbanks[bank * SUBBANKS + subbank].spares[spare].errors;
    const verdict = verdictOn(errors, spare === undefined ? background.rowLimit : background.spareLimit);
    return { ...defect, errors, servedBy: found?.spare ?? null, verdict: errors > 0 ? verdict : null };
  });
}
