import { randomInt } from 'node:crypto';
import type { Device } from '../history/devices.js';
import { Machine, simulatedJournal } from '../machine/machine.js';
import type { Workload } from '../machine/workloads/plan.js';
import type { Ledger } from '../repair/ledger.js';
import { checkFault, type Fault, isDefect } from '../spec/faults.js';
import type { Register } from '../spec/field.js';
import { checkRowAddress, ROWS, type Sku, SPARES, SUBBANKS } from '../spec/geometry.js';
import type { ResetKind } from '../spec/gt-registers.js';
import { grouped } from '../text/numbers.js';
import { checkRange, InputError } from '../text/refusal.js';
import { type ArrivalPlan, type ArrivalStatus, Arrivals } from './arrivals.js';
import type { Backend, BackendHost, ResetOutcome } from './backend.js';
import { type ArrivalStarts, arrivalsFile, siliconFile } from './state/silicon.js';
import type { StateFile } from './state/state-file.js';

interface SimulationSettings {
  readonly sku: Sku;
  readonly workload: Workload | 'none';
  readonly retireSpares?: boolean;
  readonly arrivals?: ArrivalPlan;
}

type FaultPlace = Partial<Pick<Fault, 'bank' | 'subbank' | 'row' | 'spare'>>;

/** What only the simulator knows. */
export interface SiliconStatus {
  readonly defects: number;
  readonly arrivals: ArrivalStatus | null;
}

const MOST_DEFECTS = 10_000;
/** Flips that nothing reads would pile up without end, so after this many they are all taken as written over. */
const MOST_LATENT_FLIPS = 65_536;
const JOB_EVERY_MS = 500;

/** The simulated back end: a machine whose defects outlive the process, and whose work is paced by the wall clock. */
export class Simulation implements Backend {
  readonly device: Device;
  readonly machine: Machine;
  private readonly silicon: StateFile<Fault[]>;
  private readonly starts: StateFile<ArrivalStarts>;
  private readonly workload: Workload | 'none';
  private lastStart: ArrivalStarts | undefined;
  private arrivals: Arrivals | undefined;
  private planted: readonly Fault[];
  private flips = 0;
  private pacer: NodeJS.Timeout | undefined;

  constructor({ database, stateDir, onRecovery }: BackendHost, settings: SimulationSettings) {
    const { sku, workload, retireSpares, arrivals } = settings;
    this.workload = workload;
    this.silicon = siliconFile(stateDir, sku);
    this.starts = arrivalsFile(stateDir, sku);
    this.planted = this.silicon.load() ?? [];
    this.lastStart = this.starts.load();
    const journal = simulatedJournal(database, sku);
    this.device = journal.device;
    this.machine = new Machine({
      sku,
      defects: this.planted,
      retireSpares,
      onRecovery,
      journal,
      seed: Date.now() % 2 ** 31,
      calendar: Date.now,
      stopwatch: () => performance.now(),
    });
    if (workload !== 'none') this.pace(workload);
    if (arrivals) this.startArrivals(arrivals);
  }

  get ledger(): Ledger {
    return this.machine.ledger;
  }

  troubles(): string[] {
    return [this.silicon, this.starts].flatMap(({ trouble }) => trouble ?? []);
  }

  retry(): void {
    this.silicon.retry();
    this.starts.retry();
  }

  refresh(): void {
    this.machine.driver.refresh();
    this.machine.runUntilQuiet();
  }

  reset(kind: ResetKind): ResetOutcome {
    this.machine.reset(kind);
    return { kind };
  }

  peek(register: Register): number {
    return this.machine.gpu.registers.get(register);
  }

  stop(): void {
    clearTimeout(this.pacer);
    this.stopArrivals();
    this.retry();
  }

  status(): SiliconStatus {
    return { defects: this.planted.length, arrivals: this.arrivals?.status() ?? null };
  }

  defects(): readonly Fault[] {
    return this.planted;
  }

  /** Refuses if the silicon cannot take so many more defects. */
  checkRoom(defects: number): void {
    if (this.planted.length + defects <= MOST_DEFECTS) return;
    const room = `the silicon has ${grouped(this.planted.length)} of its limit of ${grouped(MOST_DEFECTS)} defects`;
    throw new InputError(`${room}: use \`l3dpf faults clear\``);
  }

  /** A defect is stored before anything can find it, so no event tells of one that a crash has lost. */
  plant(fault: Fault): void {
    const { gpu } = this.machine;
    checkFault(fault, this.device.banks);
    if (isDefect(fault)) this.checkRoom(1);
    else if (++this.flips % MOST_LATENT_FLIPS === 0) gpu.array.clearFaults((other) => !isDefect(other));
    gpu.plant(fault);
    if (isDefect(fault)) this.saveDefects();
  }

  /** The fault, moved into the spare if one serves its row: chance hits the cells that hold the data. */
  inCellInUse(fault: Fault): Fault {
    const spare = this.ledger.slots({ slice: 0, ...fault }).indexOf(fault.row);
    return spare < 0 ? fault : { ...fault, spare };
  }

  /** Takes out the faults of one row or one spare, or with no place all of them, and says how many were defects. */
  clearFaults(place: FaultPlace = {}): number {
    const { length } = this.planted;
    this.machine.gpu.array.clearFaults(faultsAt(place, this.device.banks));
    this.saveDefects();
    return length - this.planted.length;
  }

  /** Says how many errors it found. Of the latent flips it finds only the first, so it starts at a random row. */
  patrol(): number {
    return this.machine.patrol(randomInt(this.device.banks * SUBBANKS * ROWS)).length;
  }

  /** Takes the place of any arrivals so far. */
  startArrivals(plan: ArrivalPlan): ArrivalStatus {
    const seed = plan.seed ?? this.lastStart?.seed ?? randomInt(2 ** 31);
    this.lastStart = { seed, count: (this.lastStart?.count ?? 0) + 1 };
    this.starts.save(this.lastStart);
    this.stopArrivals();
    const target = {
      banks: this.device.banks,
      workload: this.workload,
      defects: () => this.planted,
      plant: (fault: Fault) => this.plant(isDefect(fault) ? fault : this.inCellInUse(fault)),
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
    const defects = this.machine.gpu.array.defects();
    this.planted = defects;
    this.silicon.save(defects);
  }

  /** One job at a time. While the driver backs off, the process sleeps as long as the simulated GPU would. */
  private pace(workload: Workload): void {
    const { machine } = this;
    const turn = (): void => {
      if (machine.backOffNs > 0) machine.advance(machine.backOffNs);
      else if (machine.unfinishedJobs === 0) machine.submit(machine.plan(workload));
      machine.runUntilQuiet();
      this.pace(workload);
    };
    this.pacer = setTimeout(turn, machine.backOffNs > 0 ? machine.backOffNs / 1e6 : JOB_EVERY_MS);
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

/** For what only the simulated GPU can do. */
export function simulated(backend: Backend, action: string): Simulation {
  if (backend instanceof Simulation) return backend;
  throw new InputError(`cannot ${action} on a real card (${backend.device.name}): use a daemon with the simulated GPU`);
}
