import type { Logger } from 'pino';
import { subbanksOfDevice } from '../history/devices.js';
import { readStatus } from '../history/queries/status.js';
import type { Database } from '../history/store/database.js';
import type { Store } from '../history/store/store.js';
import type { Recovery } from '../repair/recovery-report.js';
import { describeRow } from '../spec/geometry.js';
import { plural } from '../text/numbers.js';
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
  readonly log: Logger;
  private readonly ticker: NodeJS.Timeout;
  private readonly unannounced: Recovery[] = [];

  constructor(
    private readonly storage: Storage,
    private readonly hooks: Hooks,
    { stateDir, config, log, openBackend }: ServiceParts,
  ) {
    this.log = log;
    this.errorLines = new Throttle(log, 'parity errors');
    const onRecovery = (recovery: Recovery): void => {
      if (this.unannounced.push(recovery) === 1) setImmediate(() => this.announce());
    };
    this.backend = openBackend({ disk: storage.disk, stateDir, log, onRecovery });
    try {
      const { device } = this.backend;
      const tasks = scheduledTasks(config.schedules, this, stateDir);
      this.health = new HealthWatch(
        {
          troubles: () => this.troubles(),
          read: (troubles) => readStatus(this.database, device, troubles),
          onNews: (status, previous) => hooks.onHealth(status, previous),
        },
        log,
      );
      hooks.onStart(this.health.status, recentErrors(this.store));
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
    const { backend, schedules } = this;
    const simulation = backend instanceof Simulation ? backend : null;
    return {
      ...this.health.review(),
      pid: process.pid,
      pending: this.store.pending,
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
    const places = subbanksOfDevice(backend.device);
    const before = places.map((place) => backend.ledger.slots(place));
    const changed = backend.ledger.catchUp();
    if (changed) backend.refresh();
    backend.retry();
    for (const [index, place] of places.entries()) {
      for (const [spare, row] of backend.ledger.slots(place).entries()) {
        const displaced = before[index][spare];
        if (row !== null && row !== displaced) this.hooks.onRemap({ ...place, row, spare, displaced });
      }
    }
    if (changed) {
      // First, or a rate would find these in the history and then be told of them too.
      this.announce();
      this.hooks.onHistoryChange(recentErrors(this.store));
    }
    if (changed || this.health.troublesChanged) this.health.review();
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
    this.health.stop();
    const { pending, unsaved, trouble } = this.store;
    if (unsaved > 0) throw new Error(`${plural(unsaved, 'error')} could not be stored: ${trouble}`);
    if (pending > 0)
      this.log.warn(`left ${plural(pending, 'error')} in the backlog file, for the next start: ${trouble}`);
  }

  private troubles(): string[] {
    const { trouble, pending } = this.store;
    const storage = `the history cannot be written (${trouble}), with ${plural(pending, 'error')} waiting`;
    return [...(trouble === null ? [] : [storage]), ...this.storage.troubles(), ...this.backend.troubles()];
  }

  private announce(): void {
    if (this.unannounced.length === 0) return;
    for (const recovery of this.unannounced.splice(0)) {
      const { count, action } = recovery;
      this.metrics.observeRecovery(recovery);
      this.errorLines.write(
        'warn',
        { event: recovery },
        `parity error ${count} in ${describeRow(recovery)}: ${action}`,
      );
      this.hooks.onError(recovery);
    }
    this.health.review();
  }
}
