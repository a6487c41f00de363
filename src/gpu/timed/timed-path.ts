import { type Atomic, type Client, CONTROL, type WritingClient } from '../../spec/clients.js';
import { SLM_BANKS } from '../../spec/geometry.js';
import type { Clock } from '../clock.js';
import type { L3 } from '../l3/l3.js';
import type { L3Port, RequestPath } from '../l3/l3-port.js';
import type { RegisterFile } from '../register-file.js';
import { laneOffset, type SlmLanes } from '../urb-slm/slm.js';
import { FrontEnd, type FrontEndOptions } from './front-end.js';
import type { Access } from './request.js';

const DWORD_BYTES = 4;
/** What a kernel spends between two yields when it asks nothing of the L3 (assumed). */
const SHORTEST_KERNEL_STEP_CYCLES = 20;

/**
 * The timed request path. A kernel stands for many threads, so the requests of one step are in flight together,
 * and the step ends with the last answer. Values come back at once, which keeps the data as it is without timing.
 */
export function timedPath(l3: L3, registers: RegisterFile, clock: Clock, options?: FrontEndOptions): RequestPath {
  return new TimedPath(l3, new FrontEnd(l3, registers, 'at-once', options), clock);
}

export function timedPathWith(latencies?: FrontEndOptions['latencies']): typeof timedPath {
  return (l3, registers, clock) => timedPath(l3, registers, clock, { latencies });
}

class TimedPath implements RequestPath, L3Port {
  readonly port: L3Port = this;
  /** The model runs a whole step before the GPU's clock does: this is its lead, when the clock read `seenAt`. */
  private lead = 0;
  private seenAt = 0;
  /** The model's cycles that have been handed to the GPU's clock, or were idle. */
  private accounted = 0;

  constructor(
    private readonly l3: L3,
    private readonly model: FrontEnd,
    private readonly clock: Clock,
  ) {}

  read(client: Client, address: number, control: number = CONTROL.l3): number {
    return this.send(client, 'read', address, DWORD_BYTES, control, () => this.l3.read(client, address, control));
  }

  write(client: WritingClient, address: number, value: number, control: number = CONTROL.l3): void {
    this.send(client, 'write', address, DWORD_BYTES, control, () => this.l3.write(client, address, value, control));
  }

  atomic(client: WritingClient, operation: Atomic, address: number, src0?: number, src1?: number): number {
    return this.send(client, 'atomic', address, DWORD_BYTES, CONTROL.l3, () =>
      this.l3.atomic(client, operation, address, src0, src1),
    );
  }

  readLanes(lanes: SlmLanes, into: Uint32Array): void {
    this.sendLanes('read', lanes, () => this.l3.readLanes(lanes, into));
  }

  writeLanes(lanes: SlmLanes, values: ArrayLike<number>, byteEnables?: ArrayLike<number>): void {
    this.sendLanes('write', lanes, () => this.l3.writeLanes(lanes, values, byteEnables));
  }

  atomicLanes(lanes: SlmLanes, operation: Atomic, src0?: number, src1?: number): number {
    return this.sendLanes('atomic', lanes, () => this.l3.atomicLanes(lanes, operation, src0, src1));
  }

  endKernelStep(): number {
    this.catchUp();
    this.model.drain();
    this.model.run(Math.max(0, this.accounted + SHORTEST_KERNEL_STEP_CYCLES - this.model.cycles));
    return this.account();
  }

  drain(): number {
    this.catchUp();
    this.model.drain();
    this.account();
    return this.lead;
  }

  skip(ns: number): void {
    this.catchUp();
    this.pass(ns);
  }

  invalidate(streams: number): number {
    this.catchUp();
    this.model.invalidate(streams);
    const remaining = this.model.drain();
    this.account();
    return this.lead + remaining;
  }

  abort(): void {
    this.model.abort();
    this.accounted = this.model.cycles;
    this.lead = 0;
  }

  private send<T>(
    client: Client,
    kind: Access['kind'],
    address: number,
    bytes: number,
    control: number,
    perform: () => T,
  ): T {
    let result: T | undefined;
    const effect = (): void => {
      result = perform();
    };
    this.catchUp();
    this.model.submit({ client, kind, address, bytes, control, effect });
    return result as T;
  }

  /** All lanes go in one request, which is known by the address of the last. */
  private sendLanes<T>(kind: Access['kind'], lanes: SlmLanes, perform: () => T): T {
    let bytes = 0;
    let last = 0;
    for (let lane = 0; lane < SLM_BANKS; lane++) {
      if (!(lanes.valids & (1 << lane))) continue;
      bytes += DWORD_BYTES;
      last = lane;
    }
    return this.send('slm', kind, laneOffset(lanes, last), bytes, CONTROL.l3, perform);
  }

  private account(): number {
    const cycles = this.model.cycles - this.accounted;
    this.accounted += cycles;
    this.lead += cycles;
    return cycles;
  }

  private catchUp(): void {
    if (this.clock.now === this.seenAt) return;
    this.pass(this.clock.now - this.seenAt);
    this.seenAt = this.clock.now;
  }

  /** Lets the model have time that has passed, but no more than it has work for. */
  private pass(ns: number): void {
    this.account();
    const idle = Math.floor(ns - this.lead);
    this.lead = Math.max(0, -idle);
    if (idle <= 0) return;
    this.model.idle(idle);
    this.accounted = this.model.cycles;
  }
}
