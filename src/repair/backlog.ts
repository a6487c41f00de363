import type { SubbankLocation } from '../history/devices.js';
import type { Decision, EngineReset } from '../history/event.js';
import { dayOf, type ErrorReport, type Journal } from '../history/journal.js';

/** Past this many unwritten events, further errors are still counted, and lose their detail. */
const MOST_QUEUED_EVENTS = 10_000;

interface Queued {
  report: ErrorReport;
  readonly decision: Decision;
}

/** What the history has yet to be told. It stays small however long storage is away. */
export class Backlog {
  errors = 0;
  resets = 0;
  /** The sub-banks whose slots have changed. */
  readonly moved = new Map<string, SubbankLocation>();
  private readonly entries: Queued[] = [];
  private readonly overflow = new Map<string, { report: ErrorReport; errors: number }>();
  /** The reset that the last event already written turned out to get. */
  private amendment: EngineReset | null | undefined;

  add(report: ErrorReport, decision: Decision): void {
    this.errors++;
    if (this.entries.length < MOST_QUEUED_EVENTS) {
      this.entries.push({ report, decision });
      return;
    }
    const { slice, bank, subbank, row, failedSpare, time } = report;
    const key = [slice, bank, subbank, row, failedSpare, dayOf(time)].join();
    this.overflow.set(key, { report, errors: (this.overflow.get(key)?.errors ?? 0) + 1 });
  }

  move({ slice, bank, subbank }: SubbankLocation): void {
    this.moved.set(`${slice} ${bank} ${subbank}`, { slice, bank, subbank });
  }

  amendLast(reset: EngineReset | null): void {
    const last = this.entries.at(-1);
    if (!last) this.amendment = reset;
    else if (this.overflow.size === 0) last.report = { ...last.report, reset };
  }

  /** Writes the errors that follow the event `lastEvent`, and gives the id of the last one now. */
  writeErrors(journal: Journal, lastEvent: number): number {
    let id = lastEvent;
    if (this.amendment !== undefined) journal.amendReset(id, this.amendment);
    for (const { report, decision } of this.entries) id = journal.append(report, decision);
    for (const { report, errors } of this.overflow.values()) journal.appendPruned(report, errors, id);
    return id;
  }
}
