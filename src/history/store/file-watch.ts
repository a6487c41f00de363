// SQLite goes on writing to a file that has been moved, cut or copied over, and reports nothing. This notices.
import { realpathSync, type Stats, statSync } from 'node:fs';
import { Connection, checkpoint, closing, type Database, isSound, sqliteFailure } from './connection.js';
import { statIfPresent } from './files.js';
import { isLogForeign } from './side-files.js';

/** `moved`: its name is gone, or is another file's. `overwritten`: its bytes were changed behind SQLite's back. */
export type FileChange = 'moved' | 'overwritten';

/** A history up to this size is kept whole in SQLite's cache, so that it can be rescued whatever befalls the file. */
const MAX_CACHED_BYTES = 8 * 2 ** 20;

/** It differs between a history and an older copy, a backup or another history. */
const FINGERPRINT = `
  SELECT (SELECT schema_version FROM pragma_schema_version) || json_group_array(backlog_run || backlog_sequence)
  FROM devices`;

export class FileWatch {
  readonly logPath: string;
  private readonly sideFiles: readonly (readonly [path: string, inode: number | undefined])[];
  private seen: Stats;
  /** As of the last whole checkpoint. Only VACUUM makes the file smaller, and that changes this number. */
  private schemaVersion: number;
  private cachedVersion: number | undefined;
  private lastFingerprint: unknown;

  constructor(private readonly database: Database) {
    const real = realpathSync(database.path);
    this.logPath = `${real}-wal`;
    this.sideFiles = [this.logPath, `${real}-shm`].map((path) => [path, statIfPresent(path)?.ino]);
    this.seen = statSync(real);
    this.schemaVersion = database.numberOf('schema_version');
    this.checkpoint();
  }

  /** It costs one `stat` unless the file has changed. */
  check(): FileChange | null {
    const { seen } = this;
    const now = this.stat();
    if (now?.ino !== seen.ino) return 'moved';
    if (now.size === seen.size && now.mtimeMs === seen.mtimeMs) return null;
    try {
      if (this.isCut(now.size) || this.isHollow(now) || (this.hasSideFiles() && !this.readsAsOurs()))
        return 'overwritten';
      this.seen = now;
    } catch (error) {
      if (sqliteFailure(error) === 'corrupt') return 'overwritten';
    }
    return null;
  }

  hasSideFiles(): boolean {
    return this.sideFiles.every(([path, inode]) => statIfPresent(path)?.ino === inode);
  }

  /** Keeps the file itself up to date, for people who copy it alone. With nothing new in the log it writes nothing. */
  checkpoint(): void {
    const { database } = this;
    this.unlessFailing(() => {
      const schemaVersion = database.numberOf('schema_version');
      if (checkpoint(database, 'PASSIVE')) this.schemaVersion = schemaVersion;
      const now = this.stat();
      const whole = now && now.size >= Math.min(this.seen.size, this.bytes()) && !gainedHoles(this.seen, now);
      if (whole && now.ino === this.seen.ino) this.seen = now;
      // Another connection's commit empties the cache.
      const version = database.numberOf('data_version');
      if (version !== this.cachedVersion && this.bytes() <= MAX_CACHED_BYTES) database.serialize();
      this.cachedVersion = version;
    });
  }

  /** Moves the last commits into a file that has lost its name, and notes how to recognise it. */
  emptyLog(): void {
    this.unlessFailing(() => {
      this.lastFingerprint = fingerprintOf(this.database);
      checkpoint(this.database, 'TRUNCATE');
    });
  }

  /** A new file may get the inode of a removed one, so its contents are looked at too. */
  isBack(): boolean {
    const now = this.stat();
    if (now?.ino !== this.seen.ino || now.size === 0) return false;
    return this.unlessFailing(() => this.fingerprintOfFile() === this.lastFingerprint) ?? false;
  }

  private isCut(size: number): boolean {
    if (size >= this.seen.size) return false;
    return size === 0 || (size < this.bytes() && this.database.numberOf('schema_version') === this.schemaVersion);
  }

  /** A checkpoint grows a file back that was cut just before it, and leaves holes. A file system may compress, too. */
  private isHollow(now: Stats): boolean {
    return gainedHoles(this.seen, now) && !closing(new Connection(this.database.path, { readonly: true }), isSound);
  }

  /** Another program may commit between the readings, so ours is taken both before and after. */
  private readsAsOurs(): boolean {
    const before = fingerprintOf(this.database);
    const found = this.fingerprintOfFile();
    if (found !== before && found !== fingerprintOf(this.database)) return false;
    // Commits in our log would hide the file's own fingerprint.
    return !isLogForeign(this.database.path, false);
  }

  private fingerprintOfFile(): unknown {
    return closing(new Connection(this.database.path, { readonly: true }), fingerprintOf);
  }

  private bytes(): number {
    return this.database.numberOf('page_count') * this.database.numberOf('page_size');
  }

  private stat(): Stats | undefined {
    try {
      return statSync(this.database.path);
    } catch {
      return undefined;
    }
  }

  /** The log still holds every commit, and the next one reports the trouble. */
  private unlessFailing<Result>(work: () => Result): Result | undefined {
    try {
      return work();
    } catch (error) {
      if (!sqliteFailure(error)) throw error;
      return undefined;
    }
  }
}

function fingerprintOf(database: Database): unknown {
  return database.prepare(FINGERPRINT).pluck().get();
}

function gainedHoles(before: Stats, after: Stats): boolean {
  const hasHoles = ({ blocks, size }: Stats): boolean => 512 * blocks < size;
  return hasHoles(after) && !hasHoles(before);
}
