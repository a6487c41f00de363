// A date and a time of day as a log writes them: perhaps with no year, and perhaps with no zone.

export const SECOND = 1_000_000;
export const DAY = 86_400 * SECOND;

/** All in microseconds. */
export interface WallTime {
  /** Since 1970. Null for a stamp with no year, or with a zone that could be several. */
  readonly time: number | null;
  /** Since the start of a leap year, as written. A stamp with no year can be compared by this alone. */
  readonly clock: number;
  /** The unit of the stamp's last digit. */
  readonly width: number;
  /** The stamp says which zone it is in, so `time` does not depend on where the log is read. */
  readonly zoned: boolean;
}

interface Written {
  readonly year?: string;
  readonly month: number | null;
  readonly day: string;
  /** Hours and minutes, and perhaps seconds and a fraction. */
  readonly clock: string;
  readonly zone?: string;
}

const LEAP_YEAR = 2000;
const LATEST_MS = Date.parse('9999-12-31T23:59:59Z');
const HOUR_MS = 3_600_000;

/** Hours east of UTC, for the names in the time zone database. */
// biome-ignore format: one table
const ZONES = new Map(Object.entries({
  Z: [0], UTC: [0], GMT: [0], WET: [0], WEST: [1], BST: [1], CET: [1], CEST: [2], MET: [1], MEST: [2], EET: [2], EEST: [3],
  MSK: [3], WAT: [1], CAT: [2], SAST: [2], EAT: [3], IDT: [3], PKT: [5], WIB: [7], WITA: [8], WIT: [9], HKT: [8], JST: [9],
  KST: [9], AWST: [8], ACST: [9.5], ACDT: [10.5], AEST: [10], AEDT: [11], ChST: [10], NZST: [12], NZDT: [13], SST: [-11],
  HST: [-10], HDT: [-9], AKST: [-9], AKDT: [-8], PDT: [-7], MST: [-7], MDT: [-6], EST: [-5], EDT: [-4], AST: [-4], ADT: [-3],
  NST: [-3.5], NDT: [-2.5], PST: [-8, 8], CST: [-6, -5, 8], CDT: [-5, -4], IST: [1, 2, 5.5],
}));

export const ZONE = `(?:${[...ZONES.keys()].join('|')}|[+-]\\d\\d(?::?\\d\\d)?)`;
export const ISO_TIME = `(\\d{4})-(\\d\\d)-(\\d\\d)[T ](\\d\\d:\\d\\d:\\d\\d(?:[.,]\\d+)?)(?: ?(${ZONE})(?![\\w-]))?`;

/** A spreadsheet may leave out the seconds, and the zero before the hour. */
const ONLY_ISO_TIME = new RegExp(
  String.raw`^(\d{4})[-/](\d\d)[-/](\d\d)[T ](\d?\d:\d\d(?::\d\d(?:[.,]\d+)?)?) ?(${ZONE})?$`,
);

/** Asking Intl takes longer than reading a hundred lines. */
const initials = new Map<string, string>();

/** With no zone it is local time. Null for a moment that does not exist. */
export function wallTimeOf({ year, month, day, clock, zone }: Written): WallTime | null {
  const [hour, minute, second, fraction = ''] = clock.split(/[:.,]/);
  const parts = [(month ?? 0) - 1, Number(day), Number(hour), Number(minute), Number(second ?? 0)] as const;
  const written = new Date(Date.UTC(Number(year ?? LEAP_YEAR), ...parts));
  if (written.getUTCMonth() !== parts[0] || written.getUTCDate() !== parts[1] || parts[3] > 59 || parts[4] > 59)
    return null;
  const micros = Number(fraction.slice(0, 6).padEnd(6, '0'));
  const width = second === undefined ? 60 * SECOND : SECOND / 10 ** Math.min(fraction.length, 6);
  const local = new Date(Number(year), ...parts).getTime();
  const ms = zone ? instantOf(written.getTime(), zone) : local;
  const time = Number(year) >= 1970 && ms >= 0 && ms <= LATEST_MS ? ms * 1000 + micros : null;
  return { time, clock: sinceNewYear(...parts) + micros, width, zoned: Boolean(zone) && time !== null };
}

export function wallTimeAt(time: number, width: number): WallTime {
  return { time, clock: localClock(time), width, zoned: true };
}

export function localClock(time: number): number {
  const at = new Date(time / 1000);
  return sinceNewYear(at.getMonth(), at.getDate(), at.getHours(), at.getMinutes(), at.getSeconds()) + (time % SECOND);
}

export function utcClock(time: number): number {
  const at = new Date(time / 1000);
  at.setUTCFullYear(LEAP_YEAR);
  return 1000 * (at.getTime() - Date.UTC(LEAP_YEAR)) + (time % 1000);
}

/** The times near a span that a stamp with no year can stand for, if it is local or in UTC. */
export function timesOfClock(clock: number, from: number, to: number): number[] {
  const at = new Date(Date.UTC(LEAP_YEAR) + Math.floor(clock / 1000));
  const parts = [at.getUTCMonth(), at.getUTCDate(), at.getUTCHours(), at.getUTCMinutes(), at.getUTCSeconds()] as const;
  const times = new Set<number>();
  for (let year = new Date((from - DAY) / 1000).getUTCFullYear(); 1000 * Date.UTC(year) < to + DAY; year++) {
    for (const ms of [new Date(year, ...parts).getTime(), Date.UTC(year, ...parts)])
      times.add(1000 * ms + (clock % SECOND));
  }
  return [...times].filter((time) => time > from - DAY && time < to + DAY);
}

/** For an ISO 8601 time and nothing else. It is in UTC unless it says otherwise. */
export function parseIsoTime(text: string): WallTime | null {
  const match = ONLY_ISO_TIME.exec(text);
  if (!match) return null;
  const [, year, month, day, clock, zone = 'Z'] = match;
  return wallTimeOf({ year, month: Number(month), day, clock, zone });
}

function sinceNewYear(month: number, day: number, hour: number, minute: number, second: number): number {
  return 1000 * (Date.UTC(LEAP_YEAR, month, day, hour, minute, second) - Date.UTC(LEAP_YEAR));
}

/** A name that several zones share is understood only where it is the local one. */
function instantOf(written: number, zone: string): number {
  const [, sign, hours, minutes = 0] = /([+-])(\d\d):?(\d\d)?/.exec(zone) ?? [];
  if (sign)
    return Number(hours) > 23 ? Number.NaN : written - Number(`${sign}60000`) * (60 * Number(hours) + Number(minutes));
  const offsets = ZONES.get(zone) ?? [];
  const instants = offsets.map((offset) => written - offset * HOUR_MS);
  if (instants.length === 1) return instants[0];
  const local = instants.find((instant) => instant - 60_000 * new Date(instant).getTimezoneOffset() === written);
  return local !== undefined && localInitials(local) === zone ? local : Number.NaN;
}

/** CST for Central, China and Cuba Standard Time. */
function localInitials(instant: number): string {
  const key = `${process.env.TZ} ${new Date(instant).getTimezoneOffset()}`;
  if (!initials.has(key)) {
    const parts = new Intl.DateTimeFormat('en-US', { timeZoneName: 'long' }).formatToParts(instant);
    initials.set(key, parts.find(({ type }) => type === 'timeZoneName')?.value.replace(/[^A-Z]/g, '') ?? '');
  }
  return initials.get(key) ?? '';
}
