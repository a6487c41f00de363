// How a command other than the daemon writes to the history.
import { BacklogFile } from '../../history/store/backlog-file.js';
import { type Database, explainStorage } from '../../history/store/database.js';
import { ConnectionDisk } from '../../history/store/disk.js';
import { backlogPath, giveToFolderOwner, historyPath, sizeOf, startsWithText } from '../../history/store/files.js';
import { markFolder } from '../../history/store/loss.js';
import { replayBacklog } from '../../repair/ledger.js';
import { readDaemonAddress } from './address.js';
import { FolderTaken, type Lock, lockStateFolder } from './lock.js';

type Open = (path: string) => Database;

/** Runs `use` on a history that no restore can replace meanwhile, and that holds all that a dead daemon had counted. */
export async function writeHistory<Result>(
  stateDir: string,
  open: Open,
  use: (database: Database) => Result | Promise<Result>,
): Promise<Result> {
  const path = historyPath(stateDir);
  const lock = shareFolder(stateDir);
  let database: Database | undefined;
  try {
    const known = sizeOf(path) > 0;
    database = open(path);
    if (!known) giveToFolderOwner(path);
    markFolder(stateDir);
    replayUnlessServed(stateDir, database);
    return await use(database);
  } catch (error) {
    throw explainStorage(error, path);
  } finally {
    database?.close();
    lock?.release();
  }
}

/** A running daemon keeps a restore away by itself, so its refusal is no reason to stop. One of format 2 shares nothing. */
function shareFolder(stateDir: string): Lock | null {
  try {
    return lockStateFolder(stateDir, 'writer');
  } catch (error) {
    if (error instanceof FolderTaken && readDaemonAddress(stateDir)) return null;
    throw error;
  }
}

/** Otherwise forgotten errors would come back with the next daemon, and an import would not know its own. */
function replayUnlessServed(stateDir: string, database: Database): void {
  const path = backlogPath(stateDir);
  if (!startsWithText(path)) return;
  let lock: Lock | undefined;
  try {
    lock = lockStateFolder(stateDir);
    const trouble = replayBacklog(new ConnectionDisk(database, new BacklogFile(path)));
    if (trouble) throw new Error(`cannot store the errors that wait in ${path} (${trouble}): try again later`);
  } catch (error) {
    if (!(error instanceof FolderTaken)) throw error;
  } finally {
    lock?.release();
  }
}
