import { randomInt } from 'node:crypto';
import { type Device, type DeviceDescription, listDevices, simulatedDevice } from '../history/devices.js';
import { IMPORTED_DEVICE } from '../history/store/cards.js';
import { Store } from '../history/store/store.js';
import { Machine } from '../machine/machine.js';
import type { Workload } from '../machine/workloads/plan.js';
import type { Ledger } from '../repair/ledger.js';
import { retiring, topTwo } from '../repair/policy.js';
import type { Register } from '../spec/field.js';
import { BANKS, ROWS, SKUS, type Sku, SUBBANKS } from '../spec/geometry.js';
import type { ResetKind } from '../spec/gt-registers.js';
import { InputError } from '../text/refusal.js';
import type { ArrivalPlan } from './arrivals.js';
import type { Backend, BackendHost, ResetOutcome } from './backend.js';
import { Silicon, type SiliconStatus } from './silicon.js';
import { arrivalsFile, siliconFile } from './state/silicon.js';

interface SimulationSettings {
  readonly device?: string;
  readonly sku?: Sku;
  readonly workload: Workload | 'none';
  readonly retireSpares?: boolean;
  readonly arrivals?: ArrivalPlan;
}

const JOB_EVERY_MS = 500;
/**
 * An idle GPU keeps nothing in its L3, so the flips that arrive between two jobs only stand in for those that would hit
 * a running one. If thousands waited, each job would find the one that it reads first, always in the same few rows.
 */
const FLIPS_PER_JOB = 4;

/** The simulated back end: a machine whose defects outlive the process, and whose work is paced by the wall clock. */
export class Simulation implements Backend {
  readonly device: Device;
  readonly machine: Machine;
  readonly silicon: Silicon;
  private pacer: NodeJS.Timeout | undefined;

  constructor({ disk, stateDir, onRecovery, onMove }: BackendHost, settings: SimulationSettings) {
    const { workload, retireSpares, arrivals } = settings;
    const { sku, device } = chooseDevice(listDevices(disk.database), settings);
    const files = { defects: siliconFile(stateDir, device), starts: arrivalsFile(stateDir, device) };
    const defects = files.defects.load();
    const store = new Store(disk, device);
    this.device = store.device;
    this.machine = new Machine({
      sku,
      defects,
      policy: retireSpares ? retiring : topTwo,
      onRecovery,
      onMove,
      store,
      seed: Date.now() % 2 ** 31,
      calendar: Date.now,
      stopwatch: () => performance.now(),
    });
    this.silicon = new Silicon(this.machine, workload, files);
    if (arrivals) this.silicon.startArrivals(arrivals);
    if (workload !== 'none') this.pace(workload);
  }

  get ledger(): Ledger {
    return this.machine.ledger;
  }

  troubles(): string[] {
    return this.silicon.troubles();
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
    this.silicon.stopArrivals();
    this.retry();
  }

  status(): SiliconStatus {
    return this.silicon.status();
  }

  /** Says how many errors it found. Of the latent flips it finds only the first, so it starts at a random row. */
  patrol(): number {
    return this.machine.patrol(randomInt(this.device.banks * SUBBANKS * ROWS)).length;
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
    this.silicon.admitFlips(machine.backOffNs > 0 ? 0 : FLIPS_PER_JOB);
    this.pacer = setTimeout(turn, machine.backOffNs > 0 ? machine.backOffNs / 1e6 : JOB_EVERY_MS);
  }
}

/** A name that the history knows keeps its SKU. */
function chooseDevice(
  known: readonly Device[],
  { device: name, sku: asked }: SimulationSettings,
): { sku: Sku; device: DeviceDescription } {
  const found = [...known, ...SKUS.map(simulatedDevice)].find((device) => device.name === name);
  if (name === IMPORTED_DEVICE || found?.backend === 'i915') {
    throw new InputError(`${name} holds the errors of a real card: give the simulated device another name`);
  }
  const sku = SKUS.find((each) => BANKS[each] === found?.banks) ?? asked ?? 'gt2';
  if (sku !== (asked ?? sku)) throw new InputError(`${name} is a ${sku}, and not a ${asked}: use another name`);
  return { sku, device: { ...simulatedDevice(sku), ...(name && { name }) } };
}

/** For what only the simulated GPU can do. */
export function simulated(backend: Backend, action: string): Simulation {
  if (backend instanceof Simulation) return backend;
  throw new InputError(`cannot ${action} on a real card (${backend.device.name}): use a daemon with the simulated GPU`);
}
