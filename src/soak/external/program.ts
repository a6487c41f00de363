// An outside driver's process, as lines in and lines out. Every wait has a limit.
import { MessageChannel, type MessagePort, receiveMessageOnPort, Worker } from 'node:worker_threads';
import { plural } from '../../text/numbers.js';
import { RuleBroken } from '../checkers/rules.js';
import { RunStopped } from '../device-run.js';
import type { Answer, Order, RelayData } from './relay.js';

/** Room for a `write` of 1 MiB. */
const LONGEST_LINE = 2 * 2 ** 20 + 1024;
const MOST_HELD_BYTES = 16 * 2 ** 20;
/** Waits are counted in slices, so that the time for which a soak is suspended does not count against the driver. */
const SLICE_MS = 50;
/** How many time-outs it may use up, a little at a time, from one rest to the next. */
const TIMEOUTS_PER_STRETCH = 6;
const RELAY_PATIENCE_MS = 120_000;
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

let relay: Relay | undefined;

export class Program implements Link {
  private readonly relay: Relay;
  private input = '';
  /** Replies are held until the program has no request left to read, which lets it send many at once. */
  private held = '';
  private spoke = false;
  private waitedMs = 0;

  constructor(private readonly options: ProgramOptions) {
    relay ??= new Relay();
    this.relay = relay;
    relay.demand({ kind: 'start', command: options.command, echo: options.echo ?? false });
  }

  request(): string {
    const { timeoutMs, stopped } = this.options;
    const patience = { leftMs: timeoutMs, stopped };
    let end = this.input.indexOf('\n');
    while (end < 0 && this.input.length <= LONGEST_LINE) {
      const text = this.exchange(patience);
      if (text.includes('\n')) end = this.input.length + text.indexOf('\n');
      this.input += text;
    }
    if (end < 0 || end > LONGEST_LINE) throw flooded(`it sent a line of over ${plural(LONGEST_LINE, 'byte')}`);
    this.waitedMs += timeoutMs - patience.leftMs;
    if (this.waitedMs > TIMEOUTS_PER_STRETCH * timeoutMs) {
      const seconds = (TIMEOUTS_PER_STRETCH * timeoutMs) / 1000;
      throw new RuleBroken('driver-hung', `it worked for ${seconds} s, and the GPU never came to rest`);
    }
    const line = this.input.slice(0, end);
    this.input = this.input.slice(end + 1);
    this.spoke = true;
    return line;
  }

  reply(line: string): void {
    this.held += `${line}\n`;
    if (this.held.length > MOST_HELD_BYTES) throw flooded('it asked for over 16 MiB of replies at once');
  }

  noteIdle(): void {
    this.waitedMs = 0;
  }

  kill(): void {
    this.relay.demand({ kind: 'kill' });
  }

  private exchange(patience: Patience): string {
    const answer = this.relay.ask({ kind: 'exchange', replies: this.held }, patience);
    this.held = '';
    if (answer?.kind === 'output') return answer.text;
    if (answer?.kind === 'not-reading') throw flooded('it left over 16 MiB of replies unread');
    if (answer?.kind !== 'ended') {
      const hint = this.spoke ? '' : ', and never has: it must begin with idle, and flush its output';
      throw new RuleBroken('driver-hung', `it sent no request for ${this.options.timeoutMs / 1000} s${hint}`);
    }
    const what = !this.spoke && NOT_STARTED.includes(answer.status ?? 0) ? NO_SUCH_PROGRAM : `it ${answer.how}`;
    throw new RuleBroken('driver-exited', answer.lastWords ? `${what}: ${answer.lastWords}` : what);
  }
}

function flooded(detail: string): RuleBroken {
  return new RuleBroken('driver-flooded', detail);
}

interface Patience {
  leftMs: number;
  readonly stopped?: () => boolean;
}

/** This thread's end of relay.ts. */
class Relay {
  private readonly port: MessagePort;
  private readonly answers = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
  private orders = 0;

  constructor() {
    const { port1, port2 } = new MessageChannel();
    const workerData: RelayData = { port: port2, answers: this.answers };
    new Worker(new URL('./relay.js', import.meta.url), { workerData, transferList: [port2] }).unref();
    this.port = port1;
  }

  /** For an order that does not depend on the program. */
  demand(order: Order): void {
    if (!this.ask(order, { leftMs: RELAY_PATIENCE_MS }))
      throw new Error(`could not ${order.kind} the driver's program`);
  }

  /** Null when the patience runs out. The answer that comes after that is dropped. */
  ask(order: Order, patience: Patience): Answer | null {
    this.port.postMessage([++this.orders, order]);
    while (patience.leftMs > 0) {
      if (patience.stopped?.()) throw new RunStopped();
      const seen = Atomics.load(this.answers, 0);
      const [number, answer] = receiveMessageOnPort(this.port)?.message ?? [];
      if (number === this.orders) return answer;
      if (answer) continue;
      const began = performance.now();
      Atomics.wait(this.answers, 0, seen, SLICE_MS);
      patience.leftMs -= Math.min(performance.now() - began, SLICE_MS);
    }
    return null;
  }
}
