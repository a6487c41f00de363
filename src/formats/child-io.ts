// What a user's program needs from the process that starts it, and Node does not give: real pipes, and an end for all
// that it started.
import { execFileSync, spawnSync } from 'node:child_process';
import { closeSync, constants, mkdtempSync, openSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { messageOf } from '../text/refusal.js';

/** Each end is open twice, since whether it blocks belongs to the opening. The caller closes all four. */
export interface Pipe {
  readonly read: number;
  readonly write: number;
  readonly readNow: number;
  readonly writeNow: number;
}

/**
 * Node's own pipes are sockets, on which Linux refuses to open /dev/stderr, and they cannot be read synchronously.
 * These are FIFOs whose names are gone by the time they are handed out.
 */
export function makePipes(count: number): Pipe[] {
  let failure: unknown;
  for (const parent of [tmpdir(), '/dev/shm']) {
    try {
      return makePipesIn(mkdtempSync(join(parent, 'l3dpf-')), count);
    } catch (error) {
      failure ??= error;
    }
  }
  throw new Error(
    `cannot make a pipe in ${tmpdir()} (${messageOf(failure)}): set TMPDIR to a folder that may be written`,
  );
}

function makePipesIn(folder: string, count: number): Pipe[] {
  const { O_RDONLY, O_WRONLY, O_NONBLOCK } = constants;
  const paths = Array.from({ length: count }, (_, index) => join(folder, String(index)));
  const opened: number[] = [];
  const open = (path: string, flags: number): number => opened[opened.push(openSync(path, flags)) - 1];
  try {
    execFileSync('/bin/sh', ['-c', 'command -p mkfifo "$@"', 'sh', ...paths], { stdio: 'ignore' });
    // In this order no opening waits for the other end.
    return paths.map((path) => ({
      readNow: open(path, O_RDONLY | O_NONBLOCK),
      writeNow: open(path, O_WRONLY | O_NONBLOCK),
      read: open(path, O_RDONLY),
      write: open(path, O_WRONLY),
    }));
  } catch (error) {
    closeAll(...opened);
    throw error;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

export function closeAll(...descriptors: number[]): void {
  for (const descriptor of descriptors) closeSync(descriptor);
}

/** `leader` was started with `detached`, so it leads a process group and a session. */
export function killGroup(leader: number): void {
  try {
    process.kill(-leader, 'SIGKILL');
  } catch {
    // Nobody is left in it.
  }
}

/**
 * Shell commands that kill every process group in the session of `$leader`. Programs such as `timeout` and gdb move to
 * groups of their own. Where there is no /proc, only the leader's group is killed.
 */
export const KILL_SESSION = `kill -KILL "-$leader"
  for stat in /proc/[0-9]*/stat; do
    read -r line < "$stat" && set -- \${line##*) } && [ "$4" = "$leader" ] && kill -KILL "-$3"
  done`;

/** It takes some milliseconds, where `killGroup` takes none. */
export function killSession(leader: number): void {
  killGroup(leader);
  spawnSync('/bin/sh', ['-c', `leader=${leader}; ${KILL_SESSION}`], { stdio: 'ignore' });
}
