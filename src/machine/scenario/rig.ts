// A machine on a test bench: what scenarios and the library can do to it, and what they can see of it.
import { timedPath } from '../../gpu/timed/timed-path.js';
import type { Device } from '../../history/devices.js';
import type { Event } from '../../history/event.js';
import { lastEventId, listEvents } from '../../history/queries/events.js';
import { listRows, type RowCount } from '../../history/queries/rows.js';
import { readStatus, type Status } from '../../history/queries/status.js';
import { type Database, IN_MEMORY, openHistory } from '../../history/store/database.js';
import type { Fault } from '../../spec/faults.js';
import type { Register } from '../../spec/field.js';
import type { RowAddress, Sku } from '../../spec/geometry.js';
import { type MachineOptions, simulatedStore } from '../machine.js';
import { type Access, performAccess } from './access.js';
import { CrashableMachine } from './crashable-machine.js';

export interface RigOptions extends Pick<MachineOptions, 'seed' | 'programBy' | 'calendar' | 'onRecovery'> {
  readonly sku: Sku;
  readonly timed: boolean;
  /** A history that outlives the rig. Without one it is kept in memory. */
  readonly history?: Database;
  readonly onCrash?: () => void;
}

export class Rig {
  readonly machine: CrashableMachine;
  /** What the last access got back. */
  value: number | null = null;
  private readonly database: Database;
  private readonly device: Device;

  constructor(private readonly options: RigOptions) {
    this.database = options.history ?? openHistory(IN_MEMORY);
    const store = simulatedStore(this.database, options.sku);
    this.device = store.device;
    this.machine = new CrashableMachine({ ...options, store, requestPath: options.timed ? timedPath : undefined });
  }

  /** Says whether the driver recorded an error during the action. A driver that dies tells nobody but the history. */
  detects(action: () => void): boolean {
    const before = lastEventId(this.database);
    action();
    return lastEventId(this.database) !== before;
  }

  inject({ latent, ...fault }: Fault & { readonly latent: boolean }): void {
    if (latent) this.machine.gpu.plant(fault);
    else this.machine.inject(fault);
  }

  /** Looks without a bus access: no time passes, and clock gating does not matter. */
  read(register: Register): number {
    return this.machine.gpu.registers.get(register);
  }

  /** A bus access behind the driver's back. */
  write(register: Register, value: number): void {
    this.machine.gpu.write(register.offset, value);
    this.machine.advance(0);
  }

  /** An access beside any running work, and the recovery from an error that it finds. */
  access(access: Access): number | null {
    this.value = performAccess(this.machine.gpu.port, access);
    this.machine.advance(0);
    return this.value;
  }

  /** Newest first. */
  events(limit?: number): Event[] {
    return listEvents(this.database, this.device, {}, limit);
  }

  rows(place?: RowAddress): RowCount[] {
    return listRows(this.database, this.device, place);
  }

  status(): Status {
    return readStatus(this.database, this.device);
  }

  close(): void {
    if (!this.options.history) this.database.close();
  }
}
