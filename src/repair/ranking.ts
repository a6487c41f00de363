import type { SubbankLocation } from '../history/devices.js';
import type { Decision } from '../history/event.js';
import type { Memory } from '../history/journal.js';
import { FREE_SLOTS, type Location, MAX_BANKS, type Slots, SUBBANKS } from '../spec/geometry.js';
import { type Candidate, chooseSlots } from './choice.js';

interface Standing {
  readonly place: SubbankLocation;
  readonly rows: Map<number, Candidate>;
  slots: Slots;
}

/** Every row's lifetime count and every spare's row, in memory, so that a remap never waits for storage. */
export class Ranking {
  private readonly standings = new Map<number, Standing>();
  private recency = 0;

  constructor({ counts, remaps }: Memory) {
    for (const stored of counts) {
      const { row, count, lastEvent } = stored;
      this.standing(stored).rows.set(row, { row, count, recency: lastEvent });
      this.recency = Math.max(this.recency, lastEvent);
    }
    for (const remap of remaps) {
      const [first, second] = this.slots(remap);
      this.seat(remap, remap.spare === 0 ? [remap.row, second] : [first, remap.row]);
    }
  }

  slots(place: SubbankLocation): Slots {
    return this.standings.get(keyOf(place))?.slots ?? FREE_SLOTS;
  }

  countOf(location: Location): number {
    return this.standings.get(keyOf(location))?.rows.get(location.row)?.count ?? 0;
  }

  /** Counts one error. Only that row can have overtaken, so it is the only challenger. */
  count(location: Location): Decision {
    const { row } = location;
    const standing = this.standing(location);
    const before = standing.slots;
    const challenger = { row, count: this.countOf(location) + 1, recency: ++this.recency };
    standing.rows.set(row, challenger);
    if (before.includes(row)) return { action: 'kept', spare: before.indexOf(row), displaced: null };
    const holders = before.flatMap((held) => (held === null ? [] : (standing.rows.get(held) ?? [])));
    standing.slots = chooseSlots([...holders, challenger], before);
    const spare = standing.slots.indexOf(row);
    if (spare < 0) return { action: 'no-spare', spare: null, displaced: null };
    return { action: 'remapped', spare, displaced: before[spare] };
  }

  /** Says which rows hold the spares. A row that has never failed holds one with a count of zero. */
  seat(place: SubbankLocation, slots: Slots): void {
    const standing = this.standing(place);
    standing.slots = slots;
    for (const row of slots) {
      if (row !== null && !standing.rows.has(row)) standing.rows.set(row, { row, count: 0, recency: 0 });
    }
  }

  /** Chooses afresh among all rows, for counts that changed by more than one error. Gives the sub-banks that moved. */
  rechoose(): SubbankLocation[] {
    const moved: SubbankLocation[] = [];
    for (const standing of this.standings.values()) {
      const before = standing.slots;
      standing.slots = chooseSlots([...standing.rows.values()], before);
      if (standing.slots.some((row, spare) => row !== before[spare])) moved.push(standing.place);
    }
    return moved;
  }

  private standing(place: SubbankLocation): Standing {
    let standing = this.standings.get(keyOf(place));
    if (!standing) {
      const { slice, bank, subbank } = place;
      standing = { place: { slice, bank, subbank }, rows: new Map(), slots: FREE_SLOTS };
      this.standings.set(keyOf(place), standing);
    }
    return standing;
  }
}

function keyOf({ slice, bank, subbank }: SubbankLocation): number {
  return (slice * MAX_BANKS + bank) * SUBBANKS + subbank;
}
