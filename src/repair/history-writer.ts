import type { SubbankLocation } from '../history/devices.js';
import { listRows } from '../history/queries/rows.js';
import type { BacklogPosition, Journal } from '../history/store/journal.js';
import type { Location, Slots } from '../spec/geometry.js';
import { codeOf, messageOf } from '../text/refusal.js';
import { Backlog } from './backlog.js';
import { type BacklogFile, backlogFileOf } from './backlog-file.js';
import type { Change } from './change.js';
import { CountedUevents } from './counted-uevents.js';
import type { Ranking } from './ranking.js';

interface LedgerState {
  readonly ranking: Ranking;
  readonly ticket: number;
}

/** Gets a ledger's changes to the disk: into the history, or while that fails into the connection's backlog file. */
export class HistoryWriter {
  /** Why the history cannot be written, or null when it can. */
  trouble: string | null;
  backlog = new Backlog();
  /** The id of the last event written. */
  lastEvent = 0;
  private readonly file: BacklogFile | undefined;
  private uevents: CountedUevents | undefined;

  constructor(
    private readonly journal: Journal,
    private readonly state: () => LedgerState,
  ) {
    this.file = backlogFileOf(journal.database);
    this.trouble = this.file?.obstacle ?? null;
  }

  /** The errors that are in memory alone. */
  get unsaved(): number {
    return this.file?.unsavedErrors ?? this.backlog.errors;
  }

  /** What an earlier run left in the backlog file, beyond what the history holds. */
  resume(position: BacklogPosition | null): Change[] {
    const waiting = this.file?.resume(this.journal.device, position) ?? [];
    if (waiting.length === 0) this.file?.clear(this.journal.device);
    return waiting;
  }

  /** Makes a change durable once it is in the backlog. Says whether it reached the history. */
  keep(change: Change): boolean {
    this.file?.advance();
    if (this.write()) return true;
    this.file?.append(this.journal.device, change);
    return false;
  }

  /** Commits the backlog. During trouble no recovery waits on storage: only `retry` tries it. */
  write(): boolean {
    return !this.trouble && this.attempt(() => this.flush());
  }

  /** Says whether the history is up to date. */
  retry(): boolean {
    return !this.trouble || this.attempt(() => this.flush());
  }

  alsoWrite(writes: () => void): boolean {
    return !this.trouble && this.attempt(() => this.journal.commit(writes));
  }

  /** Undefined if the history cannot be read. */
  read<Result>(query: () => Result): Result | undefined {
    const before = this.trouble;
    let result: Result | undefined;
    const succeeded = this.attempt(() => {
      result = query();
    });
    if (succeeded) this.trouble = before;
    return result;
  }

  private flush(): void {
    const { journal, backlog, file } = this;
    const { ranking, ticket } = this.state();
    let { lastEvent } = this;
    journal.commit(() => {
      lastEvent = backlog.writeErrors(journal, lastEvent);
      backlog.writeUevents(() => (this.uevents ??= new CountedUevents(journal.database, journal.device)));
      for (const place of backlog.moved) journal.saveSlots(place, this.slotsToSave(ranking, place));
      journal.saveProgress(backlog.resets, ticket, file?.position);
    });
    this.lastEvent = lastEvent;
    this.backlog = new Backlog();
    file?.clear(journal.device);
  }

  /** A row that was forgotten since we last looked must not get its spare back: nothing would ever take it away. */
  private slotsToSave(ranking: Ranking, place: SubbankLocation): Slots {
    const { journal } = this;
    const slots = ranking.slots(place);
    if (!journal.changedElsewhere()) return slots;
    const forgotten = (location: Location): boolean =>
      ranking.countOf(location) > 0 && listRows(journal.database, journal.device, location).length === 0;
    const keep = (row: number | null): number | null => (row !== null && forgotten({ ...place, row }) ? null : row);
    return [keep(slots[0]), keep(slots[1])];
  }

  private attempt(use: () => void): boolean {
    this.trouble = this.file?.obstacle ?? null;
    if (this.trouble) return false;
    try {
      use();
    } catch (error) {
      if (!codeOf(error).startsWith('SQLITE_')) throw error;
      this.trouble = messageOf(error);
    }
    return this.trouble === null;
  }
}
