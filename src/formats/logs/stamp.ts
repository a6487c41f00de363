// The time stamps that dmesg, journalctl and syslog put before a message.
import { parseMoment } from '../time.js';

interface Stamp {
  /** Milliseconds since 1970; null unless the stamp has a year, a day and a time of day. */
  readonly time: number | null;
  /** The same for every copy of the line, in whichever time zone it is read. */
  readonly mark: string;
  /** It holds the kernel's microseconds since boot, which no two errors share. */
  readonly exact: boolean;
  /** The time of day to the second, as written. */
  readonly second: string | null;
}

type Clock = Pick<Stamp, 'time' | 'mark'>;

const LONGEST_PREFIX = 256;
const LATEST = Date.parse('9999-12-31T23:59:59Z');
const MONTHS = ['Jan', 'Feb', 'Mar', 'Apr', 'May', 'Jun', 'Jul', 'Aug', 'Sep', 'Oct', 'Nov', 'Dec'];

const UPTIME = /\[ ?(\d+\.\d{6})[\] ]/;
const SECOND = /(?<![\d:])\d\d:\d\d:\d\d(?!\d)/;
const ISO = /(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d:\d\d)(?:[.,](\d+))?(?: ?([A-Z]{2,4}T|UTC|Z|[+-]\d\d(?::?\d\d)?)\b)?/;
const CTIME = /([A-Z][a-z]{2}) (\d\d?) (\d\d:\d\d:\d\d) (\d{4})\b/;
const YEARLESS = /(\p{L}+\.?) 0?(\d\d? \d\d:\d\d:\d\d(?:\.\d+)?(?: \d{4}\b)?)/u;
const UNIX = /^(\d{10})\.(\d{6}) /;
const JOURNAL_JSON = /"__REALTIME_TIMESTAMP" ?: ?"(\d{10})(\d{6})"/;

/** Reads the stamp of a line whose message starts at `start`. Its spaces must be single. */
export function stampOf(line: string, start: number): Stamp {
  const prefix = line.slice(0, Math.min(start, LONGEST_PREFIX)).trimStart();
  const clock = unixClock(JOURNAL_JSON.exec(line) ?? UNIX.exec(prefix)) ?? calendarClock(prefix);
  const uptime = UPTIME.exec(prefix)?.[1];
  return {
    time: clock?.time ?? null,
    mark: clock || uptime ? `${clock?.mark ?? ''}+${uptime ?? ''}` : prefix,
    exact: Number(uptime) > 0,
    second: SECOND.exec(prefix)?.[0] ?? null,
  };
}

/** An ISO 8601 time and nothing else, in UTC unless it says otherwise. Null for anything else. */
export function parseIsoTime(text: string): number | null {
  const match = ISO.exec(text);
  return match?.[0] === text ? instant(match[1], match[2], match[3], match[4] ?? 'Z') : null;
}

function unixClock(match: RegExpExecArray | null): Clock | null {
  if (!match) return null;
  const [, seconds, micros] = match;
  return { time: Number(seconds + micros.slice(0, 3)), mark: seconds + micros };
}

function calendarClock(prefix: string): Clock | null {
  const iso = ISO.exec(prefix);
  if (iso) {
    const [text, day, clock, fraction = '', zone] = iso;
    const time = instant(day, clock, fraction, zone);
    return { time, mark: zone && time !== null ? time + fraction.padEnd(6, '0').slice(3, 6) : text };
  }
  const ctime = CTIME.exec(prefix);
  if (ctime && MONTHS.includes(ctime[1])) {
    const [, month, date, clock, year] = ctime;
    const day = [year, MONTHS.indexOf(month) + 1, date].map((part) => String(part).padStart(2, '0')).join('-');
    return { time: instant(day, clock), mark: `${day} ${clock}` };
  }
  const yearless = YEARLESS.exec(prefix);
  return yearless && { time: null, mark: `${yearless[1]} ${yearless[2]}` };
}

/** With no zone it is local time. Null for a day that does not exist, or a zone such as CST that could be several. */
function instant(day: string, clock: string, fraction = '', zone = ''): number | null {
  try {
    const time = parseMoment(`${day}T${clock}.${fraction.slice(0, 3) || 0}${zone.replace('GMT', 'Z')}`, 0, 'start');
    return time >= 0 && time <= LATEST ? time : null;
  } catch {
    return null;
  }
}
