// Proves that the events in SQLite are the newly latched errors, one for one and in order, each stored before a reset
// wipes it, and that every row's lifetime count is the number of its events.
// Does not prove that a commit survives a crash of the machine: the database is in memory.
import type { Database, Statement } from '../../history/database.js';
import { dayTallier } from '../../history/day-counts.js';
import { describeRow, type RowAddress } from '../../spec/geometry.js';
import { plural } from '../../text/numbers.js';
import type { ReportViolation } from './rules.js';

const MOST_KEPT_EVENTS = 1000;

interface Stored extends RowAddress {
  readonly id: number;
  readonly onSpare: number;
}

export class HistoryChecker {
  /** The latched errors that have no event yet, described. */
  private readonly owed: string[] = [];
  private readonly newEvents: Statement<[number], Stored>;
  private lastEvent = 0;

  constructor(
    private readonly database: Database,
    private readonly report: ReportViolation,
  ) {
    this.newEvents = database.prepare(
      'SELECT id, bank, subbank, row, on_spare AS onSpare FROM events WHERE id > ? ORDER BY id',
    );
    database.exec('CREATE TABLE audited (bank, subbank, row, events, PRIMARY KEY (bank, subbank, row)) WITHOUT ROWID');
  }

  latched(error: RowAddress, onSpare: boolean): void {
    this.owed.push(describe(error, onSpare));
  }

  /** For the moments when no error may be outstanding: as the latch is wiped, and when all is idle. */
  audit(): void {
    for (const event of this.newEvents.all(this.lastEvent)) {
      const stored = describe(event, event.onSpare === 1);
      const latched = this.owed.shift();
      if (!latched) this.report('event-without-error', `event ${event.id} is for ${stored}`);
      else if (latched !== stored) this.report('error-lost', `${latched} failed, and the next event is for ${stored}`);
      this.lastEvent = event.id;
      if (event.id % MOST_KEPT_EVENTS === 0) this.foldEvents();
    }
    for (const latched of this.owed.splice(0)) this.report('error-lost', `${latched} failed, and has no event`);
  }

  compareCounts(): void {
    this.foldEvents();
    const query = this.database.prepare<[], RowAddress & { count: number; events: number }>(`
      SELECT bank, subbank, row, total(count) AS count, total(events) AS events
      FROM (SELECT bank, subbank, row, count, 0 AS events FROM row_counts
            UNION ALL SELECT bank, subbank, row, 0, events FROM audited)
      GROUP BY bank, subbank, row HAVING total(count) != total(events)`);
    const wrong = query.get();
    if (!wrong) return;
    this.report('counts-differ', `${describeRow(wrong)} has ${plural(wrong.events, 'event')} and count ${wrong.count}`);
  }

  /** Audited events give way to their number for each row, which keeps a long life's memory flat. */
  private foldEvents(): void {
    dayTallier(this.database)();
    this.database.exec(`
      INSERT INTO audited SELECT bank, subbank, row, 1 FROM events WHERE id <= ${this.lastEvent}
      ON CONFLICT DO UPDATE SET events = events + 1;
      DELETE FROM events WHERE id <= ${this.lastEvent};
      DELETE FROM day_counts`);
  }
}

function describe(address: RowAddress, onSpare: boolean): string {
  return `${onSpare ? 'the spare of ' : ''}${describeRow(address)}`;
}
