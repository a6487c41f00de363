import type { Logger } from 'pino';
import { z } from 'zod';
import { messageOf } from '../../text/refusal.js';
import { StateFile } from '../state/state-file.js';
import { Throttle } from '../throttle.js';
import { CLOCK_CHANGE_MS, hasFixedTime, nextRun } from './cron.js';

/** Work that is done on a schedule. */
export interface Task {
  readonly name: string;
  readonly cron: string;
  /** Says what it did; null when there was nothing to do. It may leave off early once `stopping` is aborted. */
  run(stopping: AbortSignal): string | null | Promise<string | null>;
}

const lastRun = z.object({ time: z.string(), ok: z.boolean(), result: z.string() });
type LastRun = z.output<typeof lastRun>;

export interface ScheduleStatus {
  readonly name: string;
  readonly cron: string;
  readonly last: LastRun | null;
  readonly next: string | null;
}

interface Plan {
  readonly task: Task;
  /** Its own, so that a frequent task cannot crowd out another's lines. */
  readonly lines: Throttle;
  next: number;
}

/** Timers do not follow the wall clock, so a step of it is noticed within this. */
const MAX_SLEEP_MS = 60_000;

/** Runs tasks one at a time. A task that comes due while it still runs or waits is not queued twice. */
export class Schedules {
  private plans: Plan[] = [];
  private readonly due = new Set<Plan>();
  private readonly stopping = new AbortController();
  private readonly file: StateFile<Record<string, LastRun>>;
  private readonly lastRuns: Record<string, LastRun> = {};
  private alarm: NodeJS.Timeout | undefined;
  private queue = Promise.resolve();

  constructor(
    stateDir: string,
    private readonly log: Logger,
  ) {
    this.file = new StateFile(stateDir, 'schedules.json', 'lastRuns', z.record(z.string(), lastRun));
    try {
      this.lastRuns = this.file.load() ?? {};
    } catch (error) {
      log.warn(`the schedules' last runs are unknown: ${messageOf(error)}`);
    }
  }

  start(tasks: readonly Task[]): void {
    this.plans = tasks.map((task) => {
      return { task, lines: new Throttle(this.log, `${task.name} runs`), next: nextRun(task.cron) };
    });
    if (tasks.length > 0) this.sleep();
  }

  status(): ScheduleStatus[] {
    return this.plans.map(({ task: { name, cron }, next }) => {
      return { name, cron, last: this.lastRuns[name] ?? null, next: new Date(next).toISOString() };
    });
  }

  /** One for each schedule whose last run failed. */
  warnings(): string[] {
    return this.status().flatMap(({ name, last }) =>
      last?.ok === false ? `the last ${name} failed: ${last.result}` : [],
    );
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    clearTimeout(this.alarm);
    await this.queue;
    for (const { lines } of this.plans) lines.flush();
  }

  private sleep(): void {
    const now = Date.now();
    const waits = this.plans.map(({ next }) => Math.max(next - now, 0));
    this.alarm = setTimeout(() => this.wake(now), Math.min(...waits, MAX_SLEEP_MS));
  }

  /** However many runs a sleeping machine or a step of the clock has passed over, one is made. */
  private wake(sleptAt: number): void {
    const now = Date.now();
    for (const plan of this.plans) {
      const { cron } = plan.task;
      // A job with a fixed time waits out a small step back, or it would run twice.
      const setBack = sleptAt - now > (hasFixedTime(cron) ? CLOCK_CHANGE_MS : 0);
      if (now >= plan.next) this.enqueue(plan);
      if (now >= plan.next || setBack) plan.next = nextRun(cron);
    }
    this.sleep();
  }

  private enqueue(plan: Plan): void {
    if (this.due.has(plan)) return;
    this.due.add(plan);
    this.queue = this.queue.then(async () => {
      if (!this.stopping.signal.aborted) await this.run(plan);
      this.due.delete(plan);
    });
  }

  private async run({ task: { name, run }, lines }: Plan): Promise<void> {
    const time = new Date().toISOString();
    try {
      const result = await run(this.stopping.signal);
      this.lastRuns[name] = { time, ok: true, result: result ?? 'nothing to do' };
      if (result !== null) lines.write('info', { schedule: name }, `${name}: ${result}`);
    } catch (error) {
      // A clean stop is no failure, and must not leave a warning for the next daemon.
      if (this.stopping.signal.aborted) return lines.write('info', { schedule: name }, `${name}: ${messageOf(error)}`);
      this.lastRuns[name] = { time, ok: false, result: messageOf(error) };
      lines.write('error', { schedule: name }, `${name} failed: ${messageOf(error)}`);
    }
    this.file.save(this.lastRuns);
  }
}
