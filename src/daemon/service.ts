import type { Logger } from 'pino';
import type { Judgement } from '../history/health.js';
import { readTotals, statusOf, type Totals } from '../history/queries/status.js';
import { describeMove } from '../history/queries/timeline.js';
import type { Database } from '../history/store/database.js';
import type { Store } from '../history/store/store.js';
import type { SpareLine } from '../history/timeline/lines.js';
import type { Recovery } from '../repair/recovery-report.js';
import { describeRow } from '../spec/geometry.js';
import { plural } from '../text/numbers.js';
import { messageOf } from '../text/refusal.js';
import type { Backend, OpenBackend } from './backend.js';
import type { Config } from './config.js';
import { HealthWatch } from './health-watch.js';
import type { Hooks } from './hooks/hooks.js';
import { recentErrors } from './hooks/recent-errors.js';
import { Metrics } from './metrics.js';
import { Schedules } from './schedules/schedules.js';
import { scheduledTasks } from './schedules/tasks.js';
import { Simulation } from './simulation.js';
import type { Storage } from './state/storage.js';
import type { DaemonStatus } from './status.js';
import { unappliedRemaps } from './stored-report.js';
import { Throttle } from './throttle.js';

export interface ServiceParts {
  readonly stateDir: string;
  readonly config: Config;
  readonly log: Logger;
  readonly openBackend: OpenBackend;
}

const TICK_MS = 1000;

/** All that surrounds a back end: it keeps the ledger in step, watches the health, and tells log, metrics and hooks. */
export class Service {
  readonly backend: Backend;
  private readonly metrics = new Metrics();
  private readonly health: HealthWatch;
  private readonly schedules: Schedules;
  private readonly errorLines: Throttle;
  private readonly moveLines: Throttle;
  readonly log: Logger;
  private readonly ticker: NodeJS.Timeout;
  private readonly unannounced: (Recovery | SpareLine)[] = [];
  private totals: Totals;
  private unreadable: string | null = null;

  constructor(
    private readonly storage: Storage,
    private readonly hooks: Hooks,
    { stateDir, config, log, openBackend }: ServiceParts,
  ) {
    this.log = log;
    this.errorLines = new Throttle(log, 'parity errors');
    this.moveLines = new Throttle(log, 'moves of spares');
    const queue = (news: Recovery | SpareLine): void => {
      if (this.unannounced.push(news) === 1) setImmediate(() => this.announce());
    };
    this.backend = openBackend({ disk: storage.disk, stateDir, log, onRecovery: queue, onMove: queue });
    try {
      const { device } = this.backend;
      const tasks = scheduledTasks(config.schedules, this, stateDir);
      this.totals = readTotals(this.database, device);
      this.health = new HealthWatch(this.judge(), (news, previous) => hooks.onHealth(news, previous), log);
      hooks.onStart(device.name, this.health.news, recentErrors(this.store));
      this.schedules = new Schedules(stateDir, log);
      this.schedules.start(tasks);
    } catch (error) {
      this.unannounced.length = 0;
      this.backend.stop();
      throw error;
    }
    this.ticker = setInterval(() => this.catchUp(), TICK_MS);
  }

  get store(): Store {
    return this.backend.ledger.store;
  }

  /** Do not keep it: it is another connection after the file has gone or come back. */
  get database(): Database {
    return this.store.database;
  }

  status(): DaemonStatus {
    const { backend, schedules, store } = this;
    const simulation = backend instanceof Simulation ? backend : null;
    // The verdicts are from memory and the totals from the file, so memory must first take in what others wrote.
    if (store.state !== 'spooling' && store.read((tables) => tables.changedElsewhere())) this.catchUp();
    this.refreshTotals();
    this.health.review(this.judge());
    return {
      ...statusOf(backend.device, backend.ledger.counts.evidence(), this.totals, this.troubles()),
      pid: process.pid,
      pending: store.pending,
      jobs: simulation?.machine.jobs ?? null,
      silicon: simulation?.status() ?? null,
      schedules: schedules.status(),
      warnings: [...schedules.warnings(), ...this.hooks.warnings()],
    };
  }

  renderMetrics(): Promise<string> {
    const historyWritable = this.store.trouble === null;
    return this.metrics.render({ status: this.status(), historyWritable, hooks: this.hooks });
  }

  /** Writes what waits for storage, and takes in what other programs have written. */
  catchUp(): void {
    const { backend } = this;
    this.storage.retry();
    const changed = backend.ledger.catchUp();
    if (changed) backend.refresh();
    backend.retry();
    if (this.unreadable) this.refreshTotals();
    if (changed) {
      // First, or a rate would find these in the history and then be told of them too.
      this.announce();
      this.hooks.onHistoryChange(recentErrors(this.store));
    }
    this.health.review(this.judge());
  }

  /** Throws if errors are lost, because neither the history nor the backlog file can be written. */
  async stop(): Promise<void> {
    const { ledger } = this.backend;
    clearInterval(this.ticker);
    await this.backend.stop();
    await this.schedules.stop();
    ledger.catchUp();
    this.announce();
    this.errorLines.flush();
    this.moveLines.flush();
    this.health.stop();
    // The daemon's own troubles end with it, and the timeline is left saying what `status` will.
    ledger.judge(this.store.read(({ database, device }) => unappliedRemaps(database, device)) ?? []);
    const { pending, unsaved, trouble } = this.store;
    if (unsaved > 0) throw new Error(`${plural(unsaved, 'error')} could not be stored: ${trouble}`);
    if (pending > 0)
      this.log.warn(`left ${plural(pending, 'error')} in the backlog file, for the next start: ${trouble}`);
  }

  private judge(): Judgement {
    return this.backend.ledger.judge(this.troubles());
  }

  private troubles(): string[] {
    const { trouble, pending } = this.store;
    return [
      ...(this.unreadable === null ? [] : [`the history cannot be read (${this.unreadable})`]),
      ...(trouble === null
        ? []
        : [`the history cannot be written (${trouble}), with ${plural(pending, 'error')} waiting`]),
      ...this.storage.troubles(),
      ...this.backend.troubles(),
    ];
  }

  /** While the history cannot be read, the last totals stand. */
  private refreshTotals(): void {
    try {
      this.totals = readTotals(this.database, this.backend.device);
      this.unreadable = null;
    } catch (error) {
      this.unreadable = messageOf(error);
    }
  }

  private announce(): void {
    if (this.unannounced.length === 0) return;
    for (const news of this.unannounced.splice(0)) {
      if ('kind' in news) this.announceMove(news);
      else this.announceError(news);
    }
    this.health.review(this.judge());
  }

  private announceError(recovery: Recovery): void {
    const { count, action } = recovery;
    this.metrics.observeRecovery(recovery);
    this.errorLines.write('warn', { event: recovery }, `parity error ${count} in ${describeRow(recovery)}: ${action}`);
    this.hooks.onError(recovery);
  }

  private announceMove(move: SpareLine): void {
    const { kind, slice, bank, subbank, spare, row = null, displaced = null } = move;
    const change = { kind, slice, bank, subbank, spare, row, displaced };
    this.moveLines.write('info', { change }, describeMove({ ...change, successor: null }));
    if (kind === 'spare-given' && row !== null) this.hooks.onRemap({ ...change, row });
  }
}
