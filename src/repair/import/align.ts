// Two logs whose clocks cannot be compared still have, where they overlap, the same rows with the same gaps between them.
import { hasWallTime } from '../../formats/logs/timestamps.js';
import { DAY, SECOND } from '../../formats/logs/wall-time.js';
import { compare, LOGGER_DELAY, shareClock, ZONES_SPAN } from './compare.js';
import type { Report, ReportTable } from './reports.js';
import type { Stream } from './staging.js';

type Pair = [Report, Report];

/** The search takes the square of this at worst. */
const MAX_REPORTS = 5000;
const MIN_OVERLAP = 3;
/** The highest chance that we accept of the gaps agreeing by accident. */
const CHANCE = 0.01;
const ZONE_STEP = 15 * 60 * SECOND;
/** dmesg works its dates out anew on each run, and each suspend moves them. */
const MAX_DMESG_DRIFT = 30 * DAY;

/**
 * Plain dmesg gives only the time since boot, and most forms of the journal only the date. For a stream with one of the
 * two, this gives the known report that lies at each one's place, by key.
 */
export function alignBySpacing(table: ReportTable, stream: Stream): Map<number, Report> {
  const dated = hasWallTime(stream.first);
  if (dated === (stream.first.uptime !== null) || stream.reports > MAX_REPORTS) return new Map();
  const known = few(table, `pool = 'imports' AND ${dated ? 'uptime' : 'width'} NOT NULL ORDER BY record IS NULL, key`);
  const own = known.length === 0 ? [] : few(table, 'stream = ? ORDER BY key', stream.id);
  const series = dated ? runsOf(own, (a, b) => a.series !== b.series) : [known];
  const boots = runsOf(dated ? known : own, (a, b) => uptimeOf(b) < uptimeOf(a));
  const pairs = series.flatMap((reports) => {
    const byDate = reports.toSorted((a, b) => dateOf(a) - dateOf(b));
    return boots.flatMap((boot) => {
      const telling: Pair[][] = [];
      // A pattern that repeats fits in several places, and proves nothing.
      for (const overlap of overlaps(boot, byDate, MIN_OVERLAP, bootTime))
        if (isTelling(overlap) && telling.push(overlap) > 1) return [];
      return telling.flat();
    });
  });
  return new Map(pairs.map(([booted, byDate]) => (dated ? [byDate.key, booted] : [booted.key, byDate])));
}

/** How many of a stream's reports look like known ones but for their dates: in another zone, or as dmesg moved them. */
export function countShifted(table: ReportTable, stream: Stream): number {
  if (!table.imported.unzoned || stream.reports > MAX_REPORTS) return 0;
  const own = few(table, 'stream = ? AND clock NOT NULL ORDER BY clock', stream.id);
  if (own.length === 0) return 0;
  const reach = stream.first.timedBy === 'dmesg' ? MAX_DMESG_DRIFT : ZONES_SPAN;
  const known = few(
    table,
    `pool = 'imports' AND stream IS NOT @stream AND (@dated OR uptime IS NULL) AND max(@from - clock, clock - @to)
      < iif(timed_by = 'dmesg', ${MAX_DMESG_DRIFT}, ${reach}) ORDER BY clock`,
    { stream: stream.id, dated: Number(own[0].uptime === null), from: own[0].clock, to: own[own.length - 1].clock },
  );
  let longest = 0;
  for (const { length } of overlaps(known, own, 1, dateShift)) longest = Math.max(longest, length);
  return longest;
}

/** None if they are too many. */
function few(table: ReportTable, condition: string, ...values: unknown[]): Report[] {
  const reports = [...table.select(`${condition} LIMIT ${MAX_REPORTS + 1}`, ...values)];
  return reports.length > MAX_REPORTS ? [] : reports;
}

function runsOf(reports: readonly Report[], breaks: (a: Report, b: Report) => boolean): Report[][] {
  const runs: Report[][] = [];
  for (const [index, report] of reports.entries()) {
    if (index === 0 || breaks(reports[index - 1], report)) runs.push([]);
    runs[runs.length - 1].push(report);
  }
  return runs.filter(({ length }) => length >= MIN_OVERLAP);
}

/** The range of offsets between two clocks that would make two reports one error, or null if none would. */
type Offset = (a: Report, b: Report) => [from: number, to: number] | null;

/** Each way to lay one log over the other so that the rows agree, and one offset explains all their stamps. */
function* overlaps(a: readonly Report[], b: readonly Report[], least: number, offset: Offset): Generator<Pair[]> {
  for (let shift = least - a.length; shift <= b.length - least; shift++) {
    const pairs: Pair[] = [];
    const [start, end] = [Math.max(0, -shift), Math.min(a.length, b.length - shift)];
    let [from, to] = [Number.NEGATIVE_INFINITY, Number.POSITIVE_INFINITY];
    for (let index = start; index < end; index++) {
      const range = a[index].place === b[index + shift].place && offset(a[index], b[index + shift]);
      if (range) [from, to] = [Math.max(from, range[0]), Math.min(to, range[1])];
      if (!range || from > to) break;
      pairs.push([a[index], b[index + shift]]);
    }
    if (pairs.length === end - start) yield pairs;
  }
}

function bootTime(booted: Report, dated: Report): ReturnType<Offset> {
  if (shareClock(booted, dated) && !compare(booted, dated)) return null;
  const offset = dateOf(dated) - uptimeOf(booted);
  return [offset, offset + toleranceOf(dated)];
}

function dateShift(a: Report, b: Report): ReturnType<Offset> {
  const offset = Number(b.clock) - Number(a.clock);
  if (a.timedBy === 'dmesg' || b.timedBy === 'dmesg') return [offset - toleranceOf(a), offset + toleranceOf(b)];
  const zones = ZONE_STEP * Math.round(offset / ZONE_STEP);
  const fits = zones !== 0 && zones > offset - toleranceOf(a) && zones < offset + toleranceOf(b);
  return fits && Math.abs(zones) <= ZONES_SPAN && !(a.zoned && b.zoned) ? [zones, zones] : null;
}

/** Each gap is evidence by how much longer it is than the stamps' error, unless it is just the gap before again. */
function isTelling(pairs: readonly Pair[]): boolean {
  const gaps = pairs.slice(1).map(([error], index) => uptimeOf(error) - uptimeOf(pairs[index][0]));
  const tolerance = toleranceOf(pairs[0][1]);
  const uneven = gaps.filter((gap, index) => index === 0 || Math.abs(gap - gaps[index - 1]) > tolerance);
  return uneven.length > 1 && uneven.reduce((chance, gap) => chance * Math.min(1, tolerance / gap), 1) < CHANCE;
}

function uptimeOf({ uptime }: Report): number {
  return uptime ?? 0;
}

function dateOf({ time, clock }: Report): number {
  return time ?? clock ?? 0;
}

function toleranceOf({ width }: Report): number {
  return (width ?? 0) + LOGGER_DELAY;
}
