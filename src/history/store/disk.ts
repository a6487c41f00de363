// All that a store needs of the disk. The daemon's is in folder-disk.ts.
import type { BacklogFile } from './backlog-file.js';
import type { Database } from './connection.js';

export interface Disk {
  /** It can be read even while nothing can be written. */
  readonly database: Database;
  /** Without one, changes wait in memory alone. */
  readonly backlog: BacklogFile | null;
  /** Whether the history has gone for good with no copy, so that the counts in memory are all that is left of it. */
  readonly isLost?: boolean;
  /** Gives why no write may be tried now, or null. */
  check(): string | null;
  /** Makes the writes durable together, or throws and makes none. */
  commit(writes: () => void): void;
  /** Called once a second, to checkpoint and to mend what can be mended. */
  maintain(): void;
}

/** A connection that its opener looks after: a command's, or one to a history in memory. */
export class ConnectionDisk implements Disk {
  constructor(
    readonly database: Database,
    readonly backlog: BacklogFile | null = null,
  ) {}

  check(): null {
    return null;
  }

  commit(writes: () => void): void {
    this.database.commit(writes);
  }

  maintain(): void {}
}

/** A disk on which a commit fails after its last write, whenever `fails` says so. */
export class FailingDisk extends ConnectionDisk {
  fails = (): boolean => false;

  override commit(writes: () => void): void {
    super.commit(() => {
      writes();
      if (this.fails()) throw Object.assign(new Error('disk I/O error'), { code: 'SQLITE_IOERR' });
    });
  }
}
