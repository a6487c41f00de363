// One daemon per state folder. The lock is the operating system's, taken through SQLite, so it dies with its holder.
import { accessSync, constants, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { Connection, type Database } from '../../history/database.js';
import { codeOf, InputError, messageOf } from '../../text/refusal.js';
import { readDaemonAddress } from './address.js';

const PATIENCE_MS = 200;

interface Lock {
  release(): void;
}

/** Makes the folder if need be. Throws, naming the holder, if it is taken. */
export function lockStateFolder(stateDir: string): Lock {
  let file: Database | undefined;
  try {
    mkdirSync(stateDir, { recursive: true });
    accessSync(stateDir, constants.W_OK);
    file = new Connection(join(stateDir, 'daemon.lock'), { timeout: PATIENCE_MS });
    file.exec('PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE');
    return { release: file.close.bind(file) };
  } catch (error) {
    file?.close();
    if (codeOf(error).startsWith('SQLITE_BUSY')) {
      throw new Error(`${holderOf(stateDir)} already has ${stateDir}: stop it, or name another --state-dir`);
    }
    throw new InputError(`cannot write in ${stateDir} (${messageOf(error)}): name another --state-dir`);
  }
}

function holderOf(stateDir: string): string {
  const address = readDaemonAddress(stateDir);
  return address ? `the daemon with pid ${address.pid}, at ${address.url},` : 'another l3dpf';
}
