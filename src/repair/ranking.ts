import type { DeviceDescription, SubbankLocation } from '../history/devices.js';
import type { Decision } from '../history/event.js';
import { measureBackground } from '../history/queries/evidence.js';
import type { StoredState } from '../history/store/tables.js';
import { FREE_SLOTS, type Location, MAX_BANKS, type Slots, SUBBANKS } from '../spec/geometry.js';
import { type Candidate, chooseSlots } from './choice.js';

interface SubbankRanking {
  readonly place: SubbankLocation;
  readonly rows: Map<number, Candidate>;
  /** Each spare's own errors, whichever rows it served. */
  readonly spareErrors: [number, number];
  /** The spares that the history shows as a retirement leaves them: empty, after failing again and again. */
  readonly foundRetired: number[];
  slots: Slots;
}

/** A driver's own rule for spares that keep failing. */
interface SparePolicy {
  readonly device: DeviceDescription;
  readonly retire: boolean;
}

/** A spare is retired at this many times the errors that make it bad: it has then kept failing. */
const RETIREMENT = 2;

/** Every row's lifetime count and every spare's row, in memory, so that a remap never waits for storage. */
export class Ranking {
  private readonly subbanks = new Map<number, SubbankRanking>();
  private recency = 0;

  /** With no `policy` it retires no spare, and gives no row to one that a driver may have retired. */
  constructor(
    { counts, remaps, spareErrors }: StoredState,
    private readonly policy?: SparePolicy,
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
    for (const stored of spareErrors) {
      const { slots, foundRetired } = this.ranking(stored);
      if (slots[stored.spare] === null && stored.errors >= RETIREMENT) foundRetired.push(stored.spare);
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
    if (this.policy?.retire || (!before.includes(row) && before.some(overtakes))) {
      this.choose(ranking, this.usableSpares(ranking), row);
    }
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

  /** Drops a row's count, and passes its spare on. */
  forget(location: Location): void {
    const ranking = this.ranking(location);
    ranking.rows.delete(location.row);
    const [first, second] = ranking.slots.map((row) => (row === location.row ? null : row));
    ranking.slots = [first, second];
    this.choose(ranking, this.usableSpares(ranking));
  }

  /** Chooses afresh among all rows, for counts that changed by more than one error. Gives the sub-banks that moved. */
  rechoose(): SubbankLocation[] {
    // The limit takes a pass over all rows, and is the same for every sub-bank.
    const limit = this.policy?.retire ? this.spareLimit(this.policy) : undefined;
    const moved = [...this.subbanks.values()].filter((each) => this.choose(each, this.usableSpares(each, limit)));
    return moved.map(({ place }) => place);
  }

  /** Says whether a spare changed hands. While none is free, only the `challenger` can have overtaken a holder. */
  private choose(ranking: SubbankRanking, usable: readonly number[], challenger?: number): boolean {
    const { rows, slots: held } = ranking;
    const open = challenger === undefined || usable.some((spare) => held[spare] === null);
    const contenders = open ? rows.keys() : new Set([...held, challenger]);
    const candidates = [...contenders].flatMap((row) => (row === null ? [] : (rows.get(row) ?? [])));
    const slots = chooseSlots(candidates, held, usable);
    const moved = slots.some((row, spare) => row !== held[spare]);
    if (moved) ranking.slots = slots;
    return moved;
  }

  /** The one with fewer errors first. */
  private usableSpares({ spareErrors, foundRetired, slots }: SubbankRanking, knownLimit?: number): number[] {
    const spares = spareErrors[1] < spareErrors[0] ? [1, 0] : [0, 1];
    if (!this.policy) return spares.filter((spare) => slots[spare] !== null || !foundRetired.includes(spare));
    if (!this.policy.retire || spareErrors[spares[1]] < RETIREMENT) return spares;
    const spareLimit = knownLimit ?? this.spareLimit(this.policy);
    // Once it is empty, it stays so for as long as it is bad at all.
    const [retiring, retired] = [RETIREMENT * spareLimit, Math.max(spareLimit, RETIREMENT)];
    return spares.filter((spare) => spareErrors[spare] < (slots[spare] === null ? retired : retiring));
  }

  private spareLimit({ device }: SparePolicy): number {
    const all = [...this.subbanks.values()];
    const counts: number[] = [];
    for (const { rows } of all) for (const { count } of rows.values()) if (count > 0) counts.push(count);
    const spares = all.flatMap(({ place, spareErrors }) => spareErrors.map((errors) => ({ ...place, errors })));
    return measureBackground(device, counts, spares).spareLimit;
  }

  private ranking(place: SubbankLocation): SubbankRanking {
    let ranking = this.subbanks.get(keyOf(place));
    if (!ranking) {
      const { slice, bank, subbank } = place;
      ranking = {
        place: { slice, bank, subbank },
        rows: new Map(),
        spareErrors: [0, 0],
        foundRetired: [],
        slots: FREE_SLOTS,
      };
      this.subbanks.set(keyOf(place), ranking);
    }
    return ranking;
  }
}

function keyOf({ slice, bank, subbank }: SubbankLocation): number {
  return (slice * MAX_BANKS + bank) * SUBBANKS + subbank;
}
