import { type Receipt, sameUevent } from '../../formats/uevent.js';
import type { Location } from '../../spec/geometry.js';
import type { Remaps } from '../counts.js';
import type { SubbankLocation } from '../devices.js';
import type { Decision } from '../event.js';
import { placeOf } from '../place.js';
import type { Line } from '../timeline/lines.js';
import type { UeventSource } from './change.js';
import { MAX_LIVE_UEVENTS } from './counted-uevents.js';
import { dayOf } from './day-counts.js';
import { type KnownCounts, raiseCounts } from './known-counts.js';
import type { Amendment, BacklogPosition, DeviceTables, ErrorReport } from './tables.js';

/** Past this many unwritten events, further errors are still counted, and lose their detail. */
const MAX_EVENTS = 10_000;

interface Move {
  readonly place: SubbankLocation;
  readonly slots: Remaps;
  /** For each slot, whether its row has failed, as against being remapped by hand. */
  readonly counted: readonly boolean[];
}

/** The writes of the next commit: one change's, or all that wait. It stays small however long the history is away. */
export class Batch {
  errors = 0;
  resets = 0;
  ticket: number | null = null;
  /** In order, so that an amendment finds the event that was the latest when it was made. */
  private readonly steps: ((tables: DeviceTables) => void)[] = [];
  private lines = 0;
  private lastLines: Map<string, Line> | undefined;
  private moves: Map<number, Move> | undefined;
  private overflow: Map<string, { report: ErrorReport; errors: number }> | undefined;
  private uevents: Map<string, Receipt[]> | undefined;

  get isEmpty(): boolean {
    return this.steps.length === 0 && !this.moves && this.resets === 0;
  }

  /** A step runs again if its commit fails. */
  add(step: (tables: DeviceTables) => void): void {
    this.steps.push(step);
  }

  addError(error: ErrorReport & Decision): void {
    if (++this.errors <= MAX_EVENTS) {
      this.add((tables) => tables.append(error, error));
      return;
    }
    const key = [placeOf(error), error.failedSpare, dayOf(error.time)].join();
    this.overflow ??= new Map();
    const group = this.overflow.get(key) ?? { report: error, errors: 0 };
    this.overflow.set(key, Object.assign(group, { report: error, errors: group.errors + 1 }));
    if (group.errors === 1) this.add((tables) => tables.appendPruned(group.report, group.errors, tables.lastEvent));
  }

  /** They include every error so far, and no later one. */
  addCounts(counts: KnownCounts): void {
    this.overflow?.clear();
    this.add((tables) => raiseCounts(tables, counts));
  }

  /** When too many wait, only the latest about each spare and about the health is kept. */
  addLine(line: Line): void {
    if (++this.lines <= MAX_EVENTS) this.add((tables) => tables.appendLine(line));
    else {
      this.lastLines ??= new Map();
      this.lastLines.set([line.slice, line.bank, line.subbank, line.spare].join(), line);
    }
  }

  amend(amendment: Amendment): void {
    if (!this.overflow) this.add((tables) => tables.amendReset(amendment));
  }

  move(move: Move): void {
    const { slice, bank, subbank } = move.place;
    this.moves ??= new Map();
    this.moves.set(placeOf({ slice, bank, subbank, row: 0 }), move);
  }

  addUevent(location: Location, { receipt, live }: UeventSource): void {
    this.uevents ??= new Map();
    if (this.uevents.size >= MAX_LIVE_UEVENTS) return;
    const key = keyOf(location, receipt);
    this.uevents.set(key, [...(this.uevents.get(key) ?? []), receipt]);
    this.add(({ uevents }) => (live ? uevents.addHeard(location, receipt) : uevents.add(location, receipt)));
  }

  hasUevent(location: Location, receipt: Receipt): boolean {
    return this.uevents?.get(keyOf(location, receipt))?.some((each) => sameUevent(each, receipt)) ?? false;
  }

  write(tables: DeviceTables, position?: BacklogPosition): void {
    for (const step of this.steps) step(tables);
    for (const line of this.lastLines?.values() ?? []) tables.appendLine(line);
    for (const move of this.moves?.values() ?? []) tables.saveSlots(move.place, withoutForgotten(move, tables));
    tables.saveProgress(this.resets, this.ticket, position);
  }
}

/** A row that was forgotten meanwhile must not get its spare back: nothing would ever take it away. */
function withoutForgotten({ place, slots, counted }: Move, tables: DeviceTables): Remaps {
  if (!tables.changedElsewhere()) return slots;
  const [first, second] = slots.map((row, spare) =>
    typeof row === 'number' && counted[spare] && !tables.hasFailed({ ...place, row }) ? null : row,
  );
  return [first, second];
}

function keyOf(location: Location, { seqnum }: Receipt): string {
  return `${seqnum} ${placeOf(location)}`;
}
