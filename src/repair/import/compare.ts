// Whether two reports about one row may be of one error.
import {
  hasStamp,
  hasWallTime,
  type Stamper,
  type Timestamps,
  timestampsOfMark,
} from '../../formats/logs/timestamps.js';
import { DAY, localClock, SECOND, utcClock } from '../../formats/logs/wall-time.js';
import { type Receipt, sameUevent } from '../../formats/uevent.js';

/**
 * From the best to the worst. `identical` reports share what no two errors do: a microsecond, a SEQNUM or an event's id.
 * `exact` stamps overlap, and `near` ones are as close as two clocks agree. `unstamped` reports only look alike.
 */
export const MATCHES = ['identical', 'exact', 'near', 'unstamped'] as const;
export type Match = (typeof MATCHES)[number];

/** A logger stamps the kernel's message within this long. Two programs' reports, or dmesg's dates, differ by up to a second. */
export const LOGGER_DELAY = SECOND / 20;
/** Errors within this long may be one burst, whose reports the clocks cannot tell apart. */
export const BURST = 3 * SECOND;
export const LOGGERS: readonly (Stamper | null)[] = ['kernel', 'relay', 'journal'];
/** Every boot does the same things at first, so two boots can have an error at the same microsecond. Later they do not. */
const START_UP = 600 * SECOND;
/** From the first time zone to the last. */
export const ZONES_SPAN = (26 / 24) * DAY;

export function compare(known: Timestamps, report: Timestamps): Match | null {
  if (known.id !== null && known.id === report.id && keepsTime(known, report)) return 'identical';
  const match = compareClocks(known, report);
  if ((match && match !== 'near') || known.mark === null || known.mark !== report.mark) return match;
  if (!hasStamp(known)) return 'unstamped';
  // Unless a stamp went into the mark, it says nothing against stamps that both have.
  return !hasStamp(report) || hasStamp(timestampsOfMark(known.mark)) ? 'exact' : match;
}

function compareClocks(a: Timestamps, b: Timestamps): Match | null {
  if (a.seqnum !== null && b.seqnum !== null) return isOneUevent(a, b) ? 'identical' : null;
  const boots = a.boot !== null && b.boot !== null;
  if (boots && a.boot !== b.boot) return null;
  if (a.uptime !== null && b.uptime !== null) {
    const [gap, slack] = [Math.abs(a.uptime - b.uptime), slackOf(a.uptimeBy, b.uptimeBy)];
    // The date does not decide, for a logger that starts again gives the kernel's old messages a new one.
    if (gap === 0 && slack < SECOND)
      return !boots && a.uptime < START_UP && (wallGap(a, b) ?? 0) > DAY - 2 * SECOND ? null : 'identical';
    // The kernel's count of time drifts from the one that programs read, so between those the date is the better guide.
    if (slack < SECOND || !hasWallTime(a) || !hasWallTime(b))
      return gap <= slack && (wallGap(a, b) ?? 0) <= SECOND ? 'near' : null;
  }
  if (a.timedBy === 'export' && b.timedBy === 'export') return compareExported(a, b);
  const [wall, slack] = [wallGap(a, b), slackOf(a.timedBy, b.timedBy)];
  if (wall === null || wall > slack) return null;
  if (wall > 0 || slack === SECOND) return 'near';
  return a.width === 1 && b.width === 1 && (a.clock ?? 0) % SECOND > 0 ? 'identical' : 'exact';
}

/** A spreadsheet may have cut one's time short, or rounded it. */
function compareExported(a: Timestamps, b: Timestamps): Match | null {
  const [fine, cut] = Number(a.width) < Number(b.width) ? [a, b] : [b, a];
  const [later, unit] = [Number(fine.time) - Number(cut.time), Number(cut.width)];
  if (later === 0) return 'exact';
  return fine.width !== unit && later >= -Math.min(unit, SECOND) / 2 && later < unit ? 'near' : null;
}

/** A time that was cut to its second may have been filled up with zeros again. */
function keepsTime(event: Timestamps, { time, width }: Timestamps): boolean {
  if (event.time === null || time === null) return event.time === time;
  return Math.abs(event.time - time) < Math.max(Number(width), time % SECOND === 0 ? SECOND : 0);
}

function isOneUevent(a: Timestamps, b: Timestamps): boolean {
  const receipt = ({ seqnum, uptime, uptimeBy }: Timestamps): Receipt => ({
    seqnum: Number(seqnum),
    uptime: Number(uptime) / SECOND,
    sender: uptimeBy === 'udev' ? 'UDEV' : 'KERNEL',
  });
  // Once it is paired with the kernel's message, a uevent has that one's time since boot.
  const drifts = LOGGERS.includes(a.uptimeBy) && Math.abs(Number(a.uptime) - Number(b.uptime)) <= SECOND;
  return sameUevent(receipt(a), receipt(b)) || (drifts && a.seqnum === b.seqnum);
}

/** How far apart two stamps of one error may be. */
export function slackOf(a: Stamper | null, b: Stamper | null): number {
  if (a === b) return a === 'dmesg' ? SECOND : 0;
  return LOGGERS.includes(a) && LOGGERS.includes(b) ? LOGGER_DELAY : SECOND;
}

export function shareClock(a: Timestamps, b: Timestamps): boolean {
  return (hasWallTime(a) && hasWallTime(b)) || (a.uptime !== null && b.uptime !== null);
}

/** How another log may have written the time: as this one does or, if it has no year, perhaps in local time or UTC. */
export function clocksOf({ clock, time, zoned }: Timestamps, yearless: boolean): number[] {
  const others = yearless && zoned && time !== null ? [localClock(time), utcClock(time)] : [];
  return [...new Set(clock === null ? others : [clock, ...others])];
}

/** One log ends at one of the two and another starts at the other, and no log is known to run through both. */
export function areAtCut({ edge: a }: Timestamps, { edge: b }: Timestamps): boolean {
  return a !== null && b !== null && a !== b;
}

/** On the best clock that it has. */
export function momentOf({ time, clock, uptime }: Timestamps): number {
  return time ?? clock ?? uptime ?? 0;
}

/** All that two reports of one error say together. Each of them still matches it. */
export function merged(known: Timestamps, report: Timestamps): Timestamps {
  const finer = (report.width ?? 0) < (known.width ?? 0) || (known.time === null && report.width === known.width);
  const refines = finer && (report.time !== null || known.time === null) && wallGap(known, report) === 0;
  const { time, clock, width, zoned, timedBy } = !hasWallTime(known) || refines ? report : known;
  const { uptime, uptimeBy } = known.uptime === null || report.uptimeBy === 'kernel' ? report : known;
  const [boot, seqnum] = [known.boot ?? report.boot, known.seqnum ?? report.seqnum];
  const edge = (known.edge ?? 0) & (report.edge ?? 0) || null;
  return { time, clock, width, zoned, timedBy, uptime, uptimeBy, boot, seqnum, mark: known.mark, edge, id: known.id };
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
