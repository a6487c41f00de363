import { CLIENTS } from '../../spec/clients.js';
import type { Credits } from './credits.js';
import type { Fabric, Request } from './request.js';

/** Requests in one client's queue to one bank (assumed). */
export const INGRESS_DEPTH = 8;

/** One bank's ingress queues, one for each client, and the arbiter that empties them into the SuperQ. */
export class Ingress {
  private readonly queues: Request[][] = CLIENTS.map(() => []);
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

  /** Takes the oldest request (assumed) that is at the head of its queue, not blocked, and covered by credits. */
  grant(): Request | null {
    if (this.waiting === 0) return null;
    let oldest: Request | null = null;
    for (const queue of this.queues) {
      if (queue.length === 0) continue;
      const head = queue[0];
      if (oldest && oldest.order < head.order) continue;
      if (head.order < this.fabric.gates[head.port] && this.credits.cover(head)) oldest = head;
    }
    if (!oldest) return null;
    this.queues[oldest.port].shift();
    this.waiting--;
    this.credits.lend(oldest);
    return oldest;
  }
}
