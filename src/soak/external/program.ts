// An outside driver's process, as lines in and lines out. Every wait has a limit.
import { readSync, writeSync } from 'node:fs';
import { MessageChannel, type MessagePort, receiveMessageOnPort, Worker } from 'node:worker_threads';
import { plural } from '../../text/numbers.js';
import { codeOf, quote } from '../../text/refusal.js';
import { RuleBroken } from '../checkers/rules.js';
import { RunStopped } from '../device-run.js';
import type { Ended, Order, Started, SupervisorData } from './supervisor.js';

/** Room for a `write` of 1 MiB. */
const MAX_LINE_BYTES = 2 * 2 ** 20 + 1024;
const MAX_UNREAD_BYTES = 16 * 2 ** 20;
/** Waits are counted in ticks, so that the time for which a soak is suspended does not count against the driver. */
const TICK_MS = 50;
/** No text in UTF-8 has this byte. */
const TICK = '\xfe';
/** How many time-outs it may use up, a little at a time, from one rest to the next. */
const TIMEOUTS_PER_STRETCH = 6;
/** From the closing of its input to the kill. */
const GRACE_MS = 2000;
const SUPERVISOR_TIMEOUT_MS = 120_000;
/** The shell's, for a program that it cannot find or cannot run. */
const NOT_STARTED = [126, 127];

export interface ProgramOptions {
  /** For /bin/sh. */
  readonly command: string;
  /** How long it may take over a request. */
  readonly timeoutMs: number;
  /** Copies its standard error to ours. */
  readonly echo?: boolean;
  /** Asked during every wait. */
  readonly stopped?: () => boolean;
}

/** What the protocol needs of a driver's process. */
export interface Link {
  /** The next line, without its end. */
  request(): string;
  reply(line: string): void;
  /** The GPU and the driver have nothing left to do. */
  noteIdle(): void;
  kill(): void;
}

/** The shell could not start the command at all, which is bad input and no verdict on a driver. */
export const NO_SUCH_PROGRAM = 'it could not be started';

let supervisor: Supervisor | undefined;
const chunk = Buffer.alloc(65_536);
/** The commands that have ignored the end of their input. Waiting for them on every device would take too long. */
const lingering = new Set<string>();

export class Program implements Link {
  /** Set once it has ended. */
  ended: Ended | undefined;
  private readonly supervisor: Supervisor;
  private readonly pipes: Started;
  private input = '';
  /** Replies are held until the program has no request left to read, which lets it send many at once. */
  private held = '';
  private lastRequest: string | undefined;
  private lastReply = '';
  private waitedMs = 0;

  constructor(private readonly options: ProgramOptions) {
    supervisor ??= new Supervisor();
    this.supervisor = supervisor;
    this.pipes = supervisor.ask({ kind: 'start', command: options.command, echo: options.echo ?? false });
  }

  request(): string {
    const { timeoutMs, stopped } = this.options;
    let end = this.input.indexOf('\n');
    for (let leftMs = timeoutMs; end < 0 && this.input.length <= MAX_LINE_BYTES; ) {
      if (stopped?.()) throw new RunStopped();
      if (leftMs <= 0) throw this.silent();
      const began = performance.now();
      const text = this.exchange();
      const tookMs = Math.min(performance.now() - began, TICK_MS);
      leftMs -= tookMs;
      this.waitedMs += tookMs;
      if (text.includes('\n')) end = this.input.length + text.indexOf('\n');
      this.input += text;
    }
    if (end < 0 || end > MAX_LINE_BYTES) throw flooded(`it sent a line of over ${plural(MAX_LINE_BYTES, 'byte')}`);
    if (this.waitedMs > TIMEOUTS_PER_STRETCH * timeoutMs) {
      const seconds = (TIMEOUTS_PER_STRETCH * timeoutMs) / 1000;
      throw new RuleBroken('driver-hung', `it worked for ${seconds} s, and the GPU never came to rest`);
    }
    this.lastRequest = this.input.slice(0, end);
    this.input = this.input.slice(end + 1);
    return this.lastRequest;
  }

  reply(line: string): void {
    this.lastReply = line;
    this.held += `${line}\n`;
    if (this.held.length > MAX_UNREAD_BYTES) throw flooded('it left over 16 MiB of replies unread');
  }

  noteIdle(): void {
    this.waitedMs = 0;
  }

  kill(): Ended {
    this.ended ??= this.supervisor.ask<Ended>({ kind: 'end', graceMs: 0 });
    return this.ended;
  }

  /** Ends its input and gives it a moment to exit, in which it can write its coverage or report its leaks. */
  close(): void {
    const { command } = this.options;
    if (this.ended || lingering.has(command)) return;
    this.send();
    this.ended = this.supervisor.ask<Ended>({ kind: 'end', graceMs: GRACE_MS });
    if (this.ended.killed) lingering.add(command);
  }

  /** Sends the replies, and gives what the program writes within a tick. */
  private exchange(): string {
    const { supervisor, pipes } = this;
    this.send();
    // Asked before the read, so that all that it wrote before its exit is read.
    const exited = supervisor.exited;
    const mayBlock = !exited && this.held === '';
    const bytes = unlessBusy(() => readSync(mayBlock ? pipes.output : pipes.outputNow, chunk, 0, chunk.length, null));
    const text = supervisor.withoutTicks(chunk.toString('latin1', 0, bytes));
    if (text === '' && exited) throw this.exited(this.kill());
    if (text === '' && !mayBlock) supervisor.pause();
    return text;
  }

  private send(): void {
    if (this.held === '') return;
    try {
      const some = this.held.slice(0, chunk.length);
      this.held = this.held.slice(unlessBusy(() => writeSync(this.pipes.input, some, null, 'latin1')));
    } catch (error) {
      if (codeOf(error) !== 'EPIPE') throw error;
      this.held = '';
    }
  }

  private silent(): RuleBroken {
    const hint = this.moment() || ', and never has: it must begin with idle, and flush its output';
    return new RuleBroken('driver-hung', `it sent no request for ${this.options.timeoutMs / 1000} s${hint}`);
  }

  private exited({ how, status, lastLines }: Ended): RuleBroken {
    const neverStarted = this.lastRequest === undefined && NOT_STARTED.includes(status ?? 0);
    const detail = neverStarted ? [NO_SUCH_PROGRAM, ...lastLines.slice(-1)].join(': ') : `it ${how}${this.moment()}`;
    return new RuleBroken('driver-exited', detail);
  }

  /** Where the conversation had come to. Empty before it began. */
  private moment(): string {
    if (this.lastRequest === undefined) return '';
    if (this.lastRequest.trim() === 'idle') return ` after the event "${this.lastReply.split(' ')[1]}"`;
    return ` after its request ${quote(this.lastRequest).replace(/\p{Cc}/gu, '?')}`;
  }
}

function flooded(detail: string): RuleBroken {
  return new RuleBroken('driver-flooded', detail);
}

/** Gives the bytes that a read or a write has moved. */
function unlessBusy(move: () => number): number {
  try {
    return move();
  } catch (error) {
    if (codeOf(error) === 'EAGAIN' || codeOf(error) === 'EINTR') return 0;
    throw error;
  }
}

/** This thread's end of supervisor.ts. */
class Supervisor {
  private readonly port: MessagePort;
  private readonly shared = { answers: sharedInteger(), exited: sharedInteger(), ticks: sharedInteger() };

  constructor() {
    const { port1, port2 } = new MessageChannel();
    const workerData: SupervisorData = { port: port2, ...this.shared, tick: TICK.charCodeAt(0), tickMs: TICK_MS };
    // Node would close a second time the descriptors that a socket has taken over.
    const options = { workerData, transferList: [port2], trackUnmanagedFds: false };
    new Worker(new URL('./supervisor.js', import.meta.url), options).unref();
    this.port = port1;
  }

  get exited(): boolean {
    return Atomics.load(this.shared.exited, 0) === 1;
  }

  ask<Answer extends Started | Ended>(order: Order): Answer {
    const { answers } = this.shared;
    const seen = Atomics.load(answers, 0);
    this.port.postMessage(order);
    for (let ms = 0; Atomics.load(answers, 0) === seen; ms += TICK_MS) {
      if (ms > SUPERVISOR_TIMEOUT_MS) throw new Error(`could not ${order.kind} the driver's program`);
      Atomics.wait(answers, 0, seen, TICK_MS);
    }
    const answer: Answer | Error = receiveMessageOnPort(this.port)?.message;
    if (answer instanceof Error) throw answer;
    return answer;
  }

  /** Any more of that byte than were put in are the program's own. */
  withoutTicks(text: string): string {
    const { ticks } = this.shared;
    return text.replaceAll(TICK, () => (Atomics.load(ticks, 0) > 0 && Atomics.sub(ticks, 0, 1) ? '' : TICK));
  }

  /** For a millisecond. */
  pause(): void {
    Atomics.wait(this.shared.exited, 0, 0, 1);
  }
}

function sharedInteger(): Int32Array {
  return new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
}
