import { decodeAllocation } from '../../spec/allocation.js';
import { CONTROL, STREAM_BIT } from '../../spec/clients.js';
import { LINE_BYTES, MAX_BANKS, SETS } from '../../spec/geometry.js';
import { decodeQueueSettings, QUEUE_REGISTERS, type QueueSettings } from '../../spec/queue-settings.js';
import type { L3 } from '../l3/l3.js';
import type { RegisterFile } from '../register-file.js';
import { bankOfSlm } from '../urb-slm/slm.js';
import { type Barrier, Barriers } from './barriers.js';
import { ASSUMED_LATENCIES, type Latencies, NEVER, TICKS_PER_CYCLE } from './latencies.js';
import { type Access, type Fabric, portOf, Request } from './request.js';
import { SlmPipeline } from './slm-pipeline.js';
import { SuperQueue } from './super-queue.js';

const IDLE_STRIDE = 1024;

export interface FrontEndOptions {
  readonly latencies?: Partial<Latencies>;
  /** Told of each request as it retires, with the cycles from its offer to its answer. */
  readonly answered?: (access: Access, cycles: number) => void;
}

/**
 * When accesses and invalidations reach the functional L3: `at-once`, in the order given, for callers that need
 * each value before they go on; or `in-the-bank`, at their modelled moment. The timing rules are the same.
 */
type Effects = 'at-once' | 'in-the-bank';

/** The timed request path of all banks. Time passes only inside its methods, and skips the ticks with no work. */
export class FrontEnd {
  queues: readonly SuperQueue[] = [];
  private slms: readonly SlmPipeline[] = [];
  private barriers!: Barriers;
  private fabric!: Fabric;
  private readonly latencies: Latencies;
  /** The next tick at which each bank has work. */
  private readonly wakes: number[] = new Array(MAX_BANKS).fill(0);
  private settingsChanged = false;
  private now = 0;
  private lastAnswerAt = 0;
  private offered = 0;
  private inFlight = 0;

  constructor(
    private readonly l3: L3,
    private readonly registers: RegisterFile,
    private readonly effects: Effects,
    private readonly options: FrontEndOptions = {},
  ) {
    this.latencies = { ...ASSUMED_LATENCIES, ...options.latencies };
    for (const register of QUEUE_REGISTERS) {
      registers.onWrite(register, () => {
        this.settingsChanged = true;
      });
    }
    this.abort();
  }

  get cycles(): number {
    return Math.ceil(this.now / TICKS_PER_CYCLE);
  }

  /** The streams whose flush or invalidation is not complete. */
  get invalidating(): number {
    return this.barriers.streams;
  }

  /** Puts an access into its ingress queue, and takes no time. Refuses it when that queue is full. */
  offer(access: Access): boolean {
    const { client, address, control } = access;
    const port = portOf(client);
    const routes = this.l3.applyAllocation();
    const route = client === 'urb' || client === 'slm' ? undefined : client === 'dc' ? routes.dc : routes[client];
    const bank = route ? this.l3.cache.bankFor(route, address) : this.localBankFor(access);
    const { ingress } = this.queues[bank];
    if (!ingress.hasRoom(port)) return false;
    const cached = route?.cached === true && (control & CONTROL.l3) !== 0;
    const line = ((address >>> 0) / LINE_BYTES) | 0;
    const request = new Request(access, port, route ? line : ~line, cached, this.offered++, this.now);
    if (this.effects === 'at-once') this.perform(request);
    ingress.push(request);
    this.barriers.noteOffered(request);
    this.inFlight++;
    this.wakes[bank] = this.now;
    return true;
  }

  /** Offers an access as one in-order source would: it waits for room, and then takes a tick (assumed). */
  submit(access: Access): void {
    while (!this.offer(access)) this.advance(NEVER);
    this.advance(this.now + 1);
  }

  /** Starts a flush or an invalidation behind all requests offered so far. It waits only if too many are queued. */
  invalidate(streams: number, effect = (): void => this.l3.invalidate(streams)): void {
    while (!this.barriers.hasRoom) this.advance(NEVER);
    const barrier = this.barriers.add(streams);
    barrier.effects.push(effect);
    if (this.effects === 'at-once') this.performBarrier(barrier);
  }

  /** Lets cycles pass. */
  run(cycles: number): void {
    const end = this.now + cycles * TICKS_PER_CYCLE;
    while (this.now < end) this.advance(end);
  }

  /** Lets up to `cycles` pass with no new work. It stops when nothing is left, so that ticks stay exact for ever. */
  idle(cycles: number): void {
    const end = this.now + cycles * TICKS_PER_CYCLE;
    while (this.now < end && (this.inFlight > 0 || this.now < this.lastAnswerAt || this.invalidating))
      this.advance(Math.min(end, this.now + IDLE_STRIDE));
  }

  /** Runs until every request has been answered, and gives the cycles that invalidations will still take. */
  drain(): number {
    while (this.inFlight > 0) this.advance(NEVER);
    const end = TICKS_PER_CYCLE * Math.ceil(Math.max(this.now, this.lastAnswerAt) / TICKS_PER_CYCLE);
    while (this.now < end) this.advance(end);
    return Math.ceil((this.barriers.forecast(this.now) - this.now) / TICKS_PER_CYCLE);
  }

  /** Runs until nothing is left to do. */
  finish(): void {
    this.drain();
    while (this.invalidating) this.advance(NEVER);
  }

  /** Drops every request and invalidation, as a reset does. */
  abort(): void {
    this.barriers = new Barriers({
      perform: (barrier) => this.effects === 'in-the-bank' && this.performBarrier(barrier),
      duration: (barrier) => this.durationOf(barrier),
    });
    const fabric: Fabric = {
      settings: this.readSettings(),
      latencies: this.latencies,
      gates: this.barriers.gates,
      perform: (request) => this.perform(request),
      retire: (request) => this.retire(request),
    };
    this.fabric = fabric;
    this.slms = this.wakes.map(() => new SlmPipeline(fabric));
    this.queues = this.slms.map((slm) => new SuperQueue(fabric, slm));
    this.inFlight = 0;
    this.lastAnswerAt = 0;
    // A reset goes on to restore the registers, which is not a write.
    this.settingsChanged = true;
  }

  /** Does the present tick's work, then moves to the next tick with any, or to `limit` if that is sooner. */
  private advance(limit: number): void {
    const { now, wakes } = this;
    if (this.settingsChanged) {
      this.fabric.settings = this.readSettings();
      this.settingsChanged = false;
      wakes.fill(now);
    }
    let next = limit;
    let worked = false;
    for (let bank = 0; bank < MAX_BANKS; bank++) {
      if (wakes[bank] <= now) {
        wakes[bank] = Math.min(this.slms[bank].tick(now), this.queues[bank].tick(now));
        worked = true;
      }
      next = Math.min(next, wakes[bank]);
    }
    const barrierWake = this.barriers.tick(now);
    if (barrierWake === now + 1) wakes.fill(barrierWake);
    // After any work the caller gets a look, since a queue may have room now.
    next = worked && limit === NEVER ? now + 1 : Math.min(next, barrierWake);
    if (next === NEVER) throw new Error('the timed front end is deadlocked');
    this.now = next;
  }

  private readSettings(): QueueSettings {
    return decodeQueueSettings((register) => this.registers.get(register));
  }

  private localBankFor({ client, address }: Access): number {
    return (client === 'slm' ? bankOfSlm(address) : this.l3.urb.bankFor(address)) & (MAX_BANKS - 1);
  }

  /** The functional L3 decides what hits. Its traffic to memory tells which steps the request needs. */
  private perform(request: Request): void {
    if (request.performed) return;
    const { traffic } = this.l3.memory;
    const { reads, writes } = traffic;
    request.performed = true;
    request.access.effect();
    request.fetches = traffic.reads > reads;
    request.evicts = request.cached && traffic.writes > writes;
  }

  private retire(request: Request): void {
    this.inFlight--;
    this.barriers.noteRetired(request);
    this.lastAnswerAt = this.now + this.latencies.crossbar * TICKS_PER_CYCLE;
    this.options.answered?.(request.access, Math.ceil((this.lastAnswerAt - request.offeredAt) / TICKS_PER_CYCLE));
  }

  private performBarrier(barrier: Barrier): void {
    const { traffic } = this.l3.memory;
    const { writes } = traffic;
    for (const effect of barrier.effects.splice(0)) effect();
    barrier.wroteBack ||= traffic.writes > writes;
    if (!(barrier.streams & STREAM_BIT.dc)) return;
    const { ways, lowBandwidth } = decodeAllocation((register) => this.registers.get(register));
    barrier.walkedLines = SETS * (ways.all + ways.dc * (lowBandwidth.includes('dc') ? 2 : 1));
  }

  /** A flush walks DC's lines in all banks at once, one a cycle, and waits for what it evicts to reach memory. */
  private durationOf({ walkedLines, wroteBack }: Barrier): number {
    const { invalidation, memory } = this.latencies;
    return (invalidation + walkedLines + (wroteBack ? memory : 0)) * TICKS_PER_CYCLE;
  }
}
