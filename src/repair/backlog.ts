import type { SubbankLocation } from '../history/devices.js';
import type { Decision, EngineReset } from '../history/event.js';
import { dayOf, type ErrorReport, type Journal } from '../history/journal.js';

/** Past this many unwritten events, further errors are still counted, and lose their detail. */
const MOST_QUEUED_EVENTS = 10_000;

/** An error that has been counted, and what follows from it. */
export interface Entry extends ErrorReport, Decision {
  /** Its event; null while that waits for storage. */
  id: number | null;
  /** The row's lifetime count, this error included. */
  readonly count: number;
}

/** What the history has yet to be told. It stays small however long storage is away. */
export class Backlog {
  errors = 0;
  resets = 0;
  /** The sub-banks whose slots have changed. */
  readonly moved = new Map<string, SubbankLocation>();
  private readonly entries: Entry[] = [];
  private readonly overflow = new Map<string, { report: ErrorReport; errors: number }>();
  /** The resets that errors turned out to get, whether their events are written or wait here. */
  private readonly amendments = new Map<Entry, EngineReset | null>();

  add(report: Entry): void {
    this.errors++;
    if (this.entries.length < MOST_QUEUED_EVENTS) {
      this.entries.push(report);
      return;
    }
    const { slice, bank, subbank, row, failedSpare, time } = report;
    const key = [slice, bank, subbank, row, failedSpare, dayOf(time)].join();
    this.overflow.set(key, { report, errors: (this.overflow.get(key)?.errors ?? 0) + 1 });
  }

  move({ slice, bank, subbank }: SubbankLocation): void {
    this.moved.set(`${slice} ${bank} ${subbank}`, { slice, bank, subbank });
  }

  amend(entry: Entry, reset: EngineReset | null): void {
    if (entry.id !== null || this.entries.lastIndexOf(entry) >= 0) this.amendments.set(entry, reset);
  }

  /** Writes the errors that follow the event `lastEvent`, and gives the ids of their events. */
  writeErrors(journal: Journal, lastEvent: number): Map<Entry, number> {
    const ids = new Map<Entry, number>();
    let id = lastEvent;
    for (const entry of this.entries) {
      id = journal.append(entry, entry);
      ids.set(entry, id);
    }
    for (const { report, errors } of this.overflow.values()) journal.appendPruned(report, errors, id);
    for (const [entry, reset] of this.amendments) journal.amendReset(entry.id ?? (ids.get(entry) as number), reset);
    return ids;
  }
}
