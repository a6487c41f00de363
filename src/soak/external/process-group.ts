// The programs that a soak starts. Each has a process group of its own, so that Ctrl-C reaches only the soak and one
// kill ends all that the program started.
import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import type { Socket } from 'node:net';

const KEPT_CHARACTERS = 4096;
const SHOWN_CHARACTERS = 200;
/** Kills the last group that it was told of when its input ends, which covers a soak that is itself killed. */
const GUARD_SCRIPT = 'while read -r line; do group=$line; done; [ -z "$group" ] || kill -KILL "-$group"';

let guard: Socket | undefined;

/** A thread runs one at a time. */
export class ProcessGroup {
  readonly leader: ChildProcessWithoutNullStreams;
  /** How the leader ended, such as "exited with status 3". The rest of the group is killed with it. */
  readonly ended: Promise<string>;
  private stderr = '';

  constructor(program: string, words: readonly string[], env: NodeJS.ProcessEnv = process.env) {
    guard ??= startGuard();
    const leader = spawn(program, words, { detached: true, env });
    guard.write(`${leader.pid ?? ''}\n`);
    this.leader = leader;
    // It may be gone before it has read everything.
    leader.stdin.on('error', () => {});
    leader.stderr.setEncoding('utf8').on('data', (text: string) => {
      this.stderr = (this.stderr + text).slice(-KEPT_CHARACTERS);
    });
    this.ended = new Promise((resolve) => {
      leader.on('error', (error) => resolve(`could not be started (${error.message})`));
      leader.on('exit', (status, signal) => {
        killGroup(leader.pid);
        guard?.write('\n');
        resolve(signal ? `was ended by ${signal}` : `exited with status ${status}`);
      });
    });
  }

  get running(): boolean {
    const { pid, exitCode, signalCode } = this.leader;
    return pid !== undefined && exitCode === null && signalCode === null;
  }

  /** The last line on its standard error, safe to print; empty if there was none. */
  get lastWords(): string {
    const line = this.stderr.trimEnd().split('\n').at(-1) ?? '';
    return line.slice(0, SHOWN_CHARACTERS).replace(/\p{Cc}/gu, '?');
  }

  async kill(): Promise<void> {
    if (this.running) killGroup(this.leader.pid);
    await this.ended;
    for (const pipe of this.leader.stdio) pipe?.destroy();
  }
}

function killGroup(leader: number | undefined): void {
  try {
    if (leader) process.kill(-leader, 'SIGKILL');
  } catch {
    // Nobody is left in it.
  }
}

function startGuard(): Socket {
  const shell = spawn('/bin/sh', ['-c', GUARD_SCRIPT], { detached: true, stdio: ['pipe', 'ignore', 'ignore'] });
  shell.unref();
  return (shell.stdin as Socket).on('error', () => {}).unref();
}
