import type { Client } from '../../spec/clients.js';
import type { Credits } from './credits.js';
import { TICKS_PER_CYCLE } from './latencies.js';
import { type Fabric, PORTS, portOf, type Request } from './request.js';
import type { SlmPipeline } from './slm-pipeline.js';

/** Requests in one client's queue to one bank (assumed). */
const INGRESS_DEPTH = 8;
const DC_PORT = portOf('dc');
/** The clients behind a half slice's arbiter (assumed). */
const HALF_SLICE_CLIENTS: readonly Client[] = ['inst', 'const', 'tex'];

/** One bank's ingress queues, and the arbiter that empties them into the SuperQ. */
export class Ingress {
  private readonly queues: Request[][] = PORTS.map(() => []);
  private waiting = 0;

  constructor(
    private readonly fabric: Fabric,
    private readonly credits: Credits,
  ) {}

  hasRoom(port: number): boolean {
    return this.queues[port].length < INGRESS_DEPTH;
  }

  push(request: Request): void {
    this.queues[request.port].push(request);
    this.waiting++;
  }

  /** An SLM request leaves the head of DC's queue with no arbitration (manual 5.1). Says whether one did. */
  forward(slm: SlmPipeline): boolean {
    const queue = this.queues[DC_PORT];
    if (queue.length === 0 || queue[0].access.client !== 'slm' || this.isBlocked(queue[0]) || !slm.hasRoom)
      return false;
    slm.push(this.take(DC_PORT));
    return true;
  }

  /**
   * Takes the oldest request (assumed) that is at the head of its queue, not blocked, and covered by credits.
   * The very oldest has its credits kept for it, or one that needs two kinds could lose each in turn for ever.
   */
  grant(now: number): Request | undefined {
    if (this.waiting === 0) return undefined;
    const oldest = this.oldestHead();
    if (!oldest) return undefined;
    const first = this.starvedBy(oldest, now) ?? oldest;
    const granted = this.credits.cover(first) ? first : this.overtaking(first);
    if (!granted) return undefined;
    this.credits.lend(this.take(granted.port));
    return granted;
  }

  private overtaking(first: Request): Request | undefined {
    return this.oldestHead((head) => this.credits.cover(head, first));
  }

  /** A half-slice client that has waited too long passes a read by DC (manual 8.1.12). */
  private starvedBy({ access }: Request, now: number): Request | undefined {
    const since = now - this.fabric.settings.starvationLimit * TICKS_PER_CYCLE;
    if (since < 0 || access.client !== 'dc' || access.kind !== 'read') return undefined;
    return this.oldestHead((head) => head.offeredAt <= since && HALF_SLICE_CLIENTS.includes(head.access.client));
  }

  private oldestHead(eligible?: (head: Request) => boolean): Request | undefined {
    let oldest: Request | undefined;
    for (const queue of this.queues) {
      if (queue.length === 0) continue;
      const head = queue[0];
      if ((oldest && oldest.order < head.order) || this.isBlocked(head) || head.access.client === 'slm') continue;
      if (!eligible || eligible(head)) oldest = head;
    }
    return oldest;
  }

  private isBlocked({ order, port }: Request): boolean {
    return order >= this.fabric.gates[port];
  }

  private take(port: number): Request {
    this.waiting--;
    return this.queues[port].shift() as Request;
  }
}
