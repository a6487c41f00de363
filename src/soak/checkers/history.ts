// Proves that the events in SQLite are the newly latched errors, one for one and in order, each committed before a
// reset wipes it, and that every row's lifetime count is the number of its errors.
// Does not prove that a commit survives a crash of the machine: the database is in memory.

import type { Decision, EngineReset, FoundBy } from '../../history/event.js';
import type { Database, Statement } from '../../history/store/database.js';
import { dayTallier } from '../../history/store/day-counts.js';
import { describeRow, MAX_BANKS, type RowAddress, subbanksOf } from '../../spec/geometry.js';
import { plural } from '../../text/numbers.js';
import type { ReportViolation } from './rules.js';
import type { LatchedError, TrueCounts } from './true-counts.js';

const MAX_KEPT_EVENTS = 1000;

export interface StoredEvent extends RowAddress, Decision {
  readonly id: number;
  readonly onSpare: number;
  readonly time: number | null;
  readonly raw: number | null;
  readonly foundBy: FoundBy;
  readonly reset: EngineReset | null;
}

export class HistoryChecker {
  /** While the history refuses writes, errors may wait in the driver's memory. */
  outage = false;
  /** Told of each event that is for the right error. */
  onEvent: ((event: StoredEvent, error: LatchedError) => void) | undefined;
  /** The latched errors whose events have not been audited. */
  private owed: LatchedError[] = [];
  private readonly countEvents: Statement<[number], number>;
  private readonly newEvents: Statement<[number], string>;
  /** How many of them an outside driver has sent a `store` for. */
  private stores = 0;
  private auditDue = false;
  private lastEvent = 0;
  private previous: StoredEvent | undefined;
  private keptEvents = 0;

  constructor(
    private readonly database: Database,
    private readonly counts: TrueCounts,
    private readonly report: ReportViolation,
  ) {
    this.countEvents = database.prepare<[number], number>('SELECT count(*) FROM events WHERE id > ?').pluck();
    // One string crosses from SQLite much more quickly than a dozen columns.
    const asJson = `
      SELECT json_array(id, bank, subbank, row, on_spare, time, raw, found_by, action, spare, displaced, reset)
      FROM events WHERE id > ? ORDER BY id`;
    this.newEvents = database.prepare<[number], string>(asJson).pluck();
  }

  latched(error: LatchedError): void {
    this.owed.push(error);
    this.auditDue = true;
  }

  /** An outside driver names the spare, which the event does not keep. The audit judges the rest. */
  stored(address: RowAddress, spare: number | null): void {
    const error = this.owed[this.stores++];
    if (!error || !sameRow(address, error) || spare === error.spare) return;
    const truth = error.spare === null ? 'no spare' : `spare ${error.spare}`;
    this.report(
      'wrong-spare',
      `${describeRow(error)} was stored with SPARE ${spare ?? -1}, and ${truth} was serving it`,
    );
  }

  /** An old context has brought an error back, which must get no second event. */
  restored(): void {
    this.auditDue = true;
  }

  idle(): void {
    if (this.auditDue && !this.outage) this.audit();
  }

  /** The latch is about to be wiped, so no error may be outstanding. */
  wiping(): void {
    if (!this.outage && this.unstored() !== 0) this.audit();
  }

  /** No driver can be asked to have stored the error that is in the latch when the power fails. */
  losingPower(): void {
    if (this.unstored() !== 1 || this.owed.at(-1) !== this.counts.inLatch) return;
    this.owed.pop();
    this.counts.inLatch = null;
  }

  /** For when no error may be outstanding. */
  audit(): void {
    const events = this.database.inTransaction ? [] : this.newEvents.all(this.lastEvent).map(parseEvent);
    for (const [index, event] of events.entries()) {
      this.match(event, this.owed[index]);
      this.previous = event;
    }
    const lost = this.owed[events.length];
    if (lost) this.report('error-lost', `${describe(lost, lost.spare !== null)} failed, and has no event`);
    this.owed = [];
    this.stores = 0;
    this.auditDue = false;
    this.lastEvent = events.at(-1)?.id ?? this.lastEvent;
    this.keptEvents += events.length;
    if (this.keptEvents >= MAX_KEPT_EVENTS) this.dropEvents();
  }

  /** The latch must be empty. */
  compareCounts(): void {
    const query = this.database.prepare<[], RowAddress & { count: number }>(
      'SELECT bank, subbank, row, count FROM row_counts',
    );
    const unmatched = this.counts.subbanks.map(({ rows }) => new Map(rows));
    const compare = (address: RowAddress, errors: number, count: number): void => {
      if (errors === count) return;
      this.report('counts-differ', `${describeRow(address)} has ${plural(errors, 'event')} and count ${count}`);
    };
    for (const stored of query.all()) {
      const rows = unmatched[this.counts.subbanks.indexOf(this.counts.of(stored))];
      compare(stored, rows.get(stored.row) ?? 0, stored.count);
      rows.delete(stored.row);
    }
    for (const [index, place] of subbanksOf(MAX_BANKS).entries()) {
      for (const [row, errors] of unmatched[index]) compare({ ...place, row }, errors, 0);
    }
  }

  /** What an open transaction has written is not stored yet. */
  private unstored(): number {
    return this.owed.length - (this.database.inTransaction ? 0 : (this.countEvents.get(this.lastEvent) as number));
  }

  private match(event: StoredEvent, error: LatchedError | undefined): void {
    const stored = (): string => describe(event, event.onSpare === 1);
    if (!error && this.previous && sameRow(event, this.previous)) {
      const events = `events ${this.previous.id} and ${event.id}`;
      this.report('event-without-error', `one error in ${describeRow(event)} was stored twice, as ${events}`);
    } else if (!error) {
      this.report('event-without-error', `event ${event.id} is for ${stored()}`);
    } else if (sameRow(event, error) && event.onSpare === Number(error.spare !== null)) {
      this.onEvent?.(event, error);
    } else {
      this.report(
        'error-lost',
        `${describe(error, error.spare !== null)} failed, and the next event is for ${stored()}`,
      );
    }
  }

  /** Audited events are not needed again, and dropping them keeps a long life's memory flat. */
  private dropEvents(): void {
    dayTallier(this.database)();
    this.database.exec(`DELETE FROM events WHERE id < ${this.lastEvent}; DELETE FROM day_counts`);
    this.keptEvents = 0;
  }
}

function parseEvent(json: string): StoredEvent {
  const [id, bank, subbank, row, onSpare, time, raw, foundBy, action, spare, displaced, reset] = JSON.parse(json);
  return { id, bank, subbank, row, onSpare, time, raw, foundBy, action, spare, displaced, reset };
}

function sameRow(a: RowAddress, b: RowAddress): boolean {
  return a.bank === b.bank && a.subbank === b.subbank && a.row === b.row;
}

function describe(address: RowAddress, onSpare: boolean): string {
  return `${onSpare ? 'the spare of ' : ''}${describeRow(address)}`;
}
