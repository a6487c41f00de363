// What `DeviceTables.append` does for one event, for very many in one transaction.
import { type Location, SPARES } from '../../spec/geometry.js';
import { type Decision, eventSql } from '../event.js';
import { locationAt, placeOf } from '../place.js';
import { lastEventId } from '../queries/events.js';
import { BatchInsert } from './batch-insert.js';
import { dayTallier } from './day-counts.js';
import type { DeviceTables, ErrorReport } from './tables.js';

interface RowTotal {
  /** Those in each spare, and then those in the row itself. */
  readonly errors: number[];
  lastEvent: number;
  firstTime: number | null;
  lastTime: number | null;
}

/** Writes imported events as they come, and their counts at the `end`. */
export class BulkEvents {
  /** By place. */
  private readonly totals = new Map<number, RowTotal>();
  private readonly events: BatchInsert;
  private id: number;

  constructor(private readonly tables: DeviceTables) {
    this.id = lastEventId(tables.database);
    const values = eventSql({ foundBy: "'import'", reset: 'NULL' }, () => '?');
    this.events = new BatchInsert(tables.database, `events (device, ${eventSql()})`, `${tables.device.id}, ${values}`);
  }

  append(error: Omit<ErrorReport, 'foundBy' | 'reset'>, { action, spare, displaced }: Decision): void {
    const { slice, bank, subbank, row, time, raw, failedSpare } = error;
    const onSpare = Number(failedSpare !== null);
    this.events.add(++this.id, time, slice, bank, subbank, row, onSpare, raw, action, spare, displaced);
    let total = this.totals.get(placeOf(error));
    if (!total) {
      total = { errors: Array(SPARES + 1).fill(0), lastEvent: 0, firstTime: null, lastTime: null };
      this.totals.set(placeOf(error), total);
    }
    total.errors[failedSpare ?? SPARES]++;
    total.lastEvent = this.id;
    if (time === null) return;
    total.firstTime = Math.min(time, total.firstTime ?? time);
    total.lastTime = Math.max(time, total.lastTime ?? time);
  }

  flush(): void {
    this.events.flush();
  }

  /** Gives the errors that each row has gained. */
  end(): (Location & { errors: number })[] {
    this.flush();
    dayTallier(this.tables.database)();
    return [...this.totals].sort(([a], [b]) => a - b).map(([place, total]) => this.count(locationAt(place), total));
  }

  private count({ slice, bank, subbank, row }: Location, total: RowTotal): Location & { errors: number } {
    for (const [spare, errors] of total.errors.entries()) {
      const [time, failedSpare] = [total.lastTime, spare < SPARES ? spare : null];
      const last = { slice, bank, subbank, row, time, failedSpare };
      if (errors > 0) this.tables.count(last, errors, total.lastEvent, total.firstTime);
    }
    return { slice, bank, subbank, row, errors: total.errors.reduce((a, b) => a + b) };
  }
}
