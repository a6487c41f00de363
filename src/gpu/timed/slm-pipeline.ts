import { SLM_BANKS } from '../../spec/geometry.js';
import { NEVER, TICKS_PER_CYCLE } from './latencies.js';
import type { Fabric, Request } from './request.js';

/** The controller's credits (assumed). */
const FIFO_DEPTH = 8;
const NO_ATOMIC = -1;

/** A half slice's SLM controller: one request a cycle, in order, past the arbiter and the SuperQ (manual 2.2). */
export class SlmPipeline {
  private readonly waiting: Request[] = [];
  private readonly running: Request[] = [];
  private freeAt = 0;
  /** The SLM bank of the last request, if that was an atomic. */
  private atomicBank = NO_ATOMIC;
  /** Until this tick SLM's read data has the bank's way out, which the SuperQ's reads need too. */
  private sendingUntil = 0;
  private ticksHeld = 0;

  constructor(private readonly fabric: Fabric) {}

  get hasRoom(): boolean {
    return this.waiting.length < FIFO_DEPTH;
  }

  push(request: Request): void {
    this.waiting.push(request);
  }

  /** Gives the next tick at which it has something to do. */
  tick(now: number): number {
    const { waiting, running } = this;
    while (running.length > 0 && running[0].due <= now) this.fabric.retire(running.shift() as Request);
    if (waiting.length > 0 && now >= this.freeAt + this.bubbleBefore(waiting[0])) {
      this.start(waiting.shift() as Request, now);
    }
    if (waiting.length > 0) return now + 1;
    return running.length > 0 ? running[0].due : NEVER;
  }

  isSending(now: number): boolean {
    return now < this.sendingUntil;
  }

  /** With DPSLMALL, SLM has the bank to itself for as long as it has requests (manual 8.1.9). */
  holdsAll(now: number): boolean {
    return this.fabric.settings.slmFirst && (this.waiting.length > 0 || now < this.freeAt);
  }

  holdsReads(now: number): boolean {
    return this.isSending(now) && this.ticksHeld < this.fabric.settings.slmHold * TICKS_PER_CYCLE;
  }

  /** Follows how long the SuperQ has had work and sent no read. */
  noteSuperQueue(sentRead: boolean): void {
    this.ticksHeld = sentRead ? 0 : this.ticksHeld + 1;
  }

  private bubbleBefore(request: Request): number {
    return this.atomicBank !== NO_ATOMIC && atomicBankOf(request) === this.atomicBank ? TICKS_PER_CYCLE : 0;
  }

  private start(request: Request, now: number): void {
    if (now > this.sendingUntil) this.ticksHeld = 0;
    this.freeAt = now + TICKS_PER_CYCLE;
    this.atomicBank = atomicBankOf(request);
    if (request.access.kind !== 'write') this.sendingUntil = this.freeAt;
    request.due = now + this.fabric.latencies.slm * TICKS_PER_CYCLE;
    this.running.push(request);
    this.fabric.perform(request);
  }
}

function atomicBankOf({ access }: Request): number {
  return access.kind === 'atomic' ? (access.address >>> 2) % SLM_BANKS : NO_ATOMIC;
}
