// The daemon under test, as its clients and the operating system see it.
import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf, quote } from '../../text/refusal.js';
import { ErrorOutput } from '../external/error-output.js';
import { ProcessGroup, spawnLeader } from '../external/process-group.js';

const TIMEOUT_MS = 60_000;
const MEGABYTE = 2 ** 20;

interface Address {
  readonly pid: number;
  readonly url: string;
  readonly token: string;
}

/** How to start a daemon and find it. */
export interface Installation {
  /** The script of the `l3dpf` command. */
  readonly main: string;
  readAddress(stateDir: string): Address | null;
}

export interface Usage {
  /** Resident. */
  readonly memoryMb: number;
  /** Null where there is no /proc. */
  readonly openFiles: number | null;
  /** With its write-ahead log. */
  readonly databaseMb: number;
}

export function historyIn(stateDir: string): string {
  return join(stateDir, 'history.db');
}

export class DaemonProcess {
  killed = false;

  private constructor(
    private readonly group: ProcessGroup<ReturnType<typeof spawnLeader>>,
    private readonly log: ErrorOutput,
    private readonly address: Address,
    private readonly stateDir: string,
  ) {}

  static async start({ main, readAddress }: Installation, stateDir: string): Promise<DaemonProcess> {
    const words = [main, 'daemon', '--port', '0', '--state-dir', stateDir];
    const group = new ProcessGroup(spawnLeader(process.execPath, words, ['ignore', 'ignore', 'pipe']));
    const log = new ErrorOutput();
    group.leader.stderr?.setEncoding('utf8').on('data', (text: string) => log.add(text));
    for (const deadline = performance.now() + TIMEOUT_MS; group.running; await sleep(10)) {
      const address = readAddress(stateDir);
      if (address && address.pid === group.leader.pid) return new DaemonProcess(group, log, address, stateDir);
      if (performance.now() > deadline) await group.kill();
    }
    throw new Error(`the daemon did not come up: it ${await group.ended}, after logging ${log.lastLines.at(-1)}`);
  }

  /** Gives null when a kill cuts the request off, and throws at any other failure. */
  async request(path: string, body?: object): Promise<string | null> {
    const { url, token } = this.address;
    let response: Response;
    let text: string;
    try {
      response = await fetch(`${url}/${path}`, {
        method: body ? 'POST' : 'GET',
        headers: { authorization: `Bearer ${token}` },
        body: JSON.stringify(body),
        signal: AbortSignal.timeout(TIMEOUT_MS),
      });
      text = await response.text();
    } catch (error) {
      if (this.killed) return null;
      const end = await Promise.race([this.group.ended, sleep(1000, null)]);
      if (end) throw new Error(`the daemon ${end}, after logging ${this.log.lastLines.at(-1)}`);
      throw new Error(`/${path} got no answer from a live daemon (${messageOf(error)})`);
    }
    if (!response.ok) throw new Error(`/${path} answered ${response.status}: ${quote(text)}`);
    return text;
  }

  async usage(): Promise<Usage> {
    const [, resident] = /^process_resident_memory_bytes\S* (\d+)$/m.exec((await this.request('metrics')) ?? '') ?? [];
    const files = `/proc/${this.address.pid}/fd`;
    const size = (suffix: string): number =>
      statSync(historyIn(this.stateDir) + suffix, { throwIfNoEntry: false })?.size ?? 0;
    return {
      memoryMb: megabytes(Number(resident)),
      openFiles: existsSync(files) ? readdirSync(files).length : null,
      databaseMb: megabytes(size('') + size('-wal')),
    };
  }

  async kill(): Promise<void> {
    this.killed = true;
    await this.group.kill();
  }

  async stop(): Promise<void> {
    const { leader, ended } = this.group;
    leader.kill('SIGTERM');
    const end = await Promise.race([ended, sleep(TIMEOUT_MS, 'went on running', { ref: false })]);
    if (leader.exitCode !== 0) throw new Error(`on SIGTERM the daemon ${end}`);
  }
}

function megabytes(bytes: number): number {
  return Number((bytes / MEGABYTE).toFixed(1));
}
