import type { Receipt } from '../formats/uevent.js';
import type { SubbankLocation } from '../history/devices.js';
import type { EngineReset } from '../history/event.js';
import type { Amendment, ErrorReport, EventKey, Journal, StoredState } from '../history/store/journal.js';
import type { Location, Slots } from '../spec/geometry.js';
import type { Entry } from './backlog.js';
import type { Change, UeventSource } from './change.js';
import { HistoryWriter } from './history-writer.js';
import { Ranking } from './ranking.js';

export type { Entry };

export interface LedgerOptions {
  /** Moves a row off a spare that keeps failing. */
  readonly retireSpares?: boolean;
  /** For a ledger that serves no GPU, and cannot know the daemon's option: a retired spare stays empty. */
  readonly keepRetired?: boolean;
}

/**
 * Counts errors, chooses the rows to remap, and keeps the history in step. Both back ends use it.
 * When a write fails it carries on from memory, and `catchUp` writes the backlog once storage returns.
 */
export class Ledger {
  /** That of the last error counted. */
  ticket: number;
  private ranking: Ranking;
  private readonly writer: HistoryWriter;
  /** The last error counted, with its reset as last amended. */
  private last: EventKey | undefined;

  /** `now` gives milliseconds since 1970. What an earlier daemon left in the backlog file is counted first. */
  constructor(
    private readonly journal: Journal,
    private readonly now: () => number,
    private readonly options: LedgerOptions = {},
  ) {
    const stored = journal.load();
    this.ticket = stored.ticket;
    this.ranking = this.rank(stored);
    this.writer = new HistoryWriter(journal, () => ({ ranking: this.ranking, ticket: this.ticket }));
    const moved = this.rechoose();
    const waiting = this.writer.resume(stored.backlog);
    for (const change of waiting) this.apply(change);
    if (moved || waiting.length > 0) this.writer.write();
  }

  /** Why the history cannot be written, or null when it can. */
  get trouble(): string | null {
    return this.writer.trouble;
  }

  /** The errors that wait for storage. */
  get pending(): number {
    return this.writer.backlog.errors;
  }

  /** Those of them that are in memory alone, and so would be lost with this process. */
  get unsaved(): number {
    return this.writer.unsaved;
  }

  slots(place: SubbankLocation): Slots {
    return this.ranking.slots(place);
  }

  /** Whether this uevent's error is among those that wait for storage. */
  isWaiting(location: Location, receipt: Receipt): boolean {
    return this.writer.backlog.hasUevent(location, receipt);
  }

  /** One commit stores the event, the row's count, the remap, the reset that is to follow, the ticket and the receipt. */
  record(error: Omit<ErrorReport, 'time'> & { readonly uevent?: UeventSource }, ticket = this.ticket): Entry {
    const { slice, bank, subbank, row, raw, foundBy, failedSpare, reset, uevent } = error;
    const report = { slice, bank, subbank, row, raw, foundBy, failedSpare, reset, time: Math.floor(this.now()) };
    const entry = this.count(report, ticket, uevent);
    if (this.writer.keep({ kind: 'error', report, ticket, uevent })) entry.id = this.writer.lastEvent;
    return entry;
  }

  /** Says which reset, if any, has answered the last error, even one that an earlier driver recorded. */
  amendReset(reset: EngineReset | null): void {
    this.last ??= this.writer.read(() => this.journal.lastRecorded());
    const { last } = this;
    if (!last || last.reset === reset) return;
    const resets = Number(reset !== null) - Number(last.reset !== null);
    this.make({ kind: 'resets', resets, amendments: [amendmentOf(last, reset)] });
  }

  /** One reset has answered these errors, which were recorded with none. */
  confirmReset(entries: readonly Entry[], kind: EngineReset): void {
    this.make({ kind: 'resets', resets: 1, amendments: entries.map((entry) => amendmentOf(entry, kind)) });
  }

  /** For a reset that no error caused. */
  countReset(): void {
    this.make({ kind: 'resets', resets: 1, amendments: [] });
  }

  /** Gives a free spare to a row that someone else remapped, that spare if it can. False if both are taken. */
  takeOver(location: Location, spare: number): boolean {
    const slots = this.slots(location);
    if (slots.includes(location.row)) return true;
    if (!slots.includes(null)) return false;
    this.make({ kind: 'remap', location, spare });
    return true;
  }

  /** Makes other writes to the history under the same care. False if storage is away. */
  alsoWrite(writes: () => void): boolean {
    return this.writer.alsoWrite(writes);
  }

  /** Retries the backlog, and takes in what other programs wrote. Says whether the remaps may have changed. */
  catchUp(): boolean {
    const { journal, writer } = this;
    if (!writer.retry()) return false;
    const stored = writer.read(() => (journal.changedElsewhere() ? journal.load() : undefined));
    if (!stored) return false;
    this.ranking = this.rank(stored);
    if (this.rechoose()) writer.write();
    return true;
  }

  private rank(stored: StoredState): Ranking {
    const { retireSpares: retire = false, keepRetired } = this.options;
    return new Ranking(stored, keepRetired ? undefined : { device: this.journal.device, retire });
  }

  private rechoose(): boolean {
    const moved = this.ranking.rechoose();
    for (const place of moved) this.writer.backlog.move(place);
    return moved.length > 0;
  }

  private make(change: Change): void {
    this.apply(change);
    this.writer.keep(change);
  }

  private apply(change: Change): void {
    if (change.kind === 'error') this.count(change.report, change.ticket, change.uevent);
    else if (change.kind === 'remap') this.assign(change.location, change.spare);
    else {
      this.writer.backlog.resets += change.resets;
      for (const amendment of change.amendments) this.amend(amendment);
    }
  }

  private count(report: ErrorReport, ticket: number, uevent?: UeventSource): Entry & { id: number | null } {
    const { slice, bank, subbank, row, raw, foundBy, failedSpare, reset, time } = report;
    const { ranking } = this;
    const { backlog } = this.writer;
    const before = ranking.slots(report);
    const { action, spare, displaced } = ranking.count(report);
    const count = ranking.countOf(report);
    // biome-ignore format: one literal is much quicker than a spread
    const entry = { slice, bank, subbank, row, raw, foundBy, failedSpare, reset, time, action, spare, displaced, id: null, count };
    this.ticket = ticket;
    this.last = report;
    backlog.add(entry);
    if (ranking.slots(report) !== before) backlog.move(report);
    if (reset) backlog.resets++;
    if (uevent) backlog.addUevent(report, uevent);
    return entry;
  }

  private amend(amendment: Amendment): void {
    this.writer.backlog.amend(amendment);
    const { last } = this;
    const same = (['slice', 'bank', 'subbank', 'row', 'time'] as const).every((key) => last?.[key] === amendment[key]);
    if (same) this.last = { ...amendment, reset: amendment.to };
  }

  private assign(location: Location, wanted: number): void {
    const slots = this.slots(location);
    const free = slots[wanted] === null ? wanted : slots.indexOf(null);
    if (free < 0 || slots.includes(location.row)) return;
    this.ranking.assign(location, free === 0 ? [location.row, slots[1]] : [slots[0], location.row]);
    this.writer.backlog.move(location);
  }
}

function amendmentOf({ slice, bank, subbank, row, time, reset }: EventKey, to: EngineReset | null): Amendment {
  return { slice, bank, subbank, row, time, from: reset, to };
}
