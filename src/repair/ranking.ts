import type { SubbankLocation } from '../history/devices.js';
import type { Decision } from '../history/event.js';
import type { StoredState } from '../history/journal.js';
import { FREE_SLOTS, type Location, MAX_BANKS, type Slots, SUBBANKS } from '../spec/geometry.js';
import { type Candidate, chooseSlots } from './choice.js';

interface SubbankRanking {
  readonly place: SubbankLocation;
  readonly rows: Map<number, Candidate>;
  slots: Slots;
}

/** Every row's lifetime count and every spare's row, in memory, so that a remap never waits for storage. */
export class Ranking {
  private readonly subbanks = new Map<number, SubbankRanking>();
  private recency = 0;

  constructor({ counts, remaps }: StoredState) {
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

  /** Counts one error. Only that row can have overtaken, so it is the only challenger. */
  count(location: Location): Decision {
    const { row } = location;
    const ranking = this.ranking(location);
    const before = ranking.slots;
    const challenger = { row, count: this.countOf(location) + 1, recency: ++this.recency };
    ranking.rows.set(row, challenger);
    if (before.includes(row)) return { action: 'kept', spare: before.indexOf(row), displaced: null };
    const holders = before.flatMap((held) => (held === null ? [] : (ranking.rows.get(held) ?? [])));
    ranking.slots = chooseSlots([...holders, challenger], before);
    const spare = ranking.slots.indexOf(row);
    if (spare < 0) return { action: 'no-spare', spare: null, displaced: null };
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
    const moved: SubbankLocation[] = [];
    for (const ranking of this.subbanks.values()) {
      const before = ranking.slots;
      ranking.slots = chooseSlots([...ranking.rows.values()], before);
      if (ranking.slots.some((row, spare) => row !== before[spare])) moved.push(ranking.place);
    }
    return moved;
  }

  private ranking(place: SubbankLocation): SubbankRanking {
    let ranking = this.subbanks.get(keyOf(place));
    if (!ranking) {
      const { slice, bank, subbank } = place;
      ranking = { place: { slice, bank, subbank }, rows: new Map(), slots: FREE_SLOTS };
      this.subbanks.set(keyOf(place), ranking);
    }
    return ranking;
  }
}

function keyOf({ slice, bank, subbank }: SubbankLocation): number {
  return (slice * MAX_BANKS + bank) * SUBBANKS + subbank;
}
