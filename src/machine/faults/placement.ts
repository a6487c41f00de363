import { FIRST_SLM_WAY, layOut } from '../../gpu/l3/ways.js';
import type { Random } from '../../gpu/random.js';
import { poolOf } from '../../spec/allocation.js';
import type { Fault } from '../../spec/faults.js';
import { PARITY_BIT, ROWS, type RowAddress, SETS, SPARES, SUBBANKS, type Subbank } from '../../spec/geometry.js';
import { SETUP_LINES } from '../workloads/kernels.js';
import type { JobPlan } from '../workloads/plan.js';
import type { Arrival } from './arrivals.js';
import type { Mix } from './profile.js';

/** Decides where in one device the faults fall. */
export class Placement {
  /** The defects so far. No two are in the same bit. */
  readonly defects: Fault[] = [];

  constructor(
    private readonly banks: number,
    private readonly mix: Mix,
    private readonly random: Random,
    /** Where the clustered defects gather. */
    private readonly weak: Subbank = { bank: random.below(banks), subbank: random.below(SUBBANKS) },
  ) {}

  /** `job` is the one that runs as they arrive. */
  place({ sort, faults }: Arrival, job: JobPlan): Fault[] {
    if (sort === 'defect') return [this.defect(job)];
    if (sort !== 'multi-bit') return Array.from({ length: faults }, () => this.upset(job));
    const first = this.upset(job);
    const lowest = Math.min(first.bit, PARITY_BIT + 1 - faults);
    return Array.from({ length: faults }, (_, index) => ({ ...first, bit: lowest + index }));
  }

  private upset(job: JobPlan): Fault {
    const { banks, mix, random } = this;
    const { bank, row } = random.chance(mix.aimed)
      ? this.lineInUse(job)
      : { bank: random.below(banks), row: random.below(ROWS) };
    return { kind: 'transient', bank, subbank: random.below(SUBBANKS), row, bit: random.below(PARITY_BIT + 1) };
  }

  private defect(job: JobPlan): Fault {
    const { mix, random } = this;
    const kind = random.chance(mix.intermittent) ? 'intermittent' : random.pick(['stuck-0', 'stuck-1'] as const);
    let defect: Fault = { ...this.upset(job), kind };
    // Weak silicon takes no notice of which rows are busy.
    if (random.chance(mix.clustered)) defect = { ...defect, ...this.weak, row: random.below(ROWS) };
    if (random.chance(mix.badSpares)) defect = { ...defect, row: 0, spare: random.below(SPARES) };
    if (this.defects.some((other) => sameBit(other, defect))) return this.upset(job);
    this.defects.push(defect);
    return defect;
  }

  /** A job fills its URB or SLM, and the pools of its buffers, from their first rows on. */
  private lineInUse({ kernel, allocation, lines }: JobPlan): Omit<RowAddress, 'subbank'> {
    const { banks, random } = this;
    const local = random.chance(1 / 2);
    if (local && kernel === 'compute') {
      return { bank: 1, row: FIRST_SLM_WAY * SETS + random.below(Math.min(lines, ROWS / 2)) };
    }
    const output = poolOf(allocation, 'dc');
    const pool = local ? 'urb' : (output ?? poolOf(allocation, 'tex'));
    const [{ firstWay, ways }] = layOut(allocation).filter((range) => range.pool === pool);
    const line = local ? random.below(lines) : SETUP_LINES + random.below(lines) + (output ? lines : 0);
    return { bank: line % banks, row: firstWay * SETS + (Math.floor(line / banks) % (ways * SETS)) };
  }
}

function sameBit(a: Fault, b: Fault): boolean {
  return a.bank === b.bank && a.subbank === b.subbank && a.row === b.row && a.spare === b.spare && a.bit === b.bit;
}
