// Whether two reports about one row can be of one error.
import {
  hasStamp,
  hasWallTime,
  type Stamper,
  type Timestamps,
  timestampsOfMark,
} from '../../formats/logs/timestamps.js';
import { DAY, localClock, SECOND, utcClock } from '../../formats/logs/wall-time.js';

/** A logger stamps the kernel's message within this long. Two programs' reports, or dmesg's dates, differ by up to that. */
export const NEAR = SECOND / 20;
const LOOSE = SECOND;
/** Every boot does the same things at first, so two boots can have an error at the same microsecond. Later they do not. */
const START_UP = 600 * SECOND;
/** From the first time zone to the last. */
const ZONES_SPAN = (26 / 24) * DAY;

const CLOSE: readonly (Stamper | null)[] = ['kernel', 'relay', 'journal'];

/** An `exact` match is preferred to one that is only as `near` as two clocks agree. */
export type Match = 'exact' | 'near';

/** How far apart two stamps of one error may be. */
function slackOf(a: Stamper | null, b: Stamper | null): number {
  if (a === b) return a === 'dmesg' ? LOOSE : 0;
  return CLOSE.includes(a) && CLOSE.includes(b) ? NEAR : LOOSE;
}

/** How far from a stamp to look among those of the `others`, or null if none of them can match in that way. */
export function reachOf(match: Match, by: Stamper | null, others: readonly Stamper[]): number | null {
  const slacks = by === null ? [] : others.map((other) => slackOf(by, other));
  if (match === 'exact') return slacks.some((slack) => slack < LOOSE) ? 0 : null;
  return Math.max(0, ...slacks) || null;
}

export function matchOf(a: Timestamps, b: Timestamps): Match | null {
  const boots = a.boot !== null && b.boot !== null;
  if ((boots && a.boot !== b.boot) || (a.seqnum !== null && b.seqnum !== null)) return null;
  const wall = wallGap(a, b);
  if (a.uptime !== null && b.uptime !== null) {
    const [gap, slack] = [Math.abs(a.uptime - b.uptime), slackOf(a.uptimeBy, b.uptimeBy)];
    // The date does not decide, for a logger that starts again gives the kernel's old messages a new one.
    if (gap === 0 && slack < LOOSE)
      return !boots && a.uptime < START_UP && (wall ?? 0) > DAY - 2 * SECOND ? null : 'exact';
    // The kernel's count of time drifts from the one that programs read, so between those the date is the better guide.
    if (slack < LOOSE || wall === null) return gap <= slack && (wall ?? 0) <= LOOSE ? 'near' : null;
  }
  const slack = slackOf(a.timedBy, b.timedBy);
  if (wall === null || wall > slack) return null;
  return wall === 0 && slack < LOOSE ? 'exact' : 'near';
}

/** For two with the same mark. Unless a stamp went into the mark, it says nothing against stamps that both have. */
export function markDecides(a: Timestamps, b: Timestamps): boolean {
  return !hasStamp(a) || !hasStamp(b) || hasStamp(timestampsOfMark(a.mark ?? ''));
}

export function shareClock(a: Timestamps, b: Timestamps): boolean {
  return (hasWallTime(a) && hasWallTime(b)) || (a.uptime !== null && b.uptime !== null);
}

/** How another log may have written the time: as this one does or, if it has no year, perhaps in local time or UTC. */
export function clocksOf({ clock, time, zoned }: Timestamps, yearless: boolean): number[] {
  const others = yearless && zoned && time !== null ? [localClock(time), utcClock(time)] : [];
  return [...new Set(clock === null ? others : [clock, ...others])];
}

/** All that two reports of one error say together. Each of them still matches it. */
export function merged(known: Timestamps, report: Timestamps): Timestamps {
  const finer = (report.width ?? 0) < (known.width ?? 0) || (known.time === null && report.width === known.width);
  const within = wallGap(known, report) === 0 && (report.time !== null || known.time === null);
  const { time, clock, width, zoned, timedBy } = !hasWallTime(known) || (finer && within) ? report : known;
  const { uptime, uptimeBy } = known.uptime === null || report.uptimeBy === 'kernel' ? report : known;
  const [boot, seqnum] = [known.boot ?? report.boot, known.seqnum ?? report.seqnum];
  return { time, clock, width, zoned, timedBy, uptime, uptimeBy, boot, seqnum, mark: known.mark };
}

/** Zero if the two stamps overlap. One with no year or no zone is also compared as it is written. */
function wallGap(a: Timestamps, b: Timestamps): number | null {
  if (!hasWallTime(a) || !hasWallTime(b)) return null;
  const gap = (from: number | null, to: number | null): number =>
    from === null || to === null
      ? Number.POSITIVE_INFINITY
      : Math.max(0, to - from - (a.width ?? 0) + 1, from - to - (b.width ?? 0) + 1);
  const byTime = gap(a.time, b.time);
  const decided = (a.zoned && b.zoned) || (Number.isFinite(byTime) && byTime > ZONES_SPAN);
  if (decided) return byTime;
  const [ours, theirs] = [clocksOf(a, b.time === null), clocksOf(b, a.time === null)];
  return Math.min(byTime, ...ours.flatMap((from) => theirs.map((to) => gap(from, to))));
}
