import { type Allocation, encodeAllocation, type RegisterWrite } from '../../spec/allocation.js';
import { STREAM_BIT } from '../../spec/clients.js';
import { batchOf, loadRegisters, pipeControl, runKernel, setContext, signal } from '../../spec/commands.js';
import { NOPID } from '../../spec/gt-registers.js';

/** A client's work. It must bear being run again from its start. */
export interface Job {
  /** The graphics address of its context's image. */
  readonly context: number;
  readonly allocation: Allocation;
  readonly kernel: number;
  /** Accepted work ran to its end with no error; the rest was given up. */
  finish(accepted: boolean): void;
}

const MAX_RUNNING = 3;
const MAX_ATTEMPTS = 16;
const FLUSH_ALL = pipeControl();
const FLUSH_OUTPUT = pipeControl(STREAM_BIT.dc);

interface Attempt {
  readonly job: Job;
  readonly number: number;
  /** What its batch leaves in NOPID. */
  id: number;
}

const encoded = new WeakMap<Allocation, readonly RegisterWrite[]>();

/** Jobs share a few allocations, so each is encoded once. */
export function writesFor(allocation: Allocation): readonly RegisterWrite[] {
  const writes = encoded.get(allocation) ?? encodeAllocation(allocation);
  encoded.set(allocation, writes);
  return writes;
}

/** The jobs that wait and those that the GPU has, in order. */
export class JobQueue {
  /** The allocation after the last batch; null while that is the GPU's default. */
  allocation: Allocation | null = null;
  private waiting: Attempt[] = [];
  private running: Attempt[] = [];
  private lastId = 0;

  constructor(private readonly onFinish: (accepted: boolean) => void) {}

  get idle(): boolean {
    return this.running.length === 0;
  }

  /** The job to start, if the GPU has room. One that was killed runs alone, or another's errors would use up its attempts. */
  get next(): Job | undefined {
    const room = this.running[0]?.number > 1 ? 1 : MAX_RUNNING;
    return this.running.length < room ? this.waiting[0]?.job : undefined;
  }

  add(job: Job): void {
    this.waiting.push({ job, number: 1, id: 0 });
  }

  /** Counts `next` as running, and gives its batch. Flushing first makes a change of allocation safe. */
  start(): number[] {
    const [attempt] = this.waiting.splice(0, 1);
    const { context, allocation, kernel } = attempt.job;
    const reallocation = allocation === this.allocation ? [] : writesFor(allocation);
    this.allocation = allocation;
    this.lastId = (this.lastId % NOPID.fields.ID.mask) + 1;
    attempt.id = this.lastId;
    this.running.push(attempt);
    return batchOf(
      setContext(context),
      FLUSH_ALL,
      loadRegisters(reallocation),
      runKernel(kernel),
      FLUSH_OUTPUT,
      signal(attempt.id),
    );
  }

  /** Numbers go on from the one in NOPID, so that an earlier driver's last job is not taken for one of ours. */
  continueFrom(id: number): void {
    this.lastId = id;
  }

  /** Accepts the jobs up to the one with this id, and says how many. */
  acceptThrough(id: number): number {
    const done = this.running.splice(0, this.running.findIndex((attempt) => attempt.id === id) + 1);
    for (const { job } of done) this.finish(job, true);
    return done.length;
  }

  /** After a reset: the running jobs wait again, at the front. Says how many there were. */
  requeue(): number {
    const killed = this.running.map((attempt) => ({ ...attempt, number: attempt.number + 1 }));
    this.running = [];
    this.waiting = [...killed.filter(({ number }) => number <= MAX_ATTEMPTS), ...this.waiting];
    for (const { job, number } of killed) if (number > MAX_ATTEMPTS) this.finish(job, false);
    return killed.length;
  }

  abandon(): void {
    for (const { job } of this.waiting.splice(0)) this.finish(job, false);
  }

  private finish(job: Job, accepted: boolean): void {
    job.finish(accepted);
    this.onFinish(accepted);
  }
}
