// The daemon's hold on its state folder: the history, the backlog file behind it, and the files that it publishes.
import { realpathSync, rmSync } from 'node:fs';
import type { Logger } from 'pino';
import { isFull, StorageTrouble } from '../../history/store/connection.js';
import { type Database, explainStorage, openHistory, renewSideFiles } from '../../history/store/database.js';
import { backlogPath, backupFolder, historyPath, sizeOf } from '../../history/store/files.js';
import { markFolder } from '../../history/store/loss.js';
import { versionOf } from '../../history/store/migrations.js';
import { StandIn, schemaOnDisk } from '../../history/store/stand-in.js';
import { rescue } from '../../history/upkeep/backup.js';
import { BacklogFile } from '../../repair/backlog-file.js';
import { replayBacklog } from '../../repair/backlog-replay.js';
import { plural } from '../../text/numbers.js';
import { codeOf, messageOf } from '../../text/refusal.js';
import { watchIdentity } from './file-identity.js';
import { ReservedFile } from './reserved-file.js';

/** The longest that the daemon waits for another writer, once, before its changes go to the backlog. */
const LOCK_PATIENCE_MS = 250;

/** Open it under the daemon's lock. Neither a full disk nor a locked history keeps it from opening. */
export class Storage {
  readonly database: Database;
  private readonly path: string;
  private readonly backlog: BacklogFile;
  private readonly published: ReservedFile[] = [];
  /** Serves until the history can be written. */
  private standIn: StandIn | null = null;
  /** SQLite goes on writing to a file that has lost its name, and reports nothing. */
  private historyInPlace = (): boolean => true;
  private logInPlace = (): boolean => false;
  private indexInPlace = (): boolean => false;
  private historyGone = false;
  private rescued = false;

  constructor(
    private readonly stateDir: string,
    private readonly log: Pick<Logger, 'warn'>,
  ) {
    this.path = historyPath(stateDir);
    this.backlog = new BacklogFile(backlogPath(stateDir));
    const { damaged, path } = this.backlog;
    if (damaged > 0) log.warn(`left out ${plural(damaged, 'torn line')} of ${path}, which may have told of errors`);
    try {
      this.database = this.openFile();
      this.watch();
    } catch (error) {
      if (!(error instanceof StorageTrouble)) throw error;
      this.standIn = new StandIn(this.path);
      this.database = this.standIn.database;
      this.database.pragma(`busy_timeout = ${LOCK_PATIENCE_MS}`);
      this.backlog.obstacle = causeOf(error);
      this.backlog.attach(this.database);
    }
    this.backlog.retry();
  }

  /** Beyond the ledger's own trouble. */
  troubles(): string[] {
    // Commits go on for a while in the space that the log has, so they would tell late.
    const full = isFull(this.stateDir) ? [`the disk that holds ${this.stateDir} is full`] : [];
    return [...full, ...[this.backlog, ...this.published].flatMap(({ trouble }) => trouble ?? [])];
  }

  /** Writes a small file that `close` removes. A failure is among the troubles, and is tried again. */
  publish(path: string, content: string, mode = 0o666): void {
    this.published.push(new ReservedFile(path, content, mode));
  }

  /** Call it once a second, before the ledger catches up. */
  upkeep(): void {
    if (this.standIn) this.retryFile(this.standIn);
    else this.guardFile();
    for (const file of [this.backlog, ...this.published]) file.retry();
  }

  close(): void {
    for (const file of this.published) file.remove();
    this.backlog.close();
    this.database.close();
    // The log of a history that has gone would be applied to the one in its place.
    if (this.rescued && this.logInPlace()) rmSync(`${this.path}-wal`, { force: true });
  }

  private openFile(): Database {
    const database = openHistory(this.path);
    const patience = database.pragma('busy_timeout', { simple: true });
    const hurry = (): unknown => database.open && database.pragma(`busy_timeout = ${LOCK_PATIENCE_MS}`);
    this.backlog.attach(database);
    hurry();
    try {
      // Changes nothing, and shows a full disk before a back end meets it.
      database.pragma(`user_version = ${versionOf(database)}`);
      replayBacklog(database);
    } catch (error) {
      if (!codeOf(error).startsWith('SQLITE_BUSY')) {
        database.close();
        throw explainStorage(error, this.path);
      }
    }
    // The back end opens next, and cannot do without the lock if its device is new. A replay can.
    if (this.backlog.devices().length === 0) database.pragma(`busy_timeout = ${patience}`);
    setImmediate(hurry);
    return database;
  }

  private retryFile(standIn: StandIn): void {
    try {
      standIn.giveWay(LOCK_PATIENCE_MS);
      this.standIn = null;
      this.backlog.obstacle = null;
      this.watch();
    } catch (error) {
      this.backlog.obstacle = causeOf(error);
      // A write to the copy, such as a pruning, must not pass for done.
      this.database.pragma('query_only = ON');
    }
  }

  private watch(): void {
    markFolder(this.stateDir);
    this.historyInPlace = watchIdentity(this.path);
    const real = realpathSync(this.path);
    this.logInPlace = watchIdentity(`${real}-wal`);
    this.indexInPlace = watchIdentity(`${real}-shm`);
  }

  /** Keeps the file itself up to date, for people who copy it alone. With nothing new in the log it writes nothing. */
  private checkpoint(): void {
    try {
      this.database.pragma('wal_checkpoint(PASSIVE)');
    } catch (error) {
      // The log still holds every commit, and the next one reports the trouble.
      if (!codeOf(error).startsWith('SQLITE_')) throw error;
    }
  }

  /** A log with no name dies with us, and another program would begin a second one and tear the history. */
  private mendSideFiles(): void {
    const removed = `the -wal or -shm file of ${this.path} has been removed`;
    try {
      renewSideFiles(this.database, schemaOnDisk(this.database));
      this.watch();
      this.log.warn(`${removed}, and the daemon has made them anew`);
    } catch (error) {
      this.backlog.obstacle = `${removed}, and cannot be made anew: ${messageOf(error)}`;
    }
  }

  /** Once the file has gone, this connection is all that is left of the history, so it is backed up. */
  private guardFile(): void {
    if (this.historyInPlace() && sizeOf(this.path) > 0) {
      this.backlog.obstacle = null;
      this.historyGone = this.rescued = false;
      if (this.logInPlace() && this.indexInPlace()) this.checkpoint();
      else this.mendSideFiles();
    } else if (!this.historyGone) {
      this.historyGone = true;
      const copy = rescue(this.database, backupFolder(this.stateDir));
      const remedy = copy
        ? `\`l3dpf restore ${copy} --keep-newer\` to have it back`
        : '`l3dpf restore BACKUP --keep-newer`';
      this.rescued = copy !== null;
      this.backlog.obstacle = `${this.path} has been removed or replaced: stop the daemon, and ${remedy}`;
    }
  }
}

function causeOf(error: unknown): string {
  return messageOf(error instanceof StorageTrouble ? error.cause : error);
}
