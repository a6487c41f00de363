import { randomInt } from 'node:crypto';
import type { Machine } from '../machine/machine.js';
import type { Workload } from '../machine/workloads/plan.js';
import { checkFault, type Fault, isDefect } from '../spec/faults.js';
import { checkRowAddress, SPARES } from '../spec/geometry.js';
import { grouped } from '../text/numbers.js';
import { checkRange, InputError } from '../text/refusal.js';
import { type ArrivalPlan, type ArrivalStatus, Arrivals } from './arrivals.js';
import type { ArrivalStarts } from './state/silicon.js';
import type { StateFile } from './state/state-file.js';

interface SiliconFiles {
  readonly defects: StateFile<Fault[]>;
  readonly starts: StateFile<ArrivalStarts>;
}

type FaultPlace = Partial<Pick<Fault, 'bank' | 'subbank' | 'row' | 'spare'>>;

/** What only the simulator knows. */
export interface SiliconStatus {
  readonly defects: number;
  readonly arrivals: ArrivalStatus | null;
}

const MAX_DEFECTS = 10_000;
/** Flips that nothing reads would pile up without end, so after this many they are all taken as written over. */
const MAX_LATENT_FLIPS = 65_536;

/** The faults in a daemon's simulated GPU: those planted, those that arrive, and the files that keep them. */
export class Silicon {
  private planted: readonly Fault[];
  private flips = 0;
  private admitted = Number.POSITIVE_INFINITY;
  private lastStart: ArrivalStarts | undefined;
  private arrivals: Arrivals | undefined;

  constructor(
    private readonly machine: Machine,
    private readonly workload: Workload | 'none',
    private readonly files: SiliconFiles,
  ) {
    this.planted = machine.gpu.array.defects();
  }

  troubles(): string[] {
    return Object.values(this.files).flatMap(({ trouble }) => trouble ?? []);
  }

  retry(): void {
    this.files.defects.retry();
    this.files.starts.retry();
  }

  status(): SiliconStatus {
    return { defects: this.planted.length, arrivals: this.arrivals?.status() ?? null };
  }

  defects(): readonly Fault[] {
    return this.planted;
  }

  /** Refuses if the silicon cannot take so many more defects. */
  checkRoom(defects: number): void {
    if (this.planted.length + defects <= MAX_DEFECTS) return;
    const room = `the silicon has ${grouped(this.planted.length)} of its limit of ${grouped(MAX_DEFECTS)} defects`;
    throw new InputError(`${room}, and no room for ${grouped(defects)} more: use \`l3dpf faults clear\``);
  }

  /** Defects are stored, in one write, before anything can find them. So no event tells of one that a crash has lost. */
  plant(...faults: readonly Fault[]): void {
    const { gpu } = this.machine;
    for (const fault of faults) checkFault(fault, gpu.banks);
    const defects = faults.filter(isDefect).length;
    if (defects > 0) this.checkRoom(defects);
    for (const fault of faults) {
      if (!isDefect(fault) && ++this.flips % MAX_LATENT_FLIPS === 0) gpu.array.clearFaults((each) => !isDefect(each));
      gpu.plant(fault);
    }
    if (defects > 0) this.saveDefects();
  }

  /** The fault, moved into the spare if one serves its row: chance hits the cells that hold the data. */
  inCellInUse(fault: Fault): Fault {
    const spare = this.machine.ledger.slots({ slice: 0, ...fault }).indexOf(fault.row);
    return spare < 0 ? fault : { ...fault, spare };
  }

  /** Takes out the faults of one row or one spare, or with no place all of them, and says how many were defects. */
  clearFaults(place: FaultPlace = {}): number {
    const { length } = this.planted;
    this.machine.gpu.array.clearFaults(faultsAt(place, this.machine.gpu.banks));
    this.saveDefects();
    return length - this.planted.length;
  }

  /** Of the flips that arrive from now on, only so many hit anything. */
  admitFlips(flips: number): void {
    this.admitted = flips;
  }

  /** Takes the place of any arrivals so far. */
  startArrivals(plan: ArrivalPlan): ArrivalStatus {
    const last = this.lastStart ?? this.files.starts.load();
    const seed = plan.seed ?? last?.seed ?? randomInt(2 ** 31);
    this.lastStart = { seed, count: (last?.count ?? 0) + 1 };
    this.files.starts.save(this.lastStart);
    this.stopArrivals();
    const target = {
      banks: this.machine.gpu.banks,
      workload: this.workload,
      defects: () => this.planted,
      plant: (fault: Fault) => {
        if (isDefect(fault)) this.plant(fault);
        else if (this.admitted-- > 0) this.plant(this.inCellInUse(fault));
      },
    };
    this.arrivals = new Arrivals(target, { ...plan, seed }, this.lastStart.count);
    return this.arrivals.status();
  }

  /** Says whether there were any. */
  stopArrivals(): boolean {
    const { arrivals } = this;
    arrivals?.stop();
    this.arrivals = undefined;
    return arrivals !== undefined;
  }

  private saveDefects(): void {
    // The array lists them cell by cell, and people look for the newest at the end.
    const ranks = new Map(this.planted.map((fault, rank) => [fault, rank]));
    const rankOf = (fault: Fault): number => ranks.get(fault) ?? ranks.size;
    const defects = this.machine.gpu.array.defects().sort((a, b) => rankOf(a) - rankOf(b));
    this.planted = defects;
    this.files.defects.save(defects);
  }
}

function faultsAt(place: FaultPlace, banks: number): (fault: Fault) => boolean {
  const { bank, subbank, row, spare } = place;
  if ((bank ?? subbank ?? row ?? spare) === undefined) return () => true;
  if (bank === undefined || subbank === undefined || (row ?? spare) === undefined) {
    throw new InputError('name a bank, a sub-bank, and a row or a spare; or none of them, to clear every fault');
  }
  checkRowAddress(place, banks);
  checkRange('spare', spare ?? 0, SPARES - 1);
  // As in `inject`, a spare takes the place of the row.
  const inCell = (fault: Fault): boolean => fault.spare === spare && (spare !== undefined || fault.row === row);
  return (fault) => fault.bank === bank && fault.subbank === subbank && inCell(fault);
}
