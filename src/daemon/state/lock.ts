// Who may use a state folder. The locks are the operating system's, taken through SQLite, so they die with their holder.
// They are its three levels: writers share, one daemon reserves beside them, and a restore excludes them all.
import { accessSync, constants, existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { connect, type Database, sqliteFailure } from '../../history/store/connection.js';
import { giveToFolderOwner } from '../../history/store/files.js';
import { InputError, messageOf } from '../../text/refusal.js';
import { daemonFilePath, readDaemonAddress } from './address.js';

const LOCK_TIMEOUT_MS = 200;

// SQLite opens a file that it may not write read-only, and then grants any BEGIN with no lock. Only a write tells.
const STATEMENTS = {
  writer: 'BEGIN; SELECT 1 FROM sqlite_schema',
  daemon: 'BEGIN IMMEDIATE; PRAGMA user_version = 1',
  alone: 'BEGIN EXCLUSIVE; PRAGMA user_version = 1',
};

export interface Lock {
  release(): void;
}

export class FolderTaken extends Error {}

/** Makes the folder if need be. Throws, naming the holder, if it is taken. */
export function lockStateFolder(stateDir: string, role: keyof typeof STATEMENTS = 'daemon'): Lock {
  const path = join(stateDir, 'daemon.lock');
  const take = (file: Database): unknown => file.exec(`PRAGMA journal_mode = MEMORY; ${STATEMENTS[role]}`);
  const known = existsSync(path);
  // A new file would be a second lock, beside the one that a running daemon holds on the removed file.
  if (!known && existsSync(daemonFilePath(stateDir))) refuseBesideDaemon(stateDir);
  try {
    mkdirSync(stateDir, { recursive: true });
    accessSync(stateDir, constants.W_OK);
    const file = connect(path, { timeout: LOCK_TIMEOUT_MS }, take);
    if (!known) giveToFolderOwner(path);
    return { release: () => void file.close() };
  } catch (error) {
    const busy = sqliteFailure(error) === 'locked';
    const foreign = known && sqliteFailure(error) === 'denied';
    if (busy || foreign) refuseBesideDaemon(stateDir);
    if (busy) throw new FolderTaken(`another l3dpf already has ${stateDir}: let it finish, or stop it`);
    if (foreign) throw new InputError(`${path} belongs to another user: run this as that user, or chown the file`);
    throw new InputError(`cannot write in ${stateDir} (${messageOf(error)}): name another --state-dir`);
  }
}

function refuseBesideDaemon(stateDir: string): void {
  const daemon = describeDaemon(stateDir);
  if (daemon) throw new FolderTaken(`${daemon} already has ${stateDir}: stop it, or name another --state-dir`);
}

/** Null when no live daemon has left its address. */
function describeDaemon(stateDir: string): string | null {
  try {
    const address = readDaemonAddress(stateDir);
    return address && `the daemon with pid ${address.pid}, at ${address.url},`;
  } catch {
    return "another user's daemon";
  }
}
