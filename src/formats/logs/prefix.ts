// What dmesg, journalctl and syslog put before a message. To read another kind of stamp, add it to STAMPS.
import { monthOf } from './months.js';
import type { Origin } from './record.js';
import { ISO_TIME, SECOND, wallTimeAt, wallTimeOf, ZONE } from './wall-time.js';

interface Stamp {
  readonly pattern: RegExp;
  readonly read: (match: RegExpExecArray) => Partial<Origin>;
}

const MAX_PREFIX = 256;

const MONTH = String.raw`(?<![\p{L}\p{M}\d.])(\d\d?[月월]|\p{L}[\p{L}\p{M}.]*)`;
/** The time since the line before, which dmesg and journalctl can add, and the end of the stamp. */
const CLOSE = String.raw`(?: ?<[^>]*>)?(?: ?\])?`;

const STAMPS: readonly Stamp[] = [
  stamp(ISO_TIME, ([, year, month, day, clock, zone]) => ({
    form: 'ISO date',
    wall: wallTimeOf({ year, month: Number(month), day, clock, zone }),
    wallBy: /,\d{6}$/.test(clock) ? 'dmesg' : null,
  })),
  stamp(
    String.raw`${MONTH} (\d\d?) (?:(\d{4}) )?(\d\d:\d\d:\d\d(?:\.\d+)?)(?:(?: (${ZONE}))? (\d{4})(?=[ \]]))?(${CLOSE})`,
    ([, month, day, early, clock, zone, year = early, close]) => ({
      form: year ? 'date in words' : 'date with no year',
      wall: wallTimeOf({ year, month: monthOf(month), day, clock, zone }),
      wallBy: close ? 'dmesg' : null,
    }),
  ),
  stamp(String.raw`\[ ?${MONTH} ?(\d\d?) (\d\d:\d\d)\]`, ([, month, day, clock]) => ({
    form: 'minute with no year',
    wall: wallTimeOf({ month: monthOf(month), day, clock }),
    wallBy: 'dmesg',
  })),
  stamp(String.raw`(?<![\w.[])(\d{10})\.(\d{0,6})(?= )`, ([, seconds, fraction]) => ({
    form: 'Unix time',
    wall: wallTimeAt(microseconds(seconds, fraction), SECOND / 10 ** fraction.length),
    wallBy: null,
  })),
  stamp(String.raw`\[ ?(\d{1,9})\.(\d{6})(?=[\] ])${CLOSE}`, ([, seconds, fraction]) => ({
    form: 'time since boot',
    uptime: microseconds(seconds, fraction),
  })),
  stamp(String.raw`(?<![\d,])\d{1,4},\d+,(\d{1,15}),[-c+][^;]*;`, ([, uptime]) => ({
    form: '/dev/kmsg',
    uptime: Number(uptime),
  })),
];

/** syslog-ng can add its source before the name, and its relays after. */
const HOST = String.raw`(?:\w+@)?(?<host>(?:\w|::)(?:[\w.:-]*\w)?)(?:/[\w.-]+)*`;
const LEVELS = 'emerg|emergency|alert|crit|critical|fatal|err|error|warn|warning|notice|info|informational|debug|trace';
/** Loggers put the level before the host, after it or in its place: `kern.debug`, `INFO`, `[debug]` or `<info>`. */
const PRIORITY = String.raw`[[<]?(?:[a-z]+\d?\.)?(?:${LEVELS})[\]>]?`;
const TAG = String.raw`(?<tag>[^\s:[]+)(?:\[\d+\])?:(?: |$|(?=\[))`;

/** What follows a stamp: syslog's and the journal's host and program, RFC 5424's, or a host alone. */
const HEADERS = [
  `^ (?:${PRIORITY}:? )?(?:(?!${PRIORITY} )${HOST} )?(?:${PRIORITY} )?${TAG}`,
  String.raw`^ (?:${HOST}|-) (?<tag>\S+) (?:\d+|-) \S+ (?:-|\[\w[^\]]*=[^\]]*\]) `,
  String.raw`^ (?:${PRIORITY} )?(?!${PRIORITY} )${HOST} (?:${PRIORITY} )?(?=\[ ?\d|last (?:$|message ))`,
].map((pattern) => new RegExp(pattern, 'i'));

/**
 * Adds what a prefix with single spaces says to what was known, and gives the rest of it too. Where one program's output
 * was logged through another, the later stamps are nearer to the event, and win.
 */
export function readPrefix(prefix: string, outer: Origin): { origin: Origin; rest: string } {
  const text = prefix.slice(0, MAX_PREFIX);
  const stamps = STAMPS.flatMap(({ pattern, read }) => matchesOf(pattern, text).map((match) => ({ match, read })));
  const forms = outer.wall || outer.uptime ? [outer.form] : [];
  const origin = { ...outer };
  let rest = text;
  for (const { match, read } of stamps.sort((a, b) => a.match.index - b.match.index)) {
    rest = text.slice(match.index + match[0].length);
    const header = HEADERS.map((pattern) => pattern.exec(rest)).find(Boolean);
    const { host = origin.host, tag = origin.tag } = header?.groups ?? {};
    const told = read(match);
    if (told.uptime !== undefined) origin.uptimeBy = header ? 'relay' : 'kernel';
    if (told.uptime !== undefined) origin.wallBy ??= 'relay';
    if (host !== origin.host) Object.assign(origin, { machine: null, boot: origin.host ? null : origin.boot });
    if (!forms.includes(told.form ?? '')) forms.push(told.form ?? '');
    Object.assign(origin, told, { host, tag, form: forms.join(', ') });
    rest = rest.slice(header?.[0].length);
  }
  return { origin: stamps.length > 0 ? origin : outer, rest };
}

function stamp(pattern: string, read: Stamp['read']): Stamp {
  return { pattern: new RegExp(pattern, 'gu'), read };
}

/** `matchAll` would compile a copy of the pattern for each line. */
function matchesOf(pattern: RegExp, text: string): RegExpExecArray[] {
  const matches = [];
  for (let match = pattern.exec(text); match; match = pattern.exec(text)) matches.push(match);
  return matches;
}

function microseconds(seconds: string, fraction: string): number {
  return Number(seconds + fraction.padEnd(6, '0'));
}
