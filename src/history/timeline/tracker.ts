// Keeps the timeline in step with the counts. Every line about a spare or the health is a difference between the two.
import { FREE_SLOTS, type Location } from '../../spec/geometry.js';
import {
  type CountedRow,
  type DeviceCounts,
  type Evidence,
  indexOf,
  type Remaps,
  readEvidence,
  type SubbankEvidence,
} from '../counts.js';
import type { Device } from '../devices.js';
import { type Cause, causesIn, judge, keyOf } from '../health.js';
import type { Database } from '../store/connection.js';
import { type Line, lineWriter, readState, spareLines, type TimelineState } from './lines.js';

/** A clock that is set back by less than this does not reorder the timeline. Lines further ahead are a wrong clock's. */
const CLOCK_STEP_MS = 600_000;

export class Tracker {
  /** The daemon's own reasons to be failing. Only it knows them, so any other writer leaves them as they were. */
  troubles: readonly string[];
  private readonly remaps: Map<number, Remaps>;
  private health: TimelineState['health'];
  private signature: string;
  private time: number | null;
  /** As of the last look at the health: the limits, and each sub-bank's causes. */
  private rowLimit = 0;
  private spareLimit = 0;
  private readonly signatures = new Map<number, string>();

  constructor(
    told: TimelineState,
    private readonly write: (line: Line) => void,
  ) {
    this.troubles = told.causes.flatMap((cause) => (cause.kind === 'daemon' ? cause.text : []));
    this.remaps = new Map(told.remaps);
    this.health = told.health;
    this.signature = signatureOf(told.causes);
    this.time = told.time;
  }

  /** Writes whatever differs. */
  review(evidence: Evidence, time: number | null): void {
    for (const subbank of evidence.subbanks) this.reviewSpares(subbank, time);
    this.reviewHealth(evidence, time);
  }

  /** The same for one error that has just been counted. Most errors change nothing, and cost a few comparisons. */
  afterError(counts: DeviceCounts, error: Location & { failedSpare: number | null }, time: number | null): void {
    const subbank = counts.of(error);
    const { rowLimit, spareLimit } = counts.limits;
    const moved = this.reviewSpares(subbank, time);
    if (rowLimit !== this.rowLimit || spareLimit !== this.spareLimit || this.health === 'ok') {
      this.reviewHealth(counts.evidence(), time);
      return;
    }
    // A verdict turns at the error that reaches the limit, and at the first one after an acknowledgement.
    const { count, spareErrors, acknowledged } = subbank.rows.get(error.row) as CountedRow;
    const spare = error.failedSpare;
    const turns =
      count - spareErrors === rowLimit ||
      (count >= rowLimit && count === acknowledged + 1) ||
      (spare !== null && [spareLimit, subbank.acknowledgedSpareErrors[spare] + 1].includes(subbank.spareErrors[spare]));
    if (!moved && !turns) return;
    const known = this.signatures.get(indexOf(error)) ?? '';
    if (signatureOf(causesIn(subbank, counts.limits)) !== known) this.reviewHealth(counts.evidence(), time);
  }

  private reviewSpares({ place, remaps }: SubbankEvidence, time: number | null): boolean {
    const told = this.remaps.get(indexOf(place)) ?? FREE_SLOTS;
    if (told[0] === remaps[0] && told[1] === remaps[1]) return false;
    this.remaps.set(indexOf(place), remaps);
    for (const line of spareLines(place, told, remaps, this.stamp(time))) this.write(line);
    return true;
  }

  private reviewHealth(evidence: Evidence, time: number | null): void {
    const { health, causes } = judge(evidence, this.troubles);
    ({ rowLimit: this.rowLimit, spareLimit: this.spareLimit } = evidence.background);
    this.signatures.clear();
    for (const cause of causes) {
      if ('slice' in cause)
        this.signatures.set(indexOf(cause), (this.signatures.get(indexOf(cause)) ?? '') + signatureOf([cause]));
    }
    const signature = signatureOf(causes);
    if (health === this.health && signature === this.signature) return;
    this.health = health;
    this.signature = signature;
    this.write({ time: this.stamp(time), kind: 'health', health, causes });
  }

  private stamp(time: number | null): number | null {
    this.time = keepingOrder(time, this.time);
    return this.time;
  }
}

/** Which rows are unserved changes with every move of a spare, so only their number counts as a change of health. */
function signatureOf(causes: readonly Cause[]): string {
  return causes.map((cause) => `${keyOf(cause)} ${'rows' in cause ? cause.rows.length : ''};`).join('');
}

function keepingOrder(time: number | null, last: number | null): number | null {
  return time !== null && last !== null && time < last && last - time <= CLOCK_STEP_MS ? last : time;
}

/** What the timeline says of the present. */
export function readTold(database: Database, device: Device, now: number): TimelineState {
  return readState(database, device, now + CLOCK_STEP_MS);
}

/**
 * For a command that has changed the history, in the same transaction: appends its own line, if it has one, and then
 * whatever makes the timeline agree with the counts.
 */
export function updateTimeline(database: Database, device: Device, now: number, own?: Omit<Line, 'time'>): void {
  const told = readTold(database, device, now);
  const write = lineWriter(database, device);
  if (own) write({ ...own, time: keepingOrder(now, told.time) });
  new Tracker(told, write).review(readEvidence(database, device), now);
}

/**
 * For errors that are imported, oldest first. A change bears its error's time. If later errors were already stored, the
 * change did not happen then: it bears the time of the import, and so do all that follow from it.
 */
export function importTracker(
  database: Database,
  device: Device,
  now: number,
): (counts: DeviceCounts, error: Location & { failedSpare: number | null; time: number | null }) => void {
  const stored = database.prepare<[number], number | null>('SELECT max(last_time) FROM row_counts WHERE device = ?');
  const latest = stored.pluck().get(device.id) ?? null;
  const write = lineWriter(database, device);
  let late = false;
  const tracker = new Tracker({ ...readTold(database, device, now), time: null }, (line) => {
    late ||= latest !== null && (line.time === null || line.time < latest);
    write(late ? { ...line, time: now } : line);
  });
  return (counts, error) => tracker.afterError(counts, error, error.time);
}
