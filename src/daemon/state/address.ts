// Where a running daemon says that it can be found.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { codeOf } from '../../text/refusal.js';
import type { Storage } from './storage.js';

/** Enough for the routes that need no token. */
export interface OpenAddress {
  readonly pid: number;
  readonly url: string;
}

export interface DaemonAddress extends OpenAddress {
  readonly token: string;
}

/** There may be a daemon, and its token is not ours to read. */
export class ForbiddenError extends Error {
  constructor(
    stateDir: string,
    /** Null if we may not read that either. */
    readonly address: OpenAddress | null,
  ) {
    super(`cannot read ${daemonFilePath(stateDir)}: run this as the daemon's user`);
  }
}

export function daemonFilePath(stateDir: string): string {
  return join(stateDir, 'daemon.json');
}

function monitorFilePath(stateDir: string): string {
  return join(stateDir, 'monitor.json');
}

export function publishAddress(storage: Storage, stateDir: string, { pid, url, token }: DaemonAddress): void {
  storage.publish(monitorFilePath(stateDir), `${JSON.stringify({ pid, url })}\n`);
  storage.publish(daemonFilePath(stateDir), `${JSON.stringify({ pid, url, token })}\n`, 0o600);
}

/** Null when no live daemon has left one. Throws when the file is there and is not ours to read. */
export function readDaemonAddress(stateDir: string): DaemonAddress | null {
  const address = readAddress(daemonFilePath(stateDir));
  if (address !== 'forbidden')
    return address && isAlive(address.pid) && /^[\w-]+$/.test(address.token) ? address : null;
  const open = readAddress(monitorFilePath(stateDir));
  if (open === null || open === 'forbidden') throw new ForbiddenError(stateDir, null);
  if (isAlive(open.pid)) throw new ForbiddenError(stateDir, open);
  return null;
}

/** Whether a live daemon is known to have left its address. */
export function isServed(stateDir: string): boolean {
  try {
    return readDaemonAddress(stateDir) !== null;
  } catch (error) {
    return error instanceof ForbiddenError && error.address !== null;
  }
}

/** The pid of a daemon that never withdrew its address. Only the holder of the folder's lock can tell. */
export function leftoverPid(stateDir: string): number | null {
  const address = readAddress(daemonFilePath(stateDir));
  return address && address !== 'forbidden' ? address.pid : null;
}

/** The fragment never leaves the browser, so the token reaches no log on the way. */
export function signInLink({ url, token }: DaemonAddress): string {
  return `${url}/#token=${token}`;
}

function readAddress(path: string): DaemonAddress | 'forbidden' | null {
  try {
    const { pid, url, token = '' }: DaemonAddress = JSON.parse(readFileSync(path, 'utf8'));
    return /^http:\/\/127\.0\.0\.1:\d+$/.test(url) ? { pid, url, token } : null;
  } catch (error) {
    return codeOf(error) === 'EACCES' ? 'forbidden' : null;
  }
}

function isAlive(pid: number): boolean {
  try {
    return pid > 0 && process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === 'EPERM';
  }
}
