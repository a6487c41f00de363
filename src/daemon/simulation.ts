import type { Device } from '../history/devices.js';
import { Machine, simulatedJournal } from '../machine/machine.js';
import type { Workload } from '../machine/workloads/plan.js';
import type { Ledger } from '../repair/ledger.js';
import { checkFault, type Fault, isDefect } from '../spec/faults.js';
import type { Register } from '../spec/field.js';
import type { Sku } from '../spec/geometry.js';
import type { ResetKind } from '../spec/gt-registers.js';
import { grouped } from '../text/numbers.js';
import { InputError } from '../text/refusal.js';
import type { Backend, BackendHost, ResetOutcome } from './backend.js';
import { siliconFile } from './state/silicon.js';
import type { StateFile } from './state/state-file.js';

interface SimulationSettings {
  readonly sku: Sku;
  readonly workload: Workload | 'none';
}

const MOST_DEFECTS = 10_000;
const JOB_EVERY_MS = 500;

/** The simulated back end: a machine whose defects outlive the process, and whose work is paced by the wall clock. */
export class Simulation implements Backend {
  readonly device: Device;
  readonly machine: Machine;
  private readonly silicon: StateFile<Fault[]>;
  private pacer: NodeJS.Timeout | undefined;

  constructor({ database, stateDir, onRecovery }: BackendHost, { sku, workload }: SimulationSettings) {
    this.silicon = siliconFile(stateDir, sku);
    const defects = this.silicon.load();
    const journal = simulatedJournal(database, sku);
    this.device = journal.device;
    this.machine = new Machine({
      sku,
      defects,
      onRecovery,
      journal,
      seed: Date.now() % 2 ** 31,
      calendar: Date.now,
      stopwatch: () => performance.now(),
    });
    if (workload !== 'none') this.pace(workload);
  }

  get ledger(): Ledger {
    return this.machine.ledger;
  }

  troubles(): string[] {
    return this.silicon.trouble ? [this.silicon.trouble] : [];
  }

  retry(): void {
    this.silicon.retry();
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
    this.silicon.retry();
  }

  defects(): Fault[] {
    return this.machine.gpu.array.defects();
  }

  /** A defect is stored before anything can find it, so no event tells of one that a crash has lost. */
  plant(fault: Fault): void {
    checkFault(fault, this.device.banks);
    const lasting = isDefect(fault);
    if (lasting && this.defects().length >= MOST_DEFECTS) {
      throw new InputError(`the silicon has its limit of ${grouped(MOST_DEFECTS)} defects: use \`l3dpf faults clear\``);
    }
    this.machine.gpu.plant(fault);
    if (lasting) this.silicon.save(this.defects());
  }

  /** Takes out every fault, and says how many were defects. */
  clearFaults(): number {
    const { length } = this.defects();
    this.machine.gpu.array.clearFaults(() => true);
    this.silicon.save([]);
    return length;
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

/** For what only the simulated GPU can do. */
export function simulated(backend: Backend, action: string): Simulation {
  if (backend instanceof Simulation) return backend;
  throw new InputError(`cannot ${action} on a real card (${backend.device.name}): use a daemon with the simulated GPU`);
}
