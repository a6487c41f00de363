// The programs that a soak starts. Each has a session of its own, so that Ctrl-C reaches only the soak, and all that
// the program started can be found and killed.
import { type ChildProcess, type StdioOptions, spawn } from 'node:child_process';
import type { Socket } from 'node:net';
import { KILL_SESSION, killGroup } from '../../formats/child-io.js';

/** Kills the last session that it was told of when its input ends, which covers a soak that is itself killed. */
const GUARD_SCRIPT = `while read -r line; do leader=$line; done; [ -n "$leader" ] || exit; ${KILL_SESSION}`;

let guard: Socket | undefined;

export interface Exit {
  /** Such as "exited with status 3". */
  readonly how: string;
  readonly status: number | null;
}

/** A process that leads a session, or is about to. It has no id if it could not be started. */
export interface Leader {
  readonly pid?: number;
  readonly exit: Promise<Exit>;
}

export function spawnLeader(
  program: string,
  words: readonly string[],
  stdio: StdioOptions,
  env: NodeJS.ProcessEnv = process.env,
): ChildProcess & Leader {
  const child = spawn(program, words, { detached: true, env, stdio });
  const exit = new Promise<Exit>((resolve) => {
    child.on('error', (error) => resolve({ how: `could not be started (${error.message})`, status: null }));
    child.on('exit', (status, signal) => {
      resolve({ how: signal ? `was ended by ${signal}` : `exited with status ${status}`, status });
    });
  });
  return Object.assign(child, { exit });
}

/** A thread runs one at a time. */
export class ProcessGroup<Started extends Leader = Leader> {
  /** How the leader ended. The rest of the group is killed with it. */
  readonly ended: Promise<string>;
  running: boolean;

  constructor(readonly leader: Started) {
    guard ??= startGuard();
    guard.write(`${leader.pid ?? ''}\n`);
    this.running = leader.pid !== undefined;
    this.ended = leader.exit.then(({ how }) => {
      if (leader.pid) killGroup(leader.pid);
      this.running = false;
      return how;
    });
  }

  /** `sweep` is for what has left the group. The guard stays on watch until it is done. */
  async kill(sweep?: (leader: number) => void): Promise<void> {
    const { pid } = this.leader;
    if (this.running) killLeader(pid as number);
    await this.ended;
    if (pid) sweep?.(pid);
    guard?.write('\n');
  }
}

/** One that has only just started may have no group of its own yet. */
function killLeader(pid: number): void {
  killGroup(pid);
  try {
    process.kill(pid, 'SIGKILL');
  } catch {
    // It is gone.
  }
}

function startGuard(): Socket {
  const shell = spawn('/bin/sh', ['-c', GUARD_SCRIPT], { detached: true, stdio: ['pipe', 'ignore', 'ignore'] });
  shell.unref();
  return (shell.stdin as Socket).on('error', () => {}).unref();
}
