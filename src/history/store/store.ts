// Gets one device's changes to the disk. Every change of state is in this file.
//
//   direct ──── any failure to commit ────▶ spooling ──── a retry commits the batch ────▶ drained
//     ▲                                                                                     │
//     └────────────────────────────── the backlog file is cleared ──────────────────────────┘
import { messageOf } from '../../text/refusal.js';
import { type Device, type DeviceDescription, listDevices, useDevice } from '../devices.js';
import { Batch } from './batch.js';
import type { Change } from './change.js';
import { type Database, sqliteFailure } from './connection.js';
import type { Disk } from './disk.js';
import { DeviceTables, type StoredState } from './tables.js';

/** While `spooling`, changes go to the backlog file. When `drained`, the history has them, and so does that file. */
type StoreState = 'direct' | 'spooling' | 'drained';

export class Store {
  state: StoreState = 'direct';
  /** Why the history cannot be written. It is null while the store spools for its own upkeep. */
  trouble: string | null = null;
  /** What the next commit will write. */
  batch = new Batch();
  /** A device that is new to the history has the id 0 until the history can be written. */
  readonly device: Device;
  private prepared: DeviceTables | undefined;
  private registeredIn: Database | undefined;
  private inUpkeep = false;

  /** `register` finds the device in the history, or adds it. */
  constructor(
    readonly disk: Disk,
    description: DeviceDescription,
    private readonly register: (database: Database, description: DeviceDescription) => Device = useDevice,
  ) {
    this.device = { ...description, id: 0 };
    if (this.attempt(() => {})) return;
    const known = listDevices(disk.database).find(({ name }) => name === description.name);
    Object.assign(this.device, { id: known?.id ?? 0 });
  }

  /** For queries. Do not keep it: it is another connection after the file has gone or come back. */
  get database(): Database {
    return this.disk.database;
  }

  get tables(): DeviceTables {
    if (this.prepared?.database !== this.database) this.prepared = new DeviceTables(this.database, this.device);
    return this.prepared;
  }

  /** The errors that wait for the history. */
  get pending(): number {
    return this.batch.errors;
  }

  /** Those of them that are in memory alone, and so would be lost with this process. */
  get unsaved(): number {
    return this.disk.backlog?.unsavedErrors ?? this.pending;
  }

  /** For a driver's start: what the history holds, and the changes that wait in the backlog file beyond that. */
  load(): { stored: StoredState; waiting: Change[] } {
    const stored = this.tables.load();
    const waiting = this.disk.backlog?.resume(this.device, stored.backlog) ?? [];
    this.batch = new Batch();
    if (waiting.length === 0) this.disk.backlog?.clear(this.device);
    return { stored, waiting };
  }

  /** Makes a change durable, once its writes are in the batch. Says whether it reached the history. */
  record(change: Change): boolean {
    const { backlog } = this.disk;
    backlog?.advance();
    if (this.flush()) return true;
    backlog?.append(this.device, change);
    return false;
  }

  /** Commits the batch. While the store is spooling no recovery waits for the history: only `retry` tries it. */
  flush(): boolean {
    return this.state !== 'spooling' && this.commitBatch();
  }

  /** Call it once a second. Says whether the history is up to date. */
  retry(): boolean {
    if (!this.inUpkeep) this.disk.maintain();
    const current = this.state === 'spooling' ? this.commitBatch() : this.attempt(() => this.clearBacklog());
    this.disk.backlog?.retry();
    return current;
  }

  /** Commits writes that are not worth a line in the backlog file. Says whether it could. */
  write(writes: (tables: DeviceTables) => void): boolean {
    return this.state !== 'spooling' && this.attempt(() => this.disk.commit(() => writes(this.tables)));
  }

  /** Undefined if the history cannot be read. */
  read<Result>(query: (tables: DeviceTables) => Result): Result | undefined {
    try {
      return query(this.tables);
    } catch (error) {
      if (!sqliteFailure(error)) throw error;
      this.spool(this.trouble ?? messageOf(error));
      return undefined;
    }
  }

  /** Spools while our own `work` holds the write lock, which is no trouble. */
  async duringUpkeep<Result>(work: () => Promise<Result>): Promise<Result> {
    this.inUpkeep = true;
    try {
      return await work();
    } finally {
      this.inUpkeep = false;
    }
  }

  private commitBatch(): boolean {
    const { disk } = this;
    if (!this.attempt(() => disk.commit(() => this.batch.write(this.tables, disk.backlog?.position)))) return false;
    this.batch = new Batch();
    this.trouble = null;
    this.clearBacklog();
    return true;
  }

  private clearBacklog(): void {
    this.state = this.disk.backlog?.clear(this.device) === false ? 'drained' : 'direct';
  }

  private attempt(write: () => void): boolean {
    const trouble = this.inUpkeep ? this.trouble : this.disk.check();
    if (trouble !== null || this.inUpkeep) return this.spool(trouble);
    try {
      if (this.registeredIn !== this.database) Object.assign(this.device, this.register(this.database, this.device));
      this.registeredIn = this.database;
      write();
      return true;
    } catch (error) {
      if (!sqliteFailure(error)) throw error;
      return this.spool(messageOf(error));
    }
  }

  private spool(trouble: string | null): false {
    this.state = 'spooling';
    this.trouble = trouble;
    return false;
  }
}
