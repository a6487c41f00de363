// Holds what the daemon claims against what happened in the GPU, for one episode.
// It proves nothing about a time when work is queued or a reset is under way: remaps are judged only once all is quiet.
import { describeRow, type RowAddress, type Subbank } from '../../../spec/geometry.js';
import { plural } from '../../../text/numbers.js';
import type { Fact } from '../device/ground-truth.js';
import { emptyTally, type Tally } from './tally.js';

export type Rule =
  | 'error-lost'
  | 'error-doubled'
  | 'event-without-error'
  | 'good-spare-blamed'
  | 'bad-spare-unnoticed'
  | 'reset-not-made'
  | 'remap-missing'
  | 'never-settles'
  | 'step-failed';

export interface Violation {
  readonly rule: Rule;
  readonly detail: string;
}

interface ClaimedEvent extends RowAddress {
  readonly id: number;
  readonly onSpare: boolean;
  readonly reset: string | null;
}

/** The parts of the API's `status` and `events` that are judged. */
export interface Claims {
  readonly status: {
    readonly resets: number;
    readonly subbanks: readonly (Subbank & { readonly spares: readonly { readonly bad: boolean }[] })[];
  };
  readonly events: readonly ClaimedEvent[];
}

interface TrueError {
  readonly place: RowAddress;
  readonly spare: number | null;
  announced: boolean;
  /** It was announced to a daemon that lived until the next check. */
  heard: boolean;
}

interface TrueRow {
  readonly errors: TrueError[];
  /** For each announcement, how many resets came before it. */
  readonly announcements: number[];
  /** Copies that came when user space had reason to take them for new errors. */
  excusedCopies: number;
}

/** A spare that has failed this often must be called bad. */
export const ERRORS_OF_A_BAD_SPARE = 24;
/** A check is made again when its own jobs cause errors or resets, but not for ever. */
const MAX_ATTEMPTS = 8;

export class Judge {
  /** The first one. */
  violation: Violation | null = null;
  /** As of the last time that the history was judged. */
  readonly tally: Tally = emptyTally();
  /** How many it has been told. */
  facts = 0;
  private readonly rows = new Map<string, TrueRow>();
  private readonly resets: string[] = [];
  /** The errors announced since the last check, while a daemon listens. A kill may come before it has stored them. */
  private recent: TrueError[] | null = null;
  /** The history, from a check until the next reset or announcement that the daemon may act on. */
  private settled: { readonly events: readonly ClaimedEvent[]; remaps?: JobRemaps } | null = null;
  private attempt = { number: 0, jobs: 0, announcements: 0 };

  daemonListens(): void {
    this.recent = [];
  }

  daemonKilled(): void {
    this.recent = null;
    this.settled = null;
  }

  note(fact: Fact): void {
    this.facts++;
    if (fact.kind === 'job') this.judgeJob(fact.remaps);
    else if (fact.kind === 'announcement') this.noteAnnouncement(fact.place, fact.copy);
    else {
      this.settled = null;
      if (fact.kind === 'error') this.row(fact.place).errors.push({ ...fact, announced: false, heard: false });
      else if (fact.kind === 'reset') this.resets.push(fact.reset);
      else this.tally.phantoms++;
    }
  }

  /** Begins a check. The GPU and the daemon must be at rest. */
  judgeHistory({ status, events }: Claims): void {
    for (const error of this.recent?.splice(0) ?? []) error.heard = true;
    const { copies, phantoms, jobsChecked } = this.tally;
    Object.assign(this.tally, emptyTally(), { copies, phantoms, jobsChecked, resets: this.resets.length });
    const oldestFirst = events.toSorted((a, b) => a.id - b.id);
    for (const event of events) this.row(event);
    for (const [name, row] of this.rows) {
      const stored = oldestFirst.filter((event) => nameOf(event) === name);
      this.judgeCount(name, row, stored);
      this.judgeResets(name, row, stored);
    }
    this.judgeSpares(status.subbanks);
    if (status.resets > this.resets.length) {
      this.break(
        'reset-not-made',
        `the daemon counts ${plural(status.resets, 'reset')}, and the GPU had ${this.resets.length}`,
      );
    }
    this.settled = { events };
    this.attempt = { number: this.attempt.number + 1, jobs: 0, announcements: 0 };
  }

  /** Ends a check, after a job in each context. False if those jobs changed anything, so that it must be made again. */
  endCheck(): boolean {
    const { number, jobs, announcements } = this.attempt;
    const done = this.settled !== null && announcements === 0 && jobs > 0;
    this.settled = null;
    if (done) this.attempt.number = 0;
    else if (number >= MAX_ATTEMPTS) {
      this.break('never-settles', `after ${number} tries, jobs still meet errors or resets, or do not run`);
    }
    return done;
  }

  private noteAnnouncement(place: RowAddress, copy: boolean): void {
    const row = this.row(place);
    // Errors in one row look alike, so a copy stands for the latest.
    const error = row.errors.at(-1);
    this.attempt.announcements++;
    row.announcements.push(this.resets.length);
    if (error && !copy) this.recent?.push(error);
    if (copy) this.tally.copies++;
    // With every context at rest and the row remapped, no job can meet the row's own cells.
    if (!copy || !slotsOf(this.settled?.remaps ?? [], place).includes(place.row)) {
      this.settled = null;
      if (copy && error?.announced) row.excusedCopies++;
    }
    if (error) error.announced = true;
  }

  private judgeCount(
    name: string,
    { errors, excusedCopies, announcements }: TrueRow,
    events: readonly ClaimedEvent[],
  ): void {
    const { tally } = this;
    const announced = errors.filter((error) => error.announced).length;
    const heard = errors.filter((error) => error.heard);
    const blamed = events.filter(({ onSpare }) => onSpare).length;
    // Until a spare is blamed, its errors look like copies. From then on, copies look like its errors.
    const due = blamed > 0 ? heard.length : heard.filter(({ spare }) => spare === null).length;
    const allowed = blamed > 0 ? announcements.length : announced + excusedCopies;
    const lost = Math.max(due - events.length, 0);
    const doubled = Math.max(events.length - allowed, 0);
    tally.errors += errors.length;
    tally.events += events.length;
    tally.lost += lost;
    tally.doubled += doubled;
    tally.unannounced += errors.length - announced;
    tally.missed += Math.max(announced - Math.max(heard.length, events.length), 0);
    tally.takenForCopies += Math.max(heard.length - events.length, 0) - lost;
    tally.copiesStored += Math.max(events.length - announced, 0) - doubled;

    const counts = `${name} has ${plural(events.length, 'event')}, and i915 announced ${plural(announced, 'error')} in it`;
    if (lost > 0) this.break('error-lost', counts);
    if (doubled > 0) this.break(announced > 0 ? 'error-doubled' : 'event-without-error', counts);
    if (blamed > 0 && errors.every(({ spare }) => spare === null)) {
      this.break('good-spare-blamed', `an error in ${name} is put down to its spare, which has had none`);
    }
  }

  /** A row's nth event is no older than its nth announcement, so its reset must have come after that. */
  private judgeResets(name: string, { announcements }: TrueRow, events: readonly ClaimedEvent[]): void {
    events.forEach(({ id, reset }, index) => {
      if (reset === null || this.resets.includes(reset, announcements[index] ?? this.resets.length)) return;
      this.break('reset-not-made', `event ${id}, in ${name}, names a ${reset} reset, and none followed its error`);
    });
  }

  private judgeSpares(subbanks: Claims['status']['subbanks']): void {
    const errors = [...this.rows.values()].flatMap((row) => row.errors);
    for (const subbank of subbanks) {
      subbank.spares.forEach(({ bad }, spare) => {
        const own = errors.filter((error) => error.spare === spare && inSubbank(error.place, subbank));
        const name = `spare ${spare} of bank ${subbank.bank} sub-bank ${subbank.subbank}`;
        if (bad && own.length === 0) this.break('good-spare-blamed', `${name} is called bad, and has had no error`);
        if (!bad && own.filter(({ heard }) => heard).length >= ERRORS_OF_A_BAD_SPARE) {
          this.break('bad-spare-unnoticed', `${name} has had ${own.length} errors, and is not called bad`);
        }
      });
    }
  }

  /** Ties may go either way, so the remapped rows are compared with the top two by their counts. */
  private judgeJob(remaps: JobRemaps): void {
    if (!this.settled) return;
    this.settled.remaps = remaps;
    this.attempt.jobs++;
    this.tally.jobsChecked++;
    for (const { slots, ...subbank } of remaps) {
      const failed = this.settled.events.filter((event) => inSubbank(event, subbank)).map(({ row }) => row);
      const countOf = (row: number): number => failed.filter((other) => other === row).length;
      const ranked = (rows: Iterable<number>): number[] => [...new Set(rows)].sort((a, b) => countOf(b) - countOf(a));
      const [held, top] = [ranked(slots.filter((row) => row !== null)), ranked(failed).slice(0, 2)];
      if (held.map(countOf).join() === top.map(countOf).join()) continue;
      const list = (rows: number[]): string => rows.join(' and ') || 'none';
      const place = `bank ${subbank.bank} sub-bank ${subbank.subbank}`;
      this.break(
        'remap-missing',
        `a job ran with the wrong rows remapped in ${place}: ${list(held)}, in place of ${list(top)}`,
      );
    }
  }

  private row(place: RowAddress): TrueRow {
    const row = this.rows.get(nameOf(place)) ?? { errors: [], announcements: [], excusedCopies: 0 };
    this.rows.set(nameOf(place), row);
    return row;
  }

  private break(rule: Rule, detail: string): void {
    this.violation ??= { rule, detail };
  }
}

type JobRemaps = Extract<Fact, { kind: 'job' }>['remaps'];

function slotsOf(remaps: JobRemaps, place: Subbank): readonly (number | null)[] {
  return remaps.find((subbank) => inSubbank(place, subbank))?.slots ?? [];
}

function inSubbank(place: Subbank, { bank, subbank }: Subbank): boolean {
  return place.bank === bank && place.subbank === subbank;
}

function nameOf({ bank, subbank, row }: RowAddress): string {
  return describeRow({ slice: 0, bank, subbank, row });
}
