import { type Receipt, sameUevent } from '../formats/uevent.js';
import type { SubbankLocation } from '../history/devices.js';
import type { Decision } from '../history/event.js';
import { type Amendment, dayOf, type ErrorReport, type Journal } from '../history/store/journal.js';
import { describeRow, type Location } from '../spec/geometry.js';
import type { UeventSource } from './change.js';
import { type CountedUevents, MOST_HEARD } from './counted-uevents.js';

/** Past this many unwritten events, further errors are still counted, and lose their detail. */
const MOST_QUEUED_EVENTS = 10_000;

/** An error that has been counted, and what follows from it. */
export interface Entry extends ErrorReport, Decision {
  /** Its event; null while that waits for storage. */
  readonly id: number | null;
  /** The row's lifetime count, this error included. */
  readonly count: number;
}

/** What the history has yet to be told. It stays small however long storage is away. */
export class Backlog {
  errors = 0;
  resets = 0;
  /** The sub-banks whose slots have changed. */
  readonly moved: SubbankLocation[] = [];
  /** In order, so that an amendment finds the event that was the latest when it was made. */
  private readonly steps: (Entry | Amendment)[] = [];
  private overflow: Map<string, { report: ErrorReport; errors: number }> | undefined;
  private uevents: Map<string, (UeventSource & { location: Location })[]> | undefined;

  add(entry: Entry): void {
    if (++this.errors <= MOST_QUEUED_EVENTS) {
      this.steps.push(entry);
      return;
    }
    const { slice, bank, subbank, row, failedSpare, time } = entry;
    const key = [slice, bank, subbank, row, failedSpare, dayOf(time)].join();
    this.overflow ??= new Map();
    this.overflow.set(key, { report: entry, errors: (this.overflow.get(key)?.errors ?? 0) + 1 });
  }

  amend(amendment: Amendment): void {
    if (!this.overflow) this.steps.push(amendment);
  }

  move({ slice, bank, subbank }: SubbankLocation): void {
    const known = this.moved.some((place) => place.slice === slice && place.bank === bank && place.subbank === subbank);
    if (!known) this.moved.push({ slice, bank, subbank });
  }

  addUevent(location: Location, source: UeventSource): void {
    this.uevents ??= new Map();
    const key = keyOf(location, source.receipt);
    if (this.uevents.size < MOST_HEARD)
      this.uevents.set(key, [...(this.uevents.get(key) ?? []), { ...source, location }]);
  }

  hasUevent(location: Location, receipt: Receipt): boolean {
    return this.uevents?.get(keyOf(location, receipt))?.some((each) => sameUevent(each.receipt, receipt)) ?? false;
  }

  /** Writes the errors that follow the event `lastEvent`, and gives the id of the last one now. */
  writeErrors(journal: Journal, lastEvent: number): number {
    let id = lastEvent;
    for (const step of this.steps) {
      if ('action' in step) id = journal.append(step, step);
      else journal.amendReset(step);
    }
    for (const { report, errors } of this.overflow?.values() ?? []) journal.appendPruned(report, errors, id);
    return id;
  }

  writeUevents(counted: () => CountedUevents): void {
    for (const alike of this.uevents?.values() ?? []) {
      for (const { location, receipt, live } of alike) {
        if (live) counted().addHeard(location, receipt);
        else counted().add(location, receipt);
      }
    }
  }
}

function keyOf(location: Location, { seqnum }: Receipt): string {
  return `${seqnum} ${describeRow(location)}`;
}
