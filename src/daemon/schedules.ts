import { createTask, type ScheduledTask } from 'node-cron';
import type { Logger } from 'pino';
import { z } from 'zod';
import { messageOf } from '../spec/refusal.js';
import { StateFile } from './state-file.js';
import { Throttle } from './throttle.js';

/** Work that is done on a schedule. */
export interface Chore {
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

/** A run that a busy or sleeping machine has delayed is still made. */
const LATEST_START_MS = 86_400_000;

/** Runs chores one at a time. A chore that comes due while it still runs or waits is not queued twice. */
export class Schedules {
  private readonly tasks = new Map<Chore, ScheduledTask>();
  private readonly due = new Set<Chore>();
  private readonly stopping = new AbortController();
  private readonly file: StateFile<Record<string, LastRun>>;
  private readonly lastRuns: Record<string, LastRun> = {};
  private readonly lines: Throttle;
  private queue = Promise.resolve();

  constructor(
    stateDir: string,
    private readonly log: Logger,
  ) {
    this.lines = new Throttle(log, 'scheduled runs');
    this.file = new StateFile(stateDir, 'schedules.json', 'lastRuns', z.record(z.string(), lastRun));
    try {
      this.lastRuns = this.file.load() ?? {};
    } catch (error) {
      log.warn(`the schedules' last runs are unknown: ${messageOf(error)}`);
    }
  }

  start(chores: readonly Chore[]): void {
    const options = { logger: this.log, suppressMissedWarning: true, missedExecutionTolerance: LATEST_START_MS };
    for (const chore of chores) {
      const task = createTask(chore.cron, () => this.enqueue(chore), options);
      this.tasks.set(chore, task);
      task.start();
    }
  }

  status(): ScheduleStatus[] {
    return [...this.tasks].map(([{ name, cron }, task]) => {
      return { name, cron, last: this.lastRuns[name] ?? null, next: task.getNextRun()?.toISOString() ?? null };
    });
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    for (const task of this.tasks.values()) await task.destroy();
    await this.queue;
    this.lines.flush();
  }

  private enqueue(chore: Chore): void {
    if (this.due.has(chore)) return;
    this.due.add(chore);
    this.queue = this.queue.then(async () => {
      if (!this.stopping.signal.aborted) await this.run(chore);
      this.due.delete(chore);
    });
  }

  private async run({ name, run }: Chore): Promise<void> {
    const time = new Date().toISOString();
    try {
      const result = await run(this.stopping.signal);
      this.lastRuns[name] = { time, ok: true, result: result ?? 'nothing to do' };
      if (result !== null) this.lines.write('info', { schedule: name }, `${name}: ${result}`);
    } catch (error) {
      this.lastRuns[name] = { time, ok: false, result: messageOf(error) };
      this.lines.write('error', { schedule: name }, `${name} failed: ${messageOf(error)}`);
    }
    this.file.save(this.lastRuns);
  }
}
