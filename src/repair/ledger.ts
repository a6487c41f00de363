import type { SubbankLocation } from '../history/devices.js';
import type { EngineReset } from '../history/event.js';
import type { ErrorReport, Journal } from '../history/journal.js';
import { listRows } from '../history/rows.js';
import type { Location, Slots } from '../spec/geometry.js';
import { codeOf, messageOf } from '../text/refusal.js';
import { Backlog, type Entry } from './backlog.js';
import { Ranking } from './ranking.js';

export type { Entry };

/**
 * Counts errors, chooses the rows to remap, and keeps the history in step. Both back ends use it.
 * When a write fails it carries on from memory, and `catchUp` writes the backlog once storage returns.
 */
export class Ledger {
  /** That of the last error counted. */
  ticket: number;
  /** Why the history cannot be written, or null when it can. */
  trouble: string | null = null;
  private ranking: Ranking;
  private backlog = new Backlog();
  private lastEvent = 0;
  private lastEntry: Entry | undefined;

  /** `now` gives milliseconds since 1970. */
  constructor(
    private readonly journal: Journal,
    private readonly now: () => number,
  ) {
    const stored = journal.load();
    this.ticket = stored.ticket;
    this.ranking = new Ranking(stored);
    this.rechoose();
  }

  /** The errors that wait for storage. */
  get pending(): number {
    return this.backlog.errors;
  }

  slots(place: SubbankLocation): Slots {
    return this.ranking.slots(place);
  }

  /** One commit stores the event, the row's count, the remap, the reset that is to follow, and the ticket. */
  record(error: Omit<ErrorReport, 'time'>, ticket = this.ticket): Entry {
    const { slice, bank, subbank, row, raw, foundBy, failedSpare, reset } = error;
    const report = { slice, bank, subbank, row, raw, foundBy, failedSpare, reset, time: Math.floor(this.now()) };
    const decision = this.ranking.count(report);
    const entry: Entry = Object.assign(report, decision, { id: null, count: this.ranking.countOf(report) });
    this.ticket = ticket;
    this.lastEntry = entry;
    this.backlog.add(entry);
    if (decision.action === 'remapped') this.backlog.move(report);
    if (reset) this.backlog.resets++;
    this.write();
    return entry;
  }

  /** The last error was answered by another kind of reset than was recorded, or by none. */
  amendReset(reset: EngineReset | null): void {
    if (this.lastEntry) this.backlog.amend(this.lastEntry, reset);
    if (!reset) this.backlog.resets--;
    this.write();
  }

  /** One reset has answered these errors, which were recorded with none. They are the objects that `record` gave. */
  confirmReset(entries: readonly Entry[], kind: EngineReset): void {
    for (const entry of entries) this.backlog.amend(entry, kind);
    this.countReset();
  }

  /** For a reset that no error caused. */
  countReset(): void {
    this.backlog.resets++;
    this.write();
  }

  /** Gives a free spare to a row that someone else remapped, that spare if it can. False if both are taken. */
  takeOver(location: Location, spare: number): boolean {
    const slots = this.slots(location);
    if (slots.includes(location.row)) return true;
    const free = slots[spare] === null ? spare : slots.indexOf(null);
    if (free < 0) return false;
    this.ranking.assign(location, free === 0 ? [location.row, slots[1]] : [slots[0], location.row]);
    this.backlog.move(location);
    this.write();
    return true;
  }

  /** Makes other writes to the history under the same care. False if storage is away. */
  alsoWrite(writes: () => void): boolean {
    return !this.trouble && this.attempt(() => this.journal.commit(writes));
  }

  /** Retries the backlog, and takes in what other programs wrote. Says whether the remaps may have changed. */
  catchUp(): boolean {
    if (this.trouble && !this.attempt(() => this.flush())) return false;
    let changed = false;
    this.attempt(() => {
      changed = this.journal.changedElsewhere();
      if (changed) this.ranking = new Ranking(this.journal.load());
    });
    if (changed) this.rechoose();
    return changed;
  }

  private rechoose(): void {
    const moved = this.ranking.rechoose();
    for (const place of moved) this.backlog.move(place);
    if (moved.length > 0) this.write();
  }

  /** During trouble no recovery waits on storage: only `catchUp` tries it. */
  private write(): boolean {
    return !this.trouble && this.attempt(() => this.flush());
  }

  private flush(): void {
    const { journal, backlog } = this;
    let ids = new Map<Entry, number>();
    journal.commit(() => {
      ids = backlog.writeErrors(journal, this.lastEvent);
      for (const place of backlog.moved.values()) journal.saveSlots(place, this.slotsToSave(place));
      journal.saveProgress(backlog.resets, this.ticket);
    });
    for (const [entry, id] of ids) {
      entry.id = id;
      this.lastEvent = id;
    }
    this.backlog = new Backlog();
  }

  /** A row that was forgotten since we last looked must not get its spare back: nothing would ever take it away. */
  private slotsToSave(place: SubbankLocation): Slots {
    const { journal, ranking } = this;
    const slots = ranking.slots(place);
    if (!journal.changedElsewhere()) return slots;
    const forgotten = (location: Location): boolean =>
      ranking.countOf(location) > 0 && listRows(journal.database, journal.device, location).length === 0;
    const keep = (row: number | null): number | null => (row !== null && forgotten({ ...place, row }) ? null : row);
    return [keep(slots[0]), keep(slots[1])];
  }

  private attempt(use: () => void): boolean {
    try {
      use();
      this.trouble = null;
    } catch (error) {
      if (!codeOf(error).startsWith('SQLITE_')) throw error;
      this.trouble = messageOf(error);
    }
    return this.trouble === null;
  }
}
