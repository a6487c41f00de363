// Where a running daemon says that it can be found.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { codeOf } from '../../text/refusal.js';

export interface DaemonAddress {
  readonly pid: number;
  readonly url: string;
  readonly token: string;
}

export function daemonFilePath(stateDir: string): string {
  return join(stateDir, 'daemon.json');
}

/** Null when no live daemon has left one. Throws when the file is there and is not ours to read. */
export function readDaemonAddress(stateDir: string): DaemonAddress | null {
  try {
    const { pid, url, token }: DaemonAddress = JSON.parse(readFileSync(daemonFilePath(stateDir), 'utf8'));
    const sound = /^http:\/\/127\.0\.0\.1:\d+$/.test(url) && /^[\w-]+$/.test(token);
    return sound && isAlive(pid) ? { pid, url, token } : null;
  } catch (error) {
    if (codeOf(error) !== 'EACCES') return null;
    throw new Error(`cannot read ${daemonFilePath(stateDir)}: run this as the daemon's user`);
  }
}

/** The fragment never leaves the browser, so the token reaches no log on the way. */
export function signInLink({ url, token }: DaemonAddress): string {
  return `${url}/#token=${token}`;
}

function isAlive(pid: number): boolean {
  try {
    return pid > 0 && process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === 'EPERM';
  }
}
