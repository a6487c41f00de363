// A driver that is a program of its own. Each call from the host answers the program's `idle`, and lasts until its
// next. docs/soak-protocol.md has the protocol.
import type { Job } from '../../driver/mmio/job-queue.js';
import type { DriverParts, GpuDriver } from '../../driver/mmio/parts.js';
import { type Action, okReply, Request, thenOk } from '../../formats/qtest.js';
import type { Gpu } from '../../gpu/gpu.js';
import type { EngineReset } from '../../history/event.js';
import { encodeAllocation } from '../../spec/allocation.js';
import { hex32 } from '../../spec/field.js';
import { GDRST, GTIIR } from '../../spec/gt-registers.js';
import { grouped } from '../../text/numbers.js';
import { InputError, quote } from '../../text/refusal.js';
import { RuleBroken } from '../checkers/rules.js';
import type { DriverEntry, DriverWatcher } from '../drivers/drivers.js';
import { GpuRequests, MAX_WAIT_NS } from './gpu-requests.js';
import type { Link } from './program.js';
import { Storage } from './storage.js';

/** From one moment when all is at rest to the next. It allows for long polls with no pause. */
const MAX_REQUESTS = 200_000;
/** In a row, each leaving the line high. A driver that is waiting for the GPU to do something may leave it so. */
const MAX_UNSERVED_INTERRUPTS = 1000;
const DWORDS_PER_REQUEST = 16;
/** The requests of qtest that would let a driver see or change the ground truth. */
const WITHHELD = ['fault', 'provoke', 'l3', 'power', 'violations', 'advice'];

/** For one device, whose storage it holds. */
export function outsideDriver(start: () => Link): DriverEntry {
  const storage = new Storage();
  return {
    summary: 'a program of its own',
    broken: false,
    outside: true,
    build: (parts, gpu, watcher) => new OutsideDriver(start(), storage, parts, gpu, watcher),
  };
}

class OutsideDriver implements GpuDriver {
  private readonly gpuRequests: GpuRequests;
  /** By the handles of their kernels. */
  private readonly jobs = new Map<number, Job>();
  private alarmSet = false;
  private requests = 0;
  private unservedInterrupts = 0;

  constructor(
    private readonly link: Link,
    private readonly storage: Storage,
    private readonly parts: DriverParts,
    private readonly gpu: Gpu,
    private readonly watcher: DriverWatcher,
  ) {
    this.gpuRequests = new GpuRequests(parts.mmio, gpu, watcher, () => this.count(1 / DWORDS_PER_REQUEST));
  }

  start(): void {
    const began = this.gpu.clock.now;
    this.serveUntilIdle();
    if (this.gpu.clock.now > began) throw new RuleBroken('bad-request', 'it used the GPU before its first idle');
    this.wake('start', String(this.parts.banks));
  }

  submit(job: Job): void {
    this.jobs.set(job.kernel, job);
    const allocation = encodeAllocation(job.allocation).map(([, value]) => hex32(value));
    this.wake('job', String(job.kernel), hex32(job.context), ...allocation);
  }

  onInterrupt(): void {
    const began = this.gpu.clock.now;
    this.wake('interrupt');
    const { active, clock, interrupts, registers } = this.gpu;
    const waits = clock.now > began && (active || registers.get(GDRST) !== 0);
    this.unservedInterrupts = interrupts.line && !waits ? this.unservedInterrupts + 1 : 0;
    if (this.unservedInterrupts < MAX_UNSERVED_INTERRUPTS) return;
    const identity = `GTIIR = ${hex32(registers.get(GTIIR))}`;
    throw new RuleBroken('interrupt-not-served', `${identity} after ${grouped(MAX_UNSERVED_INTERRUPTS)} events`);
  }

  onAlarm(): void {
    this.alarmSet = false;
    this.wake('alarm');
  }

  refresh(): void {
    // Nobody else changes what an outside driver has stored.
  }

  quiesce(): void {
    this.wake('quiesce');
  }

  reset(kind: EngineReset): void {
    this.wake('reset', kind);
  }

  onPowerUp(): void {
    this.wake('power_up');
  }

  kill(): void {
    this.link.kill();
  }

  private wake(...event: string[]): void {
    this.reply(okReply(...event));
    this.serveUntilIdle();
    const { active, interrupts } = this.gpu;
    if (active || interrupts.line || this.alarmSet) return;
    this.requests = 0;
    this.link.noteIdle();
  }

  private serveUntilIdle(): void {
    for (let reply = this.answer(this.link.request()); reply !== null; reply = this.answer(this.link.request())) {
      this.reply(reply);
    }
  }

  private reply(line: string): void {
    const notice = this.gpuRequests.notice();
    if (notice) this.link.reply(notice);
    this.link.reply(line);
  }

  /** Null for `idle`, whose reply is the next event. */
  private answer(line: string): string | null {
    this.count(1);
    try {
      const request = new Request(Buffer.from(line, 'latin1'));
      const action = request.command === 'idle' ? null : this.parse(request);
      request.end();
      return action ? action() : null;
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      throw new RuleBroken('bad-request', `${quote(line)}: ${error.message}`.replace(/\p{Cc}/gu, '?'));
    }
  }

  private parse(request: Request): Action {
    const action =
      this.gpuRequests.parse(request) ??
      this.parseForHost(request) ??
      this.storage.parse(request, this.parts, this.watcher);
    if (action) return action;
    if (WITHHELD.includes(request.command)) throw new InputError('a soak keeps that request for itself');
    throw new InputError('there is no such request: anything else that a driver prints belongs on standard error');
  }

  private parseForHost(request: Request): Action | null {
    if (request.command === 'alarm') {
      const ns = request.number('NS', MAX_WAIT_NS);
      return thenOk(() => {
        this.alarmSet = true;
        this.parts.setAlarm(ns);
      });
    }
    if (request.command !== 'accept' && request.command !== 'give_up') return null;
    const handle = request.number('HANDLE');
    const job = this.jobs.get(handle);
    if (!job) throw new InputError(`the driver has no unfinished job ${handle}`);
    return thenOk(() => {
      this.jobs.delete(handle);
      job.finish(request.command === 'accept');
    });
  }

  private count(requests: number): void {
    this.requests += requests;
    if (this.requests <= MAX_REQUESTS) return;
    throw new RuleBroken('driver-flooded', `it sent ${grouped(MAX_REQUESTS)} requests, and the GPU never came to rest`);
  }
}
