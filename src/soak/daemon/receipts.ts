// Holds the history to what the daemon told its clients. It reads with plain SQL, and none of the daemon's code.
import Sqlite from 'better-sqlite3';
import { describeRow, type RowAddress } from '../../spec/geometry.js';
import { plural } from '../../text/numbers.js';

const MAX_PROBLEMS = 20;

export interface Answer {
  readonly detected: boolean;
  readonly event: number | null;
}

export class Receipts {
  /** Those that the daemon acknowledged. */
  events = 0;
  lost = 0;
  doubled = 0;
  /** The first few. */
  readonly problems: string[] = [];
  /** Since the last audit: the row of each event that was promised, and how many injections at a row were cut off. */
  private readonly promised = new Map<number, string>();
  private readonly cutOff = new Map<string, number>();
  /** The events that the audits have seen, by row. */
  private readonly audited = new Map<string, number>();
  private lastEvent = 0;

  constructor(private readonly path: string) {}

  /** `answer` is null for an injection that a kill cut off, which may or may not have been stored. */
  note(place: RowAddress, answer: Answer | null): void {
    const row = describeRow(place);
    if (!answer) add(this.cutOff, row, 1);
    if (!answer?.detected) return;
    if (answer.event === null) {
      this.complain(`an error in ${row} was answered before it was stored`);
      add(this.cutOff, row, 1);
      return;
    }
    this.events++;
    const earlier = this.promised.get(answer.event);
    if (earlier) this.lose(1, `event ${answer.event} was promised for ${earlier}, and then for ${row}`);
    this.promised.set(answer.event, row);
  }

  /** Matches the new events with the receipts, one for one, and forgets both. No injection may be under way. */
  audit(): void {
    this.reading((database) => {
      const events = database.prepare<[number], RowAddress & { id: number }>(
        'SELECT id, bank, subbank, row FROM events WHERE id > ? ORDER BY id',
      );
      for (const event of events.iterate(this.lastEvent)) this.match(event.id, describeRow(event));
    });
    for (const [id, row] of this.promised) this.lose(1, `event ${id}, for ${row}, is not in the history`);
    this.promised.clear();
    this.cutOff.clear();
  }

  /** The last audit also finds what went missing after it had been seen. Pruned events still count. */
  close(): void {
    this.audit();
    this.reading((database) => {
      const rows = database.prepare<[], RowAddress & { count: number; events: number }>(`
        SELECT bank, subbank, row, count, count(id) + pruned AS events
        FROM row_counts LEFT JOIN events USING (device, slice, bank, subbank, row) GROUP BY bank, subbank, row`);
      const stored = new Map(rows.all().map((row) => [describeRow(row), row]));
      for (const row of new Set([...stored.keys(), ...this.audited.keys()])) {
        const { count = 0, events = 0 } = stored.get(row) ?? {};
        const seen = this.audited.get(row) ?? 0;
        const facts = `${row} had ${plural(seen, 'event')}, and ends with ${events} and a count of ${count}`;
        if (Math.min(count, events) < seen) this.lose(seen - Math.min(count, events), facts);
        if (Math.max(count, events) > seen) this.double(Math.max(count, events) - seen, facts);
      }
      if (database.pragma('integrity_check', { simple: true }) !== 'ok') this.complain('the history is corrupt');
    });
  }

  complain(problem: string): void {
    if (this.problems.length < MAX_PROBLEMS) this.problems.push(problem);
  }

  private match(id: number, row: string): void {
    this.lastEvent = id;
    add(this.audited, row, 1);
    if (this.promised.get(id) === row) this.promised.delete(id);
    else if (add(this.cutOff, row, -1) < 0) this.double(1, `no injection accounts for event ${id}, in ${row}`);
  }

  private lose(events: number, facts: string): void {
    this.lost += events;
    this.complain(`lost: ${facts}`);
  }

  private double(events: number, facts: string): void {
    this.doubled += events;
    this.complain(`doubled: ${facts}`);
  }

  private reading(read: (database: Sqlite.Database) => void): void {
    const database = new Sqlite(this.path, { readonly: true });
    try {
      read(database);
    } finally {
      database.close();
    }
  }
}

function add(counts: Map<string, number>, key: string, amount: number): number {
  const count = (counts.get(key) ?? 0) + amount;
  counts.set(key, count);
  return count;
}
