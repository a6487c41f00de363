import { hasStamp, hasWallTime, type Timestamps } from '../../formats/logs/timestamps.js';
import type { Device } from '../../history/devices.js';
import { locationAt } from '../../history/place.js';
import { CountedUevents } from '../../history/store/counted-uevents.js';
import type { Database } from '../../history/store/database.js';
import type { Channel } from './channels.js';
import { merged } from './compare.js';
import { ImportRecords, upgradeMarks, valuesOf } from './import-records.js';
import { type Known, KnownErrors, type Pool } from './known.js';
import { OwnEvents } from './own-events.js';
import { PrunedRecords } from './prune.js';
import { LONGEST_SERIES, pairBySpacing } from './spacing.js';
import type { StagedError, StagingTable } from './staging.js';

/** The decisions that rest on less than a stamp, for the user to hear of. */
export interface Doubts {
  /** Taken for duplicates: by the gaps between them, by number alone, by a pruned span, or in a simulated device. */
  spacing: number;
  unstamped: number;
  pruned: number;
  simulated: number;
  /** Counted, though the row has earlier errors that they cannot be compared with. */
  incomparable: number;
}

/** Tells which of the staged errors the history has counted already, and remembers the others. */
export class Duplicates {
  readonly doubts: Doubts = { spacing: 0, unstamped: 0, pruned: 0, simulated: 0, incomparable: 0 };
  private readonly records: ImportRecords;
  private readonly known: KnownErrors;
  private readonly uevents: CountedUevents;
  private readonly simulatedUevents: CountedUevents[];

  /** With no `others`, an error that another device has is counted here too. */
  constructor(
    private readonly database: Database,
    private readonly device: Device,
    private readonly staging: StagingTable,
    private readonly others: readonly Device[],
  ) {
    while (upgradeMarks(database));
    this.records = new ImportRecords(database, device);
    this.known = new KnownErrors(database, device, staging.places);
    this.uevents = new CountedUevents(database, device);
    const simulated = device.backend === 'sim' ? [] : others.filter(({ backend }) => backend === 'sim');
    this.simulatedUevents = simulated.map((other) => new CountedUevents(database, other));
  }

  /** Calls `onError` with each of a channel's errors, and says whether it is new. */
  sift(channel: Channel, onError: (error: StagedError, isNew: boolean) => void): void {
    const { reporter, tag } = channel.source;
    const heard: Pool[] = reporter === 'kernel' || reporter === 'listener' ? ['events', 'receipts'] : [];
    this.known.startChannel(['imports', ...heard, ...(this.simulatedUevents.length > 0 ? ['simulated' as const] : [])]);
    const home = this.others.find(({ name }) => name === tag) ?? this.device;
    const own = reporter === 'export' ? new OwnEvents(this.database, home) : null;
    const pruned = new PrunedRecords(this.database, this.device);
    const spaced = this.pairBySpacing(channel);
    const added = new Map<number, number>();
    let index = 0;
    for (const error of this.staging.errorsOf(channel)) {
      const isNew = this.admit(error, own, spaced.get(index++), pruned);
      if (isNew) added.set(error.place, (added.get(error.place) ?? 0) + 1);
      onError(error, isNew);
    }
    this.records.flush();
    const incomparable = this.known.incomparableWith(channel.first);
    for (const [place, errors] of added) {
      const earlier = (incomparable.get(place) ?? 0) + pruned.incomparableWith(place, channel.first);
      this.doubts.incomparable += Math.min(errors, earlier);
    }
  }

  close(): void {
    this.known.close();
  }

  private admit(error: StagedError, own: OwnEvents | null, spaced: Known | undefined, pruned: PrunedRecords): boolean {
    const { place, timestamps } = error;
    if (error.receipt && !this.admitUevent(error)) return false;
    const isOwn = own?.claim(error) ?? false;
    const heard = this.known.claim('events', place, timestamps);
    const received = this.known.claim('receipts', place, timestamps);
    const seen = this.known.claim('imports', place, timestamps);
    if (seen) {
      if (!hasStamp(seen) && !own && !error.receipt) this.doubts.unstamped++;
      return this.amend(seen, timestamps);
    }
    if (isOwn) return false;
    if (spaced && this.known.take(spaced)) {
      this.doubts.spacing++;
      return this.amend(spaced, timestamps);
    }
    if (!heard && !received) {
      if (this.known.claim('simulated', place, timestamps)) return this.doubt('simulated');
      if (pruned.claim(place, timestamps)) return this.doubt('pruned');
    }
    // What the daemon heard is pruned in time, and the log must still be recognised then.
    this.records.add(place, received ? { ...timestamps, seqnum: received.seqnum } : timestamps);
    return !heard && !received;
  }

  private admitUevent({ place, receipt }: StagedError): boolean {
    if (!receipt) return true;
    const location = locationAt(place);
    const counted = this.uevents.find(location, receipt);
    if (!counted && this.simulatedUevents.some((other) => other.find(location, receipt)))
      return this.doubt('simulated');
    this.uevents.add(location, counted ?? receipt);
    return !counted;
  }

  private doubt(kind: keyof Doubts): false {
    this.doubts[kind]++;
    return false;
  }

  /** Keeps whatever more the new report says, such as the date of an error that had only its time since boot. */
  private amend(known: Known, report: Timestamps): false {
    const both = merged(known, report);
    const before = valuesOf(known);
    if (known.id !== null && valuesOf(both).some((value, column) => value !== before[column])) {
      this.records.update(known.id, both);
      this.known.update(known, both);
    }
    return false;
  }

  /** The known error for each report that has one, by the report's place in its channel. */
  private pairBySpacing(channel: Channel): Map<number, Known> {
    const dated = hasWallTime(channel.first);
    if (dated === (channel.first.uptime !== null) || channel.reports > LONGEST_SERIES) return new Map();
    const others = this.known.recordsWith(dated ? 'uptime' : 'width', LONGEST_SERIES + 1);
    if (others.length === 0 || others.length > LONGEST_SERIES) return new Map();
    const known = others.map((timestamps) => ({ place: timestamps.place, timestamps }));
    const reports = [...this.staging.errorsOf(channel)].map(({ place, timestamps }, index) => ({
      place,
      timestamps,
      index,
    }));
    return new Map(
      dated
        ? pairBySpacing(known, reports).map(([{ timestamps }, { index }]) => [index, timestamps])
        : pairBySpacing(reports, known).map(([{ index }, { timestamps }]) => [index, timestamps]),
    );
  }
}
