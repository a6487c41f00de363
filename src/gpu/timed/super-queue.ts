import { Credits } from './credits.js';
import { Ingress } from './ingress.js';
import { NEVER, TICKS_PER_CYCLE } from './latencies.js';
import { PriorityPools } from './priority-pools.js';
import type { Fabric, Request, Step } from './request.js';
import type { SlmPipeline } from './slm-pipeline.js';

/**
 * One bank's scheduler. A request holds a slot through these steps, skipping those that it does not need:
 * data (a write's), lookup, evict (a dirty victim), fetch, fill, store (an atomic's result).
 */
export class SuperQueue {
  readonly credits: Credits;
  readonly ingress: Ingress;
  /** From the oldest. */
  private readonly slots: Request[] = [];
  private readonly pools: PriorityPools;
  private readonly awaitingMemory: Request[] = [];
  /** The requests in the middle of a step, from the first to end. */
  private readonly running: Request[] = [];
  private lookups = 0;
  private fills = 0;
  private fetches = 0;
  private lastOperationAt = -NEVER;
  private lastWasRead = false;
  private now = 0;

  constructor(
    private readonly fabric: Fabric,
    private readonly slm: SlmPipeline,
  ) {
    this.credits = new Credits(fabric);
    this.pools = new PriorityPools(fabric);
    this.ingress = new Ingress(fabric, this.credits);
  }

  /** Gives the next tick at which it has something to do. */
  tick(now: number): number {
    const { running, awaitingMemory, fabric } = this;
    this.now = now;
    while (running.length > 0 && running[0].due <= now) this.endStep(running.shift() as Request);
    const forwarded = this.ingress.forward(this.slm);
    const granted = this.ingress.grant(now);
    if (granted) this.admit(granted);
    while (awaitingMemory.length > 0 && this.fetches < fabric.settings.memoryReads) {
      this.fetches++;
      this.run(awaitingMemory.shift() as Request, fabric.latencies.memory);
    }
    if (!this.pools.empty) this.operate();
    if (forwarded || granted || (!this.pools.empty && this.waitsForTheClock())) return now + 1;
    return running.length > 0 ? running[0].due : NEVER;
  }

  /** Otherwise ready requests wait under a limit on outstanding ones, which only the end of a step can lift. */
  private waitsForTheClock(): boolean {
    const { now, slm } = this;
    const justOperated = now - this.lastOperationAt <= this.fabric.settings.operationInterval;
    return justOperated || slm.isSending(now) || slm.holdsAll(now);
  }

  private admit(request: Request): void {
    const { client, kind } = request.access;
    request.overlaps = client === 'urb' && kind === 'read' && this.fabric.settings.urbReadsOverlap;
    for (const older of this.slots) if (conflict(older, request)) request.blockers++;
    this.slots.push(request);
    if (kind !== 'read') {
      request.blockers++;
      request.step = 'data';
      this.run(request, this.fabric.latencies.data);
    } else if (request.blockers === 0) {
      this.pools.add(request);
    }
  }

  /** Starts at most one operation on the arrays. */
  private operate(): void {
    const { settings, latencies } = this.fabric;
    const request = this.now - this.lastOperationAt < settings.operationInterval ? null : this.pools.take(this.canGo);
    this.slm.noteSuperQueue(request !== null && reads(request));
    if (!request) return;
    this.lastOperationAt = this.now;
    this.lastWasRead = reads(request);
    this.run(request, request.step === 'fill' ? latencies.fill : latencies.lookup);
    if (request.step === 'fill') this.fills++;
    if (request.step !== 'lookup') return;
    this.lookups++;
    this.fabric.perform(request);
  }

  private readonly canGo = (request: Request): boolean => {
    const { lookups, fills } = this.fabric.settings;
    const backToBack = this.lastOperationAt === this.now - 1 && this.lastWasRead === reads(request);
    if (backToBack || this.slm.holdsAll(this.now) || (reads(request) && this.slm.holdsReads(this.now))) return false;
    if (request.step === 'lookup') return this.lookups < lookups;
    return request.step !== 'fill' || this.fills < fills;
  };

  private run(request: Request, cycles: number): void {
    const { running } = this;
    request.due = this.now + cycles * TICKS_PER_CYCLE;
    let at = running.length;
    for (; at > 0 && running[at - 1].due > request.due; at--) running[at] = running[at - 1];
    running[at] = request;
  }

  private endStep(request: Request): void {
    if (request.step === 'data') {
      this.credits.returnData();
      request.step = 'lookup';
      this.unblock(request);
      return;
    }
    if (request.step === 'lookup') this.lookups--;
    else if (request.step === 'fetch') this.fetches--;
    else if (request.step === 'fill') this.fills--;
    const step = nextStep(request);
    if (step === null) {
      this.retire(request);
      return;
    }
    request.step = step;
    if (step === 'fetch') this.awaitingMemory.push(request);
    else this.pools.add(request);
  }

  private retire(request: Request): void {
    const { slots } = this;
    for (let at = slots.indexOf(request); at < slots.length - 1; at++) {
      slots[at] = slots[at + 1];
      if (conflict(request, slots[at])) this.unblock(slots[at]);
    }
    slots.pop();
    this.credits.returnSlot(request);
    this.fabric.retire(request);
  }

  private unblock(request: Request): void {
    if (--request.blockers === 0) this.pools.add(request);
  }
}

function conflict(older: Request, newer: Request): boolean {
  return older.line === newer.line && !(older.overlaps && newer.overlaps);
}

/** Whether the request's step reads the data array, as against writing it. */
function reads({ step, access }: Request): boolean {
  return step === 'evict' || (step === 'lookup' && access.kind !== 'write');
}

function nextStep({ step, evicts, fetches, cached, access }: Request): Step | null {
  if (step === 'lookup' && evicts) return 'evict';
  if ((step === 'lookup' || step === 'evict') && fetches) return 'fetch';
  if (step === 'fetch' && cached) return 'fill';
  return step !== 'store' && access.kind === 'atomic' ? 'store' : null;
}
