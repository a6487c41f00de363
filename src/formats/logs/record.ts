// What the stages of the log reader hand each other: bytes become lines, lines records, and records errors.
import type { WallTime } from './wall-time.js';

export interface Line {
  readonly line: number;
  /** How many of the file's lines it stands for. */
  readonly lines: number;
  /** With no colours. */
  readonly text: string;
  /** As it is in the file. */
  readonly raw: string;
}

/** Where and when a message was logged, as far as the log says. */
export interface Origin {
  /** What wrote it, in words for people. */
  readonly form: string;
  readonly host: string | null;
  /** The journal's machine id and boot id. */
  readonly machine: string | null;
  readonly boot: string | null;
  /** The program that logged it. */
  readonly tag: string;
  readonly wall: WallTime | null;
  /** Set if dmesg worked the time out afterwards, or if a logger added it to a message that had its own stamp. */
  readonly wallBy: 'dmesg' | 'relay' | null;
  /** Microseconds since boot: the kernel's own stamp, one that journalctl put before it, or a field of the journal. */
  readonly uptime: number | null;
  readonly uptimeBy: 'kernel' | 'relay' | 'journal';
}

/** One line of a message. Its text may open with more stamps, which then count for more than its origin. */
export interface LogRecord extends Line {
  readonly origin: Origin;
}

export const UNKNOWN_ORIGIN: Origin = {
  form: 'no stamp',
  host: null,
  machine: null,
  boot: null,
  tag: '',
  wall: null,
  wallBy: null,
  uptime: null,
  uptimeBy: 'kernel',
};

// biome-ignore lint/suspicious/noControlCharactersInRegex: these are a terminal's colours and links
const ESCAPES = /\x1b(?:\[[\d;?]*[A-Za-z]|\]8;[^\x07\x1b]*(?:\x07|\x1b\\)|\(B)|(?:#033|\\x1b|\^\[)\[[\d;]*m/g;

/** Also takes out the colours that syslog, dmesg or `cat -v` has spelled out. */
export function withoutColours(text: string): string {
  return text.replace(ESCAPES, '');
}

/** A log pasted from a web page has no-break spaces. */
export function singleSpaced(text: string): string {
  return text.replace(/\s{2,}|[^\S ]/g, ' ');
}
