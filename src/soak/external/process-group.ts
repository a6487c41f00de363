// The programs that a soak starts. Each has a session of its own, so that Ctrl-C reaches only the soak, and all that
// the program started can be found and killed.
import { type ChildProcess, type StdioOptions, spawn } from 'node:child_process';
import type { Socket } from 'node:net';
import { KILL_SESSION, killGroup } from '../../formats/child-io.js';

/** Kills the last session that it was told of when its input ends, which covers a soak that is itself killed. */
const GUARD_SCRIPT = `while read -r line; do leader=$line; done; [ -n "$leader" ] || exit; ${KILL_SESSION}`;

let guard: Socket | undefined;

/** A thread runs one at a time. */
export class ProcessGroup {
  readonly leader: ChildProcess;
  /** How the leader ended, such as "exited with status 3". The rest of the group is killed with it. */
  readonly ended: Promise<string>;

  constructor(program: string, words: readonly string[], stdio: StdioOptions, env: NodeJS.ProcessEnv = process.env) {
    guard ??= startGuard();
    const leader = spawn(program, words, { detached: true, env, stdio });
    guard.write(`${leader.pid ?? ''}\n`);
    this.leader = leader;
    this.ended = new Promise((resolve) => {
      leader.on('error', (error) => resolve(`could not be started (${error.message})`));
      leader.on('exit', (status, signal) => {
        killGroup(leader.pid as number);
        resolve(signal ? `was ended by ${signal}` : `exited with status ${status}`);
      });
    });
  }

  get running(): boolean {
    const { pid, exitCode, signalCode } = this.leader;
    return pid !== undefined && exitCode === null && signalCode === null;
  }

  /** `sweep` is for what has left the group. The guard stays on watch until it is done. */
  async kill(sweep?: (leader: number) => void): Promise<void> {
    const { pid } = this.leader;
    if (this.running) killGroup(pid as number);
    await this.ended;
    if (pid) sweep?.(pid);
    guard?.write('\n');
  }
}

function startGuard(): Socket {
  const shell = spawn('/bin/sh', ['-c', GUARD_SCRIPT], { detached: true, stdio: ['pipe', 'ignore', 'ignore'] });
  shell.unref();
  return (shell.stdin as Socket).on('error', () => {}).unref();
}
