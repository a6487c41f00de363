import { type Client, STREAMS } from '../../spec/clients.js';
import type { QueueSettings, Source } from '../../spec/queue-settings.js';
import type { Latencies } from './latencies.js';

/** The arbiter's ingress queues. */
export const PORTS = [...STREAMS, 'urb'] as const;

/** SLM's requests come from the data cluster, through its queue (manual 5.1). */
export function portOf(client: Client): number {
  const name = client === 'slm' ? 'dc' : client;
  let port = 0;
  while (PORTS[port] !== name) port++;
  return port;
}

/** What a client asks for. It stays within one line. */
export interface Access {
  readonly client: Client;
  readonly kind: 'read' | 'write' | 'atomic';
  readonly address: number;
  readonly bytes: number;
  /** The memory object control state. */
  readonly control: number;
  /** Does the access on the functional L3. The front end calls it once, unless the request is aborted first. */
  readonly effect: () => void;
}

/** What a request needs next from its bank, or is in the middle of. */
export type Step = 'data' | 'lookup' | 'evict' | 'fetch' | 'fill' | 'store';

/** An access on its way through the front end. */
export class Request {
  step: Step = 'lookup';
  /** The tick at which the step under way ends. */
  due = 0;
  /** The priority pool in which it waits for its next step. */
  pool = 0;
  /** How many things must end before its look-up: older requests to its line, and the move of its data. */
  blockers = 0;
  /** Whether it may run beside others of its sort on the same line. */
  overlaps = false;
  highPriorityCredit = false;
  performed = false;
  /** What its effect asked of memory. */
  fetches = false;
  evicts = false;

  constructor(
    readonly access: Access,
    /** An index in `PORTS`. */
    readonly port: number,
    /** Equal for requests to one line. */
    readonly line: number,
    /** Whether a miss is followed by a fill. */
    readonly cached: boolean,
    /** Its place among all requests, from the oldest. */
    readonly order: number,
    readonly offeredAt: number,
  ) {}
}

/** A look-up by a name that varies is slow, and these three clients make most of the requests. */
export function priorityOf({ access: { client } }: Request, priority: QueueSettings['priority']): number {
  if (client === 'dc') return priority.dc;
  if (client === 'urb') return priority.urb;
  return client === 'tex' ? priority.tex : priority[client as Source];
}

/** What the blocks of one front end share. */
export interface Fabric {
  settings: QueueSettings;
  readonly latencies: Latencies;
  /** For each port, the order from which requests stay in their ingress queue. */
  readonly gates: readonly number[];
  /** Lets a request take effect, if it has not yet. */
  perform(request: Request): void;
  retire(request: Request): void;
}
