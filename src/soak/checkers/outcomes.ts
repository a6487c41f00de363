// Proves that every fault ends in exactly one outcome. The first thing to befall a fault decides it, and the latent
// ones are counted from the silicon, so a fault that the simulator loses or invents breaks the sum.
// Does not prove that a detected fault was reported: parity may catch it while the latch holds another error.
import type { Gpu } from '../../gpu/gpu.js';
import type { Fault } from '../../spec/faults.js';
import type { Slots, Subbank } from '../../spec/geometry.js';
import { remapRegister } from '../../spec/l3-registers.js';
import { decodeRemap } from '../../spec/parity.js';
import type { ReportViolation } from './rules.js';

export const OUTCOMES = ['detected', 'overwritten', 'masked', 'escaped', 'latent'] as const;
export type Outcome = (typeof OUTCOMES)[number];

export class OutcomeChecker {
  /** The faults with no outcome yet, and whether a spare stood in for their row when they came. */
  private readonly open = new Map<Fault, boolean>();
  private faults = 0;
  private ended = 0;
  private unread: Outcome = 'overwritten';

  constructor(
    private readonly count: (outcome: Outcome) => void,
    private readonly report: ReportViolation,
  ) {}

  planting(fault: Fault, gpu: Gpu): void {
    this.faults++;
    this.open.set(fault, isMasked(fault, gpu));
  }

  sensed(faults: readonly Fault[], caught: boolean): void {
    for (const fault of faults) this.end(fault, caught ? 'detected' : 'escaped');
  }

  erased(fault: Fault): void {
    this.end(fault, this.open.get(fault) ? 'masked' : this.unread);
  }

  /** Ends the faulty phase. The flips that are left are taken out of the silicon, and the defects stay. */
  close(gpu: Gpu): void {
    this.unread = 'latent';
    gpu.array.clearFaults(({ kind }) => kind === 'transient');
    for (const defect of gpu.array.defects()) this.end(defect, isMasked(defect, gpu) ? 'masked' : 'latent');
    if (this.ended !== this.faults) {
      this.report('outcomes-do-not-add-up', `${this.faults} faults have ${this.ended} outcomes`);
    }
  }

  private end(fault: Fault, outcome: Outcome): void {
    if (!this.open.delete(fault)) return;
    this.ended++;
    this.count(outcome);
  }
}

/** The rows that a sub-bank's spares serve at this moment. */
export function slotsIn(gpu: Gpu, place: Subbank): Slots {
  return decodeRemap(gpu.registers.get(remapRegister(place)));
}

function isMasked(fault: Fault, gpu: Gpu): boolean {
  return fault.spare === undefined && slotsIn(gpu, fault).includes(fault.row);
}
