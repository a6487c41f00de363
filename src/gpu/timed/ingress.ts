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

  /**
   * Takes the oldest request (assumed) that is at the head of its queue, not blocked, and covered by credits.
   * The very oldest has its credits kept for it, or one that needs two kinds could lose each in turn for ever.
   */
  grant(): Request | undefined {
    if (this.waiting === 0) return undefined;
    const first = this.oldestHead();
    const granted = !first || this.credits.cover(first) ? first : this.oldestHead(first);
    if (!granted) return undefined;
    this.queues[granted.port].shift();
    this.waiting--;
    this.credits.lend(granted);
    return granted;
  }

  /** With `passing`, only among those whose credits leave enough for it. */
  private oldestHead(passing?: Request): Request | undefined {
    let oldest: Request | undefined;
    for (const queue of this.queues) {
      if (queue.length === 0) continue;
      const head = queue[0];
      if ((oldest && oldest.order < head.order) || head.order >= this.fabric.gates[head.port]) continue;
      if (!passing || this.credits.cover(head, passing)) oldest = head;
    }
    return oldest;
  }
}
