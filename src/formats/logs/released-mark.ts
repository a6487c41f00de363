// Release 0.1.0 knew an error by a mark made from the text before its message, and histories still hold such marks.
// What a line's mark is can therefore never change. A line with no stamp has nothing better to be known by.
import { parseMoment } from '../time.js';

const MAX_PREFIX = 256;
const LATEST = Date.parse('9999-12-31T23:59:59Z');
const MONTHS = ['Jan', 'Feb', 'Mar', 'Apr', 'May', 'Jun', 'Jul', 'Aug', 'Sep', 'Oct', 'Nov', 'Dec'];

const STARTS = [
  /message repeated \d+ time/,
  /Parity error: (?:Slice = -?\d+, )?Row = -?\d+, Bank = -?\d+, Sub bank = -?\d/,
  /Parity error detected on: -?\d+,-?\d+,-?\d+,-?\d/,
];
const UPTIME = /\[ ?(\d+\.\d{6})[\] ]/;
const ISO = /(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d:\d\d)(?:[.,](\d+))?(?: ?([A-Z]{2,4}T|UTC|Z|[+-]\d\d(?::?\d\d)?)\b)?/;
const CTIME = /([A-Z][a-z]{2}) (\d\d?) (\d\d:\d\d:\d\d) (\d{4})\b/;
const YEARLESS = /(\p{L}+\.?) 0?(\d\d? \d\d:\d\d:\d\d(?:\.\d+)?(?: \d{4}\b)?)/u;
const UNIX = /^(\d{10})\.(\d{6}) /;
const JOURNAL_JSON = /"__REALTIME_TIMESTAMP" ?: ?"(\d{10})(\d{6})"/;

/** The mark of a line as it stands in its file. Empty if nothing precedes the message, and null if none can be found. */
export function releasedMark(raw: string): string | null {
  const line = raw.replace(/\s{2,}|[^\S ]/g, ' ').replace('\0', '\0'.repeat(MAX_PREFIX));
  const start = STARTS.map((pattern) => line.search(pattern)).find((index) => index >= 0);
  if (start === undefined) return null;
  const prefix = line.slice(0, Math.min(start, MAX_PREFIX)).trimStart();
  const clock = (JOURNAL_JSON.exec(line) ?? UNIX.exec(prefix))?.slice(1).join('') ?? calendarMark(prefix);
  const uptime = UPTIME.exec(prefix)?.[1];
  return clock || uptime ? `${clock}+${uptime ?? ''}` : prefix;
}

/** The stamps that a mark holds, as a line would have them. */
export function stampsOfMark(mark: string): string {
  const [, clock = '', uptime] = /^(.*)\+(\d+\.\d{6})?$/.exec(mark) ?? [];
  const unix = /^(\d{10})(\d{6})$/.exec(clock);
  // The mark does not say how many digits the stamp had.
  const wall = unix ? `${unix[1]}.${unix[2].replace(/(000)+$/, '')}` : clock;
  return `${wall} ${uptime ? `[${uptime}] ` : ''}`;
}

function calendarMark(prefix: string): string {
  const iso = ISO.exec(prefix);
  if (iso) {
    const [text, day, clock, fraction = '', zone] = iso;
    const time = zone ? instant(`${day}T${clock}.${fraction.slice(0, 3) || 0}${zone.replace('GMT', 'Z')}`) : -1;
    return time >= 0 && time <= LATEST ? time + fraction.padEnd(6, '0').slice(3, 6) : text;
  }
  const ctime = CTIME.exec(prefix);
  if (ctime && MONTHS.includes(ctime[1])) {
    const [, month, date, clock, year] = ctime;
    return `${[year, MONTHS.indexOf(month) + 1, date].map((part) => String(part).padStart(2, '0')).join('-')} ${clock}`;
  }
  return YEARLESS.exec(prefix)?.slice(1).join(' ') ?? '';
}

function instant(text: string): number {
  try {
    return parseMoment(text, 0, 'start');
  } catch {
    return -1;
  }
}
