import type { DeviceDescription, SubbankLocation } from '../history/devices.js';
import type { Decision } from '../history/event.js';
import { measureBackground } from '../history/evidence.js';
import type { StoredState } from '../history/journal.js';
import { FREE_SLOTS, type Location, MAX_BANKS, type Slots, SUBBANKS } from '../spec/geometry.js';
import { type Candidate, chooseSlots } from './choice.js';

interface SubbankRanking {
  readonly place: SubbankLocation;
  readonly rows: Map<number, Candidate>;
  /** Each spare's own errors, whichever rows it served. */
  readonly spareErrors: [number, number];
  slots: Slots;
}

/** A spare is retired at this many times the errors that make it bad: it has then kept failing. */
const RETIREMENT = 2;

/** Every row's lifetime count and every spare's row, in memory, so that a remap never waits for storage. */
export class Ranking {
  private readonly subbanks = new Map<number, SubbankRanking>();
  private recency = 0;

  /** With `retiringOn`, no row stays on a spare of that device that keeps failing. */
  constructor(
    { counts, remaps, spareErrors }: StoredState,
    private readonly retiringOn?: DeviceDescription,
  ) {
    for (const stored of spareErrors) this.ranking(stored).spareErrors[stored.spare] = stored.errors;
    for (const stored of counts) {
      const { row, count, lastEvent } = stored;
      this.ranking(stored).rows.set(row, { row, count, recency: lastEvent });
      this.recency = Math.max(this.recency, lastEvent);
    }
    for (const remap of remaps) {
      const [first, second] = this.slots(remap);
      this.assign(remap, remap.spare === 0 ? [remap.row, second] : [first, remap.row]);
    }
  }

  slots(place: SubbankLocation): Slots {
    return this.subbanks.get(keyOf(place))?.slots ?? FREE_SLOTS;
  }

  countOf(location: Location): number {
    return this.subbanks.get(keyOf(location))?.rows.get(location.row)?.count ?? 0;
  }

  /**
   * Counts one error. `slots` gives a new array afterwards if, and only if, a spare has changed hands. Retiring one
   * can do that whatever the action.
   */
  count(error: Location & { readonly failedSpare?: number | null }): Decision {
    const { row, failedSpare = null } = error;
    const ranking = this.ranking(error);
    const before = ranking.slots;
    const { rows } = ranking;
    const count = (rows.get(row)?.count ?? 0) + 1;
    rows.set(row, { row, count, recency: ++this.recency });
    if (failedSpare !== null) ranking.spareErrors[failedSpare]++;
    const overtakes = (held: number | null): boolean => held === null || count > (rows.get(held)?.count ?? 0);
    // Most errors change nothing, and an import counts millions.
    if (this.retiringOn || (!before.includes(row) && before.some(overtakes))) this.choose(ranking, row);
    const spare = ranking.slots.indexOf(row);
    if (spare < 0) return { action: 'no-spare', spare: null, displaced: null };
    if (before[spare] === row) return { action: 'kept', spare, displaced: null };
    return { action: 'remapped', spare, displaced: before[spare] };
  }

  /** Says which rows hold the spares. A row that has never failed holds one with a count of zero. */
  assign(place: SubbankLocation, slots: Slots): void {
    const ranking = this.ranking(place);
    ranking.slots = slots;
    for (const row of slots) {
      if (row !== null && !ranking.rows.has(row)) ranking.rows.set(row, { row, count: 0, recency: 0 });
    }
  }

  /** Chooses afresh among all rows, for counts that changed by more than one error. Gives the sub-banks that moved. */
  rechoose(): SubbankLocation[] {
    const moved = [...this.subbanks.values()].filter((ranking) => this.choose(ranking));
    return moved.map(({ place }) => place);
  }

  /** Says whether a spare changed hands. While none is free, only the `challenger` can have overtaken a holder. */
  private choose(ranking: SubbankRanking, challenger?: number): boolean {
    const { rows, slots: held } = ranking;
    const usable = this.usableSpares(ranking);
    const open = challenger === undefined || usable.some((spare) => held[spare] === null);
    const contenders = open ? rows.keys() : new Set([...held, challenger]);
    const candidates = [...contenders].flatMap((row) => (row === null ? [] : (rows.get(row) ?? [])));
    const slots = chooseSlots(candidates, held, usable);
    const moved = slots.some((row, spare) => row !== held[spare]);
    if (moved) ranking.slots = slots;
    return moved;
  }

  /** The one with fewer errors first. */
  private usableSpares({ spareErrors, slots }: SubbankRanking): number[] {
    const spares = spareErrors[1] < spareErrors[0] ? [1, 0] : [0, 1];
    if (!this.retiringOn || spareErrors[spares[1]] < RETIREMENT) return spares;
    const all = [...this.subbanks.values()];
    const { spareLimit } = measureBackground(
      this.retiringOn,
      all.flatMap(({ rows }) => Array.from(rows.values(), ({ count }) => count)).filter((count) => count > 0),
      all.flatMap(({ place, spareErrors }) => spareErrors.map((errors) => ({ ...place, errors }))),
    );
    // Once it is empty, it stays so for as long as it is bad at all.
    const [retiring, retired] = [RETIREMENT * spareLimit, Math.max(spareLimit, RETIREMENT)];
    return spares.filter((spare) => spareErrors[spare] < (slots[spare] === null ? retired : retiring));
  }

  private ranking(place: SubbankLocation): SubbankRanking {
    let ranking = this.subbanks.get(keyOf(place));
    if (!ranking) {
      const { slice, bank, subbank } = place;
      ranking = { place: { slice, bank, subbank }, rows: new Map(), spareErrors: [0, 0], slots: FREE_SLOTS };
      this.subbanks.set(keyOf(place), ranking);
    }
    return ranking;
  }
}

function keyOf({ slice, bank, subbank }: SubbankLocation): number {
  return (slice * MAX_BANKS + bank) * SUBBANKS + subbank;
}
