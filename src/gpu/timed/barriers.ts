import { ALL_STREAMS, STREAM_BIT } from '../../spec/clients.js';
import { NEVER } from './latencies.js';
import { PORTS, type Request } from './request.js';

/** Invalidations that may wait behind the one under way (assumed). */
const MAX_BACKLOG = 4;

const URB_BIT = ALL_STREAMS + 1;
/** Each port's bit in a set of blocked ports. */
const PORT_BIT = PORTS.map((client) => (client === 'urb' ? URB_BIT : STREAM_BIT[client]));

/** A flush or an invalidation of a set of streams. */
export interface Barrier {
  streams: number;
  /** Requests from this order on wait for it. */
  readonly marker: number;
  /** What it has yet to do to the functional L3. */
  readonly effects: (() => void)[];
  /** How many earlier requests have yet to retire. */
  undrained: number;
  /** How many lines of each bank its flush walks. */
  walkedLines: number;
  /** Whether it has written lines back to memory. */
  wroteBack: boolean;
}

interface Banks {
  /** Makes a barrier take effect, if it has not yet. */
  perform(barrier: Barrier): void;
  /** How many ticks the banks need for it. */
  duration(barrier: Barrier): number;
}

/** Orders flushes and invalidations against requests, and against each other (manual 4.1 and 4.2). */
export class Barriers {
  /** For each port, the order from which requests are blocked. */
  readonly gates: number[] = PORTS.map(() => NEVER);
  /** The first is under way. */
  private readonly queue: Barrier[] = [];
  private readonly inFlight: number[] = PORTS.map(() => 0);
  /** The order of the next request. */
  private marker = 0;
  /** When the banks will be done with the first, or NEVER while it drains. */
  private doneAt = NEVER;

  constructor(private readonly banks: Banks) {}

  get hasRoom(): boolean {
    return this.queue.length <= MAX_BACKLOG;
  }

  /** The streams whose flush or invalidation is not complete. */
  get streams(): number {
    let streams = 0;
    for (const barrier of this.queue) streams |= barrier.streams;
    return streams;
  }

  /** Gives the barrier that will do the work: a new one, or a waiting one that this collapses into. */
  add(streams: number): Barrier {
    const { queue, marker } = this;
    if (queue.length < 2 || !this.collapses(streams, queue[queue.length - 1])) {
      queue.push({ streams: 0, marker, effects: [], undrained: 0, walkedLines: 0, wroteBack: false });
    }
    const barrier = queue[queue.length - 1];
    const newlyBlocked = blockedBy(streams) & ~blockedBy(barrier.streams);
    for (const [port, bit] of PORT_BIT.entries()) if (newlyBlocked & bit) barrier.undrained += this.inFlight[port];
    barrier.streams |= streams;
    this.setGates();
    return barrier;
  }

  noteOffered({ port, order }: Request): void {
    this.inFlight[port]++;
    this.marker = order + 1;
  }

  noteRetired({ port, order }: Request): void {
    this.inFlight[port]--;
    for (const barrier of this.queue) {
      if (order < barrier.marker && blockedBy(barrier.streams) & PORT_BIT[port]) barrier.undrained--;
    }
  }

  /** Gives the next tick at which it has something to do. That is the very next one when gates have opened. */
  tick(now: number): number {
    const finished = this.doneAt <= now;
    if (finished) {
      this.queue.shift();
      this.doneAt = NEVER;
      this.setGates();
    }
    if (this.doneAt === NEVER && this.queue.length > 0 && this.queue[0].undrained === 0) {
      this.banks.perform(this.queue[0]);
      this.doneAt = now + this.banks.duration(this.queue[0]);
    }
    return finished ? now + 1 : this.doneAt;
  }

  /** When all will be complete, provided that they have taken effect and no request is in flight. */
  forecast(now: number): number {
    if (this.queue.length === 0) return now;
    const started = this.doneAt !== NEVER;
    return this.queue
      .slice(started ? 1 : 0)
      .reduce((end, barrier) => end + this.banks.duration(barrier), started ? this.doneAt : now);
  }

  /** A flush must cover the writes made since the last one, so it collapses only when there can have been none. */
  private collapses(streams: number, waiting: Barrier): boolean {
    return waiting.marker === this.marker || (streams & (STREAM_BIT.dc | ~waiting.streams)) === 0;
  }

  private setGates(): void {
    for (const [port, bit] of PORT_BIT.entries()) {
      this.gates[port] = this.queue.find(({ streams }) => blockedBy(streams) & bit)?.marker ?? NEVER;
    }
  }
}

/** An invalidation blocks its own streams, and a flush the whole arbiter. */
function blockedBy(streams: number): number {
  return streams & STREAM_BIT.dc ? ALL_STREAMS | URB_BIT : streams;
}
