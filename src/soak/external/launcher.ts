// Starts an outside driver from a small shell that stays around. Forking this process instead makes every page of its
// heaps fault at the next write, which takes longer than a whole case of `verify`. It needs Linux's /proc and setsid.
import { type ChildProcess, spawn } from 'node:child_process';
import { readlinkSync } from 'node:fs';
import type { Socket } from 'node:net';
import { constants } from 'node:os';
import { createInterface } from 'node:readline';
import type { Exit, Leader } from './process-group.js';

/** Each line names three of our descriptors. The command comes by the environment, so that `ps` shows it only once. */
const SCRIPT = `
  l3dpf_command=$L3DPF_COMMAND
  unset L3DPF_COMMAND
  command -v setsid >/dev/null || exit
  exec 2>&1
  while read -r l3dpf_in l3dpf_out l3dpf_err; do
    (
      exec 3>&1 </proc/$PPID/fd/$l3dpf_in >/proc/$PPID/fd/$l3dpf_out 2>/proc/$PPID/fd/$l3dpf_err
      read -r l3dpf_pid l3dpf_rest </proc/self/stat
      echo "started $l3dpf_pid" >&3
      exec setsid /bin/sh -c "$l3dpf_command" 3>&-
    )
    echo "ended $?"
  done`;

export class Launcher {
  private readonly shell: ChildProcess;
  private readonly lines: AsyncIterator<string>;
  private works = hasOwnProc();

  constructor(
    readonly command: string,
    env: NodeJS.ProcessEnv,
  ) {
    const options = { detached: true, env: { ...env, L3DPF_COMMAND: command } };
    this.shell = spawn('/bin/sh', ['-c', SCRIPT], { ...options, stdio: ['pipe', 'pipe', 'ignore'] });
    this.shell.on('error', () => {}).stdin?.on('error', () => {});
    this.lines = createInterface(this.shell.stdout as Socket)[Symbol.asyncIterator]();
  }

  /** One at a time. Null where this way does not work, and nothing has been started then. */
  async start(descriptors: readonly number[]): Promise<Leader | null> {
    if (!this.works) return null;
    this.shell.stdin?.write(`${descriptors.join(' ')}\n`);
    const [word, pid] = (await this.nextLine())?.split(' ') ?? [];
    this.works = word === 'started';
    return this.works ? { pid: Number(pid), exit: this.awaitExit() } : null;
  }

  close(): void {
    this.shell.stdin?.end();
  }

  /** A status over 128 stands for a signal only if the shell has said so first, as in "Segmentation fault". */
  private async awaitExit(): Promise<Exit> {
    for (let signalled = false; ; signalled = true) {
      const line = await this.nextLine();
      if (line === undefined) return { how: 'lost the shell that started it', status: null };
      if (!line.startsWith('ended ')) continue;
      const status = Number(line.slice('ended '.length));
      const [signal] = Object.entries(constants.signals).find(([, number]) => 128 + number === status) ?? [];
      return signalled && signal
        ? { how: `was ended by ${signal}`, status: null }
        : { how: `exited with status ${status}`, status };
    }
  }

  private async nextLine(): Promise<string | undefined> {
    return (await this.lines.next()).value;
  }
}

/** In a container, /proc can belong to another namespace of process ids. */
function hasOwnProc(): boolean {
  try {
    return readlinkSync('/proc/self') === String(process.pid);
  } catch {
    return false;
  }
}
