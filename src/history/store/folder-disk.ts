// The daemon's disk: the history in a state folder, which may be full, and which people may change under it.
import { mkdirSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { moveIntoPlace, partialPath } from '../../formats/whole-file.js';
import { messageOf } from '../../text/refusal.js';
import { rotatedName } from '../upkeep/backup-folders.js';
import { BacklogFile } from './backlog-file.js';
import { Connection, checkpoint, closing, type Database, isSound, StorageTrouble } from './connection.js';
import { copyHistory, formatOf, openHistory, readHistory } from './database.js';
import type { Disk } from './disk.js';
import { type FileChange, FileWatch } from './file-watch.js';
import { backlogPath, backupFolder, historyPath, removeDatabase, statIfPresent } from './files.js';
import { lastCommitWarnings } from './log.js';
import { markFolder } from './loss.js';

/** The longest that the daemon waits for another writer, once, before its changes go to the backlog file. */
const LOCK_TIMEOUT_MS = 250;

/** Before a commit the file is looked at, but in a storm only this often. */
const CHECK_EVERY_MS = 10;

/** Open it under the daemon's lock. Neither a full disk nor a locked history keeps it from opening. */
export class FolderDisk implements Disk {
  database!: Database;
  readonly backlog: BacklogFile;
  isLost = false;
  private readonly path: string;
  private trouble: string | null = null;
  /** Null until the file has been opened for writing. */
  private watch: FileWatch | null = null;
  private change: FileChange | null = null;
  private checkedAt = 0;

  constructor(
    private readonly stateDir: string,
    private readonly warn: (text: string) => void,
  ) {
    this.path = historyPath(stateDir);
    this.backlog = new BacklogFile(backlogPath(stateDir), warn);
    for (const warning of lastCommitWarnings(this.path)) warn(warning);
    try {
      this.openToWrite();
    } catch (error) {
      if (!(error instanceof StorageTrouble)) throw error;
      this.openToRead(error);
    }
    this.backlog.retry();
  }

  check(minIntervalMs = CHECK_EVERY_MS): string | null {
    if (performance.now() - this.checkedAt < minIntervalMs) return this.trouble;
    this.checkedAt = performance.now();
    const change = this.change ? null : this.watch?.check();
    if (change) this.abandon(change);
    return this.trouble;
  }

  commit(writes: () => void): void {
    this.database.commit(writes);
  }

  maintain(): void {
    this.check(0);
    const { watch } = this;
    if (!watch || (this.change === 'moved' && watch.isBack())) this.reopen();
    else if (this.change) return;
    else if (watch.hasSideFiles()) watch.checkpoint();
    else this.renewSideFiles();
  }

  private openToWrite(timeout?: number): void {
    const database = openHistory(this.path, { timeout, thorough: true });
    database.pragma(`busy_timeout = ${LOCK_TIMEOUT_MS}`);
    markFolder(this.stateDir);
    this.database?.close();
    this.database = database;
    this.watch = new FileWatch(database);
    this.trouble = this.change = null;
    this.isLost = false;
  }

  /** Reading needs no space on the disk. */
  private openToRead(cause: unknown): void {
    this.trouble = messageOf(cause instanceof StorageTrouble ? cause.cause : cause);
    if (!this.database?.open) this.database = formatOf(this.path) > 0 ? readHistory(this.path) : copyHistory(this.path);
    // A write to a copy, such as a pruning, must not pass for done.
    this.database.pragma('query_only = ON');
  }

  private reopen(): void {
    // A reader that takes no locks would drop the writer's when it closed.
    if (this.database.unlocked) this.database.close();
    try {
      this.openToWrite(LOCK_TIMEOUT_MS);
    } catch (error) {
      try {
        this.openToRead(error);
      } catch {
        // Queries fail meanwhile, and the trouble says why.
      }
    }
  }

  /** A log with no name dies with us, and another program would begin a second one and tear the history. */
  private renewSideFiles(): void {
    const removed = `the -wal or -shm file of ${this.path} has been removed`;
    try {
      // First, because leaving the mode drops the log even if its commits could not be moved.
      if (!checkpoint(this.database, 'TRUNCATE')) throw new Error('database is locked');
      this.database.pragma('journal_mode = DELETE');
      this.openToWrite(LOCK_TIMEOUT_MS);
      this.warn(`${removed}, and the daemon has made them anew`);
    } catch (error) {
      this.trouble = `${removed}, and cannot be made anew: ${messageOf(error)}`;
    }
  }

  /** The connection may be all that is left of the history, so it is backed up, and that copy answers queries. */
  private abandon(change: FileChange): void {
    const watch = this.watch as FileWatch;
    this.change = change;
    // A file that was moved may be put back, and must then be whole without its log.
    if (change === 'moved') watch.emptyLog();
    const copy = this.rescue();
    this.isLost = copy === null;
    if (copy) {
      // Closing would write the log into whatever the file holds now.
      if (change === 'overwritten' && watch.hasSideFiles()) truncateSync(watch.logPath);
      this.database.close();
      this.database = copy;
    }
    this.database.pragma('query_only = ON');
    const what = change === 'moved' ? 'removed or replaced' : 'cut short or overwritten';
    const remedy = copy ? `\`l3dpf restore ${copy.name} --keep-newer\` to get it back` : '`l3dpf salvage`';
    this.trouble = `${this.path} has been ${what}: stop the daemon, and run ${remedy}`;
  }

  /** Opens a new backup, or gives null if no sound one can be made. */
  private rescue(): Database | null {
    const folder = backupFolder(this.stateDir);
    const path = join(folder, rotatedName());
    const partial = partialPath(path);
    try {
      if (!statIfPresent(folder)) mkdirSync(folder);
      this.database.prepare('VACUUM INTO ?').run(partial);
      if (!closing(new Connection(partial, { readonly: true }), isSound)) return null;
      moveIntoPlace(partial, path);
      return new Connection(path, { readonly: true, path: this.path });
    } catch {
      return null;
    } finally {
      if (statIfPresent(partial)) removeDatabase(partial);
    }
  }
}
