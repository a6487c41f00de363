import { type DeviceCounts, indexOf, type Remaps } from '../history/counts.js';
import { type DeviceDescription, findOrAddDevice, type SubbankLocation } from '../history/devices.js';
import type { Decision, EngineReset } from '../history/event.js';
import { type Judgement, judge } from '../history/health.js';
import type { Change, UeventSource } from '../history/store/change.js';
import type { Disk } from '../history/store/disk.js';
import { knownCounts } from '../history/store/known-counts.js';
import { Store } from '../history/store/store.js';
import type { Amendment, ErrorReport, EventKey, StoredState } from '../history/store/tables.js';
import { BEGINNING, type SpareLine, spareLines } from '../history/timeline/lines.js';
import { readTold, Tracker } from '../history/timeline/tracker.js';
import { FREE_SLOTS, type Location, type Slots } from '../spec/geometry.js';
import { nameOfPolicy, type Policy, topTwo } from './policy.js';
import { Ranking } from './ranking.js';

/** An error that has been counted, and what follows from it. */
export interface Entry extends ErrorReport, Decision {
  /** Its event; null while that waits for storage. */
  readonly id: number | null;
  /** The row's lifetime count, this error included. */
  readonly count: number;
}

export interface LedgerOptions {
  /** The default is `topTwo`. A ledger that serves no GPU asks for the `stored` one, of the device's last driver. */
  readonly policy?: Policy | 'stored';
  /** Is told of each move of a spare, whatever made it, and also of those that other programs store. */
  readonly onMove?: (move: SpareLine) => void;
}

/** Work counts as being lost until this many jobs in a row have run to their end. */
const JOBS_TO_RECOVER = 8;

/** Counts errors and chooses the rows to remap, in memory, for both back ends. It tells the store of each change. */
export class Ledger {
  /** That of the last error counted. */
  ticket: number;
  private ranking: Ranking;
  private tracker: Tracker;
  /** The remaps as `onMove` last heard of them, by `indexOf`. */
  private readonly announced = new Map<number, Remaps>();
  private jobsDone = 0;
  private countsSaved = false;
  /** The last error counted, with its reset as last amended. */
  private last: EventKey | undefined;

  /** `now` gives milliseconds since 1970. What an earlier daemon left in the backlog file is counted first. */
  constructor(
    readonly store: Store,
    private readonly now: () => number,
    private readonly options: LedgerOptions = {},
  ) {
    const { stored, waiting } = store.load();
    this.ticket = stored.ticket;
    this.ranking = this.rank(stored);
    this.tracker = this.track();
    for (const [index, { remaps }] of this.counts.subbanks) this.announced.set(index, remaps);
    this.rechoose();
    for (const change of waiting) this.apply(change);
    this.review(waiting.length > 0);
  }

  /** Every error so far, those that wait for storage included. */
  get counts(): DeviceCounts {
    return this.ranking.counts;
  }

  slots(place: SubbankLocation): Slots {
    return this.ranking.slots(place);
  }

  /** One commit stores the event, the row's count, the remap, the reset that is to follow, the ticket and the receipt. */
  record(error: Omit<ErrorReport, 'time'> & { readonly uevent?: UeventSource }, ticket = this.ticket): Entry {
    const { slice, bank, subbank, row, raw, foundBy, failedSpare, reset, uevent } = error;
    const report = { slice, bank, subbank, row, raw, foundBy, failedSpare, reset, time: this.time() };
    const entry = this.count(report, ticket, uevent);
    if (this.store.record({ kind: 'error', report, ticket, uevent })) entry.id = this.store.tables.lastEvent;
    return entry;
  }

  /** Says which reset, if any, has answered the last error, even one that an earlier driver recorded. */
  amendReset(reset: EngineReset | null): void {
    this.last ??= this.store.read((tables) => tables.lastRecorded());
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

  /** For each job: whether it ran to its end, or was given up. Only the latter, and the recovery from it, are stored. */
  countJob(accepted: boolean): void {
    this.jobsDone = accepted ? this.jobsDone + 1 : 0;
    if (!accepted) this.make({ kind: 'job-lost', time: this.time() });
    else if (this.counts.jobs.lately > 0 && this.jobsDone >= JOBS_TO_RECOVER) {
      this.make({ kind: 'jobs-go-well', time: this.time() });
    }
  }

  /** Takes a daemon's own reasons to be failing, and gives the health. The timeline gets any change in it. */
  judge(troubles: readonly string[]): Judgement {
    const { tracker } = this;
    if (troubles.join() !== tracker.troubles.join()) {
      tracker.troubles = troubles;
      this.review();
    }
    return judge(this.counts.evidence(), troubles);
  }

  /** Gives a free spare to a row that someone else remapped, that spare if it can. False if both are taken. */
  takeOver(location: Location, spare: number): boolean {
    const slots = this.slots(location);
    if (slots.includes(location.row)) return true;
    if (!slots.includes(null)) return false;
    this.make({ kind: 'remap', location, spare });
    return true;
  }

  /** Counts a change, and makes it durable. */
  make(change: Change): void {
    this.apply(change);
    this.store.record(change);
  }

  /** Call it once a second. It takes in what other programs wrote, and says whether the remaps may have changed. */
  catchUp(): boolean {
    const { store } = this;
    const stored = store.retry() && store.read((tables) => tables.changedElsewhere() && tables.load());
    if (store.disk.isLost && !this.countsSaved) this.make({ kind: 'counts', ...knownCounts(this.counts) });
    this.countsSaved = store.disk.isLost === true;
    if (!stored) return false;
    this.ranking = this.rank(stored);
    const { troubles } = this.tracker;
    this.tracker = this.track();
    this.tracker.troubles = troubles;
    this.rechoose();
    for (const { place } of this.counts.evidence().subbanks) this.announce(place);
    this.review();
    return true;
  }

  private track(): Tracker {
    const { store } = this;
    const told = store.read(({ database, device }) => readTold(database, device, this.time())) ?? BEGINNING;
    return new Tracker(told, (line) => store.batch.addLine(line));
  }

  /** Brings the timeline up to date, and stores whatever waits. */
  private review(replayed = false): void {
    this.tracker.review(this.counts.evidence(), this.time());
    if (replayed || !this.store.batch.isEmpty) this.store.flush();
  }

  private time(): number {
    return Math.floor(this.now());
  }

  private announce(place: SubbankLocation): void {
    const { onMove } = this.options;
    if (!onMove) return;
    const [before, after] = [this.announced.get(indexOf(place)) ?? FREE_SLOTS, this.ranking.remaps(place)];
    this.announced.set(indexOf(place), after);
    for (const move of spareLines(place, before, after, this.time())) onMove(move);
  }

  private rank(stored: StoredState): Ranking {
    const { policy = topTwo } = this.options;
    if (policy === 'stored') return new Ranking(stored);
    const name = nameOfPolicy(policy);
    if (name !== stored.policy) this.store.batch.add((tables) => tables.savePolicy(name));
    return new Ranking(stored, policy);
  }

  private rechoose(): void {
    for (const place of this.ranking.rechoose()) this.saveSlots(place);
  }

  private saveSlots({ slice, bank, subbank }: SubbankLocation): void {
    const place = { slice, bank, subbank };
    const slots = this.ranking.remaps(place);
    const counted = slots.map(
      (row) => typeof row === 'number' && this.ranking.countOf({ slice, bank, subbank, row }) > 0,
    );
    this.store.batch.move({ place, slots, counted });
    this.announce(place);
  }

  private apply(change: Change): void {
    if (change.kind === 'error') this.count(change.report, change.ticket, change.uevent);
    else if (change.kind === 'counts') this.store.batch.addCounts(change);
    else if (change.kind === 'remap') this.assign(change.location, change.spare);
    else if (change.kind !== 'resets') this.countJobs(change.kind === 'job-lost', change.time);
    else {
      this.store.batch.resets += change.resets;
      for (const amendment of change.amendments) this.amend(amendment);
    }
  }

  private count(report: ErrorReport, ticket: number, uevent?: UeventSource): Entry & { id: number | null } {
    const { slice, bank, subbank, row, raw, foundBy, failedSpare, reset, time } = report;
    const { ranking } = this;
    const { batch } = this.store;
    const before = ranking.slots(report);
    const { action, spare, displaced } = ranking.count(report);
    const count = ranking.countOf(report);
    // biome-ignore format: one literal is much quicker than a spread
    const entry = { slice, bank, subbank, row, raw, foundBy, failedSpare, reset, time, action, spare, displaced, id: null, count };
    this.ticket = batch.ticket = ticket;
    this.last = report;
    batch.addError(entry);
    if (ranking.slots(report) !== before) this.saveSlots(report);
    this.tracker.afterError(ranking.counts, report, time);
    if (reset) batch.resets++;
    if (uevent) batch.addUevent(report, uevent);
    return entry;
  }

  private countJobs(lost: boolean, time: number): void {
    const { jobs } = this.counts;
    jobs.lost += Number(lost);
    jobs.lately = lost ? jobs.lately + 1 : 0;
    this.store.batch.add((tables) => tables.saveJobs(lost));
    this.tracker.review(this.counts.evidence(), time);
  }

  private amend(amendment: Amendment): void {
    this.store.batch.amend(amendment);
    const { last } = this;
    const same = (['slice', 'bank', 'subbank', 'row', 'time'] as const).every((key) => last?.[key] === amendment[key]);
    if (same) this.last = { ...amendment, reset: amendment.to };
  }

  private assign(location: Location, wanted: number): void {
    if (!this.ranking.assign(location, wanted)) return;
    this.saveSlots(location);
    this.tracker.review(this.counts.evidence(), this.time());
  }
}

/** Stores what waits for a device in the backlog file, and chooses its remaps afresh. Gives why it could not, or null. */
export function bringUpToDate(disk: Disk, device: DeviceDescription): string | null {
  const ledger = new Ledger(new Store(disk, device, findOrAddDevice), Date.now, { policy: 'stored' });
  if (!ledger.store.trouble) ledger.catchUp();
  return ledger.store.trouble;
}

/** The same for every device that earlier daemons left lines for. */
export function replayBacklog(disk: Disk): string | null {
  return (disk.backlog?.devices() ?? []).map((device) => bringUpToDate(disk, device)).find(Boolean) ?? null;
}

function amendmentOf({ slice, bank, subbank, row, time, reset }: EventKey, to: EngineReset | null): Amendment {
  return { slice, bank, subbank, row, time, from: reset, to };
}
