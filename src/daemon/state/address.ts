// Where a running daemon says that it can be found.
import { readFileSync, readlinkSync } from 'node:fs';
import { join } from 'node:path';
import { codeOf } from '../../text/refusal.js';
import type { Storage } from './storage.js';

/** Enough for the routes that need no token. */
export interface OpenAddress {
  readonly pid: number;
  readonly url: string;
  /** Where `pid` has its meaning. Older daemons do not say. */
  readonly pidNamespace?: string;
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
  const open = { pid, url, pidNamespace: ownPidNamespace() };
  storage.publish(monitorFilePath(stateDir), `${JSON.stringify(open)}\n`);
  storage.publish(daemonFilePath(stateDir), `${JSON.stringify({ ...open, token })}\n`, 0o600);
}

/** Null when no live daemon has left one. Throws when the file is there and is not ours to read. */
export function readDaemonAddress(stateDir: string): DaemonAddress | null {
  const address = readAddress(daemonFilePath(stateDir));
  if (address !== 'forbidden') return address && isAlive(address) && /^[\w-]+$/.test(address.token) ? address : null;
  const open = readAddress(monitorFilePath(stateDir));
  if (open === null || open === 'forbidden') throw new ForbiddenError(stateDir, null);
  if (isAlive(open)) throw new ForbiddenError(stateDir, open);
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
    const { pid, url, pidNamespace, token = '' }: DaemonAddress = JSON.parse(readFileSync(path, 'utf8'));
    return /^http:\/\/127\.0\.0\.1:\d+$/.test(url) ? { pid, url, pidNamespace, token } : null;
  } catch (error) {
    return codeOf(error) === 'EACCES' ? 'forbidden' : null;
  }
}

function ownPidNamespace(): string | undefined {
  try {
    return readlinkSync('/proc/self/ns/pid');
  } catch {
    return undefined;
  }
}

/** Linux's table of sockets has the local address in hex, and 0A as the state of one that listens. */
function isListening(url: string): boolean {
  const port = Number(/\d+$/.exec(url)).toString(16).padStart(4, '0');
  try {
    return new RegExp(`:${port} 0+:0000 0A `, 'i').test(readFileSync('/proc/net/tcp', 'utf8'));
  } catch {
    return true;
  }
}

/** From another container the daemon's pid means nothing, so its port has to tell. */
function isAlive({ pid, url, pidNamespace }: OpenAddress): boolean {
  if (pidNamespace !== undefined && pidNamespace !== ownPidNamespace()) return isListening(url);
  try {
    return pid > 0 && process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === 'EPERM';
  }
}
