// A thread that starts and ends an outside driver's processes, and reads their standard error. The soak's own thread
// is synchronous: it reads and writes the driver's pipes itself, and this one wakes it from a read that would block.
import { closeSync, readSync, writeSync } from 'node:fs';
import { Socket } from 'node:net';
import { availableParallelism } from 'node:os';
import { type MessagePort, workerData } from 'node:worker_threads';
import { closeAll, killSession, makePipes, type Pipe } from '../../formats/child-io.js';
import { ErrorOutput } from './error-output.js';
import { Launcher } from './launcher.js';
import { type Leader, ProcessGroup, spawnLeader } from './process-group.js';

/** Each making costs a process, and each pipe in stock costs every thread four descriptors. */
const PIPES_AT_ONCE = 3 * Math.max(Math.floor(64 / availableParallelism()), 4);

export type Order =
  | { readonly kind: 'start'; readonly command: string; readonly echo: boolean }
  /** Closes its input, waits so long for it to exit, and then kills it. */
  | { readonly kind: 'end'; readonly graceMs: number };

/** Descriptors that stay open until the program's end. */
export interface Started {
  readonly input: number;
  readonly output: number;
  /** The same pipe, in a mode that never blocks. */
  readonly outputNow: number;
}

interface Output {
  readonly lastLines: string[];
  /** A sanitizer's; empty if there was none. */
  readonly report: string[];
}

/** Its `lastLines` are from before its input was closed. If it had printed a report by then, they are that report. */
export interface Ended extends Output {
  /** Such as "exited with status 3". */
  readonly how: string;
  readonly status: number | null;
  /** It was still running after its grace. */
  readonly killed: boolean;
}

export interface SupervisorData {
  /** Takes an `Order`, and gives `Started`, `Ended` or an `Error`. */
  readonly port: MessagePort;
  /** Each has one element. `answers` counts them, `exited` is 1 once the leader has, and `ticks` counts those unread. */
  readonly answers: Int32Array;
  readonly exited: Int32Array;
  readonly ticks: Int32Array;
  /** This byte is put in the program's output so often, and when it exits. */
  readonly tick: number;
  readonly tickMs: number;
}

const { port, answers, exited, ticks, tick, tickMs }: SupervisorData = workerData;
const scratch = Buffer.alloc(65_536);
const stock: Pipe[] = [];
const env = { ...process.env, L3DPF_SOAK: '1' };

class Life {
  readonly started: Started;
  private readonly group: ProcessGroup;
  private readonly errors = new ErrorOutput();
  private readonly decoder = new TextDecoder();
  private readonly errorSocket: Socket;
  private readonly errorPipe: number;
  private readonly tickPipe: number;
  private readonly ticker = setInterval(() => this.wake(), tickMs);

  constructor(
    leader: Leader,
    private echo: boolean,
    [input, output, error]: readonly Pipe[],
  ) {
    Atomics.store(exited, 0, 0);
    Atomics.store(ticks, 0, 0);
    this.group = new ProcessGroup(leader);
    closeAll(input.read, input.readNow, input.write, output.write, error.write, error.writeNow, error.read);
    this.started = { input: input.writeNow, output: output.read, outputNow: output.readNow };
    this.tickPipe = output.writeNow;
    this.errorPipe = error.readNow;
    this.errorSocket = new Socket({ fd: error.readNow, writable: false }).on('data', (bytes) => this.heard(bytes));
    void this.group.ended.then(() => {
      Atomics.store(exited, 0, 1);
      this.wake();
    });
  }

  async end(graceMs: number): Promise<Ended> {
    const { group, started } = this;
    // With no grace it must not see the end of its input first, or it would have notice of its death.
    let before: Output | undefined;
    if (graceMs > 0) {
      // A driver may well complain that its input has ended, and that says nothing about the run.
      before = this.readErrors();
      this.echo = false;
      closeSync(started.input);
      await within(graceMs, group.ended);
    }
    const killed = group.running;
    await group.kill((leader) => {
      clearInterval(this.ticker);
      closeSync(this.tickPipe);
      if (!drain(started.outputNow, () => {})) killSession(leader);
    });
    const after = this.readErrors();
    this.errorSocket.destroy();
    closeAll(started.output, started.outputNow, ...(graceMs > 0 ? [] : [started.input]));
    const { lastLines, report } = before ?? after;
    const { how, status } = await group.leader.exit;
    return {
      how,
      status,
      killed,
      lastLines: report.length > 0 ? report : lastLines,
      report: after.report,
    };
  }

  private readErrors(): Output {
    if (!this.errorSocket.destroyed) drain(this.errorPipe, (bytes) => this.heard(bytes));
    return { lastLines: this.errors.lastLines, report: this.errors.report };
  }

  private wake(): void {
    Atomics.add(ticks, 0, 1);
    // A full pipe blocks no reader.
    if (!writeIfRoom(this.tickPipe, Buffer.of(tick))) Atomics.sub(ticks, 0, 1);
  }

  private heard(bytes: Buffer): void {
    this.errors.add(this.decoder.decode(bytes, { stream: true }));
    // A thread's `process.stderr` goes through the main thread, which is busy with the soak.
    if (this.echo) writeIfRoom(2, bytes);
  }
}

let life: Life;
let launcher: Launcher | undefined;

port.on('message', async (order: Order) => {
  port.postMessage(await carryOut(order).catch((error: unknown) => error));
  Atomics.add(answers, 0, 1);
  Atomics.notify(answers, 0);
});

async function carryOut(order: Order): Promise<Started | Ended> {
  if (order.kind === 'end') return life.end(order.graceMs);
  if (stock.length === 0) stock.push(...makePipes(PIPES_AT_ONCE));
  const pipes = stock.splice(0, 3);
  life = new Life(await start(order.command, pipes), order.echo, pipes);
  return life.started;
}

async function start(given: string, [input, output, error]: readonly Pipe[]): Promise<Leader> {
  const command = isPlain(given) ? `exec ${given}` : given;
  const descriptors = [input.read, output.write, error.write];
  if (launcher?.command !== command) {
    launcher?.close();
    launcher = new Launcher(command, env);
  }
  return (await launcher.start(descriptors)) ?? spawnLeader('/bin/sh', ['-c', command], descriptors, env);
}

/**
 * Whether it is one program and its arguments. The program can then take the shell's place. Otherwise each kill
 * orphans it, and in a container with no init process the orphans are never collected.
 */
function isPlain(command: string): boolean {
  const unquoted = command.replace(/\\.|'[^']*'|"(?:\\.|[^"\\])*"/g, '_');
  return !/[;&|()]|^\s*(\w+=|(exec|exit|\.|!)(\s|$))/.test(unquoted);
}

/** Reads what a pipe holds, and says whether every writer has gone. One that is left could fill it again for ever. */
function drain(pipe: number, take: (bytes: Buffer) => void): boolean {
  try {
    take(scratch.subarray(0, readSync(pipe, scratch)));
    return readSync(pipe, scratch) === 0;
  } catch {
    return false;
  }
}

function writeIfRoom(descriptor: number, bytes: Buffer): boolean {
  try {
    return writeSync(descriptor, bytes) > 0;
  } catch {
    return false;
  }
}

function within(ms: number, done: Promise<unknown>): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, ms);
    void done.then(() => {
      clearTimeout(timer);
      resolve();
    });
  });
}
