import type { Logger } from 'pino';
import type { Health, Status } from '../history/queries/status.js';
import { messageOf } from '../text/refusal.js';
import { Throttle } from './throttle.js';

interface Sources {
  /** The daemon's own reasons to be failing. */
  readonly troubles: () => string[];
  readonly read: (troubles: readonly string[]) => Status;
  /** For a change of health, and for a new cause while it is failing. */
  readonly onNews: (status: Status, previous: Health) => void;
}

/** Keeps the last reading of the health, and announces what is new in the next. */
export class HealthWatch {
  status: Status;
  private troubles: readonly string[];
  private readonly lines: Throttle;

  constructor(
    private readonly sources: Sources,
    log: Logger,
  ) {
    this.lines = new Throttle(log, 'changes of health');
    this.troubles = sources.troubles();
    this.status = sources.read(this.troubles);
    if (this.status.health === 'failing') this.log('health is failing at start-up');
  }

  get troublesChanged(): boolean {
    return this.sources.troubles().join() !== this.troubles.join();
  }

  review(): Status {
    const previous = this.status.health;
    const known = this.causes();
    this.troubles = this.sources.troubles();
    try {
      this.status = this.sources.read(this.troubles);
    } catch (error) {
      const reasons = [`the history cannot be read (${messageOf(error)})`, ...this.troubles];
      this.status = { ...this.status, health: 'failing', reasons };
    }
    const { health } = this.status;
    if (health !== previous || this.causes().some((cause) => !known.includes(cause))) {
      this.log(`health is ${health === previous ? 'still' : 'now'} ${health}`, previous);
      this.sources.onNews(this.status, previous);
    }
    return this.status;
  }

  stop(): void {
    this.lines.flush();
  }

  /** The reasons, less the counts and figures in them, which move with every error. */
  private causes(): string[] {
    const failing = this.status.subbanks.filter(({ health }) => health === 'failing');
    return [
      ...this.troubles.map((trouble) => trouble.replace(/\d[\d,.]*( \w+)?/g, '')),
      ...failing.flatMap(({ slice, bank, subbank, unservedRows, spares }) => {
        const faults = [unservedRows > 0, ...spares.map(({ bad }) => bad)];
        return faults.flatMap((present, kind) => (present ? [slice, bank, subbank, kind].join() : []));
      }),
    ];
  }

  private log(opening: string, previous?: Health): void {
    const { health, reasons } = this.status;
    this.lines.write(health === 'failing' ? 'error' : 'info', { health, previous }, [opening, ...reasons].join('; '));
  }
}
