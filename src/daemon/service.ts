import type { Logger } from 'pino';
import type { Database } from '../history/database.js';
import { subbanksOfDevice } from '../history/devices.js';
import { readStatus, type Status } from '../history/status.js';
import type { Recovery } from '../repair/recovery-report.js';
import { describeRow } from '../spec/geometry.js';
import { plural } from '../text/numbers.js';
import { messageOf } from '../text/refusal.js';
import type { Backend, OpenBackend } from './backend.js';
import type { Config } from './config.js';
import { Hooks } from './hooks/hooks.js';
import { Metrics } from './metrics.js';
import { Schedules } from './schedules/schedules.js';
import { scheduledTasks } from './schedules/tasks.js';
import { Simulation } from './simulation.js';
import { watchIdentity } from './state/file-identity.js';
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
  private readonly hooks: Hooks;
  private readonly schedules: Schedules;
  private readonly errorLines: Throttle;
  private readonly healthLines: Throttle;
  /** SQLite goes on writing to a file that has lost its name, and reports nothing. */
  private readonly historyInPlace: () => boolean;
  private readonly ticker: NodeJS.Timeout;
  private readonly unannounced: Recovery[] = [];
  /** The status as last reviewed, and the troubles that went into it. */
  private reviewed: Status;
  private reviewedTroubles: readonly string[] = [];

  constructor(
    readonly database: Database,
    { stateDir, config, log, openBackend }: ServiceParts,
  ) {
    this.historyInPlace = watchIdentity(database.name);
    this.errorLines = new Throttle(log, 'parity errors');
    this.healthLines = new Throttle(log, 'changes of health');
    const onRecovery = (recovery: Recovery): void => {
      if (this.unannounced.push(recovery) === 1) setImmediate(() => this.announce());
    };
    this.backend = openBackend({ database, stateDir, log, onRecovery });
    try {
      this.reviewed = readStatus(database, this.backend.device);
      this.hooks = new Hooks(config.hooks, database, this.backend.device, log);
      this.schedules = new Schedules(stateDir, log);
      this.schedules.start(scheduledTasks(config.schedules, this, stateDir));
    } catch (error) {
      this.unannounced.length = 0;
      this.backend.stop();
      throw error;
    }
    this.ticker = setInterval(() => this.catchUp(), TICK_MS);
  }

  status(): DaemonStatus {
    const { backend, schedules } = this;
    return {
      ...this.review(),
      pid: process.pid,
      pending: backend.ledger.pending,
      jobs: backend instanceof Simulation ? backend.machine.jobs : null,
      schedules: schedules.status(),
    };
  }

  renderMetrics(): Promise<string> {
    const historyWritable = this.backend.ledger.trouble === null && this.historyInPlace();
    return this.metrics.render({ status: this.status(), historyWritable, hookRuns: this.hooks.runs });
  }

  /** Writes what waits for storage, and takes in what other programs have written. */
  catchUp(): void {
    const { backend } = this;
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
    if (changed || this.troubles().join() !== this.reviewedTroubles.join()) this.review();
  }

  /** Throws if errors are lost, because the history still cannot be written. */
  async stop(): Promise<void> {
    const { ledger } = this.backend;
    clearInterval(this.ticker);
    await this.backend.stop();
    await this.schedules.stop();
    ledger.catchUp();
    this.announce();
    await this.hooks.stop();
    this.errorLines.flush();
    this.healthLines.flush();
    if (ledger.pending > 0)
      throw new Error(`${plural(ledger.pending, 'error')} could not be stored: ${ledger.trouble}`);
  }

  private troubles(): string[] {
    const { trouble, pending } = this.backend.ledger;
    const storage = `the history cannot be written (${trouble}), with ${plural(pending, 'error')} waiting`;
    const gone = `${this.database.name} has been removed or replaced, and new errors miss it: restart the daemon`;
    return [
      ...(trouble === null ? [] : [storage]),
      ...(this.historyInPlace() ? [] : [gone]),
      ...this.backend.troubles(),
    ];
  }

  private announce(): void {
    if (this.unannounced.length === 0) return;
    for (const recovery of this.unannounced.splice(0)) {
      const { count, action } = recovery;
      this.metrics.observeRecovery(recovery.milliseconds);
      this.errorLines.write(
        'warn',
        { event: recovery },
        `parity error ${count} in ${describeRow(recovery)}: ${action}`,
      );
      this.hooks.onError(recovery);
    }
    this.review();
  }

  /** Reads the status, and announces a change of health or a new trouble. */
  private review(): Status {
    const previous = this.reviewed.health;
    const troubles = this.troubles();
    const worse = troubles.length > this.reviewedTroubles.length;
    this.reviewedTroubles = troubles;
    try {
      this.reviewed = readStatus(this.database, this.backend.device, troubles);
    } catch (error) {
      const reasons = [`the history cannot be read (${messageOf(error)})`, ...troubles];
      this.reviewed = { ...this.reviewed, health: 'failing', reasons };
    }
    const { health, reasons } = this.reviewed;
    if (health !== previous) {
      const message = [`health is now ${health}`, ...reasons].join('; ');
      this.healthLines.write(health === 'failing' ? 'error' : 'info', { health, previous }, message);
      this.hooks.onHealth(this.reviewed, previous);
    } else if (worse) {
      this.healthLines.write('error', { health, previous }, ['health is still failing', ...troubles].join('; '));
    }
    return this.reviewed;
  }
}
