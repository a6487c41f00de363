// The forms in which journalctl prints an entry's fields: export, verbose and the JSON ones. Also dmesg's JSON.
import { readPrefix } from './prefix.js';
import { type Line, type LogRecord, type Origin, UNKNOWN_ORIGIN, withoutColours } from './record.js';
import { SECOND, wallTimeAt } from './wall-time.js';

type Fields = Readonly<Record<string, unknown>>;

const EXPORT_START = /^__(?:CURSOR|REALTIME_TIMESTAMP)=/;
const VERBOSE_START = / \[s=[\da-f]+;i=[\da-f]+;b=([\da-f]+);m=([\da-f]+);t=([\da-f]+)[^\]]*\]$/;
const FIELD = /^(?: {4})?([A-Z_][A-Z\d_]*)(=|$)/;
const MAX_ENTRY_LINES = 10_000;

/** Gathers the lines of `journalctl -o export` and `-o verbose` into entries. */
export class EntryReader {
  private form: 'export' | 'verbose' | null = null;
  private fields: Record<string, string> = {};
  private message: Line[] = [];
  private lines = 0;
  /** The field that a line with no name goes on with, and whether export gave it as a length and bytes. */
  private field = { name: '', binary: false, lines: 0 };

  constructor(private readonly onRecord: (record: LogRecord) => void) {}

  /** False for a line that is no part of an entry. */
  push(line: Line): boolean {
    const { text } = line;
    const verbose = text.endsWith(']') ? VERBOSE_START.exec(text) : null;
    const exported = EXPORT_START.exec(text);
    if (verbose || (exported && (!this.form || exported[0].slice(0, -1) in this.fields))) {
      this.end();
      this.form = verbose ? 'verbose' : 'export';
    }
    if (!this.form) return false;
    if (verbose) {
      const [, boot, ...stamps] = verbose;
      const [monotonic, realtime] = stamps.map((hex) => String(Number.parseInt(hex, 16)));
      this.fields = { _BOOT_ID: boot, __MONOTONIC_TIMESTAMP: monotonic, __REALTIME_TIMESTAMP: realtime };
    } else if (this.lines > MAX_ENTRY_LINES || !this.takeField(line)) {
      this.end();
      return false;
    }
    this.lines += line.lines;
    return true;
  }

  end(): void {
    if (!this.form) return;
    const origin = originOf(this.fields, `journal ${this.form}`);
    const share = this.message.length === 1 ? this.lines : 1;
    for (const line of this.message) this.onRecord({ ...line, lines: share, origin });
    [this.form, this.fields, this.message, this.lines] = [null, {}, [], 0];
  }

  private takeField(line: Line): boolean {
    const { text } = line;
    const [start = '', name, equals] = FIELD.exec(text) ?? [];
    if (name) {
      this.field = { name, binary: !equals, lines: 0 };
      this.fields[name] = text.slice(start.length);
    } else {
      // A length of 10 is a line feed.
      const goesOn = this.field.binary ? text !== '' || this.field.lines++ === 0 : text.startsWith('    ');
      if (!goesOn) return false;
    }
    if (this.field.name === 'MESSAGE') this.message.push({ ...line, text: text.slice(start.length) });
    return true;
  }
}

/**
 * The entry on a line of `-o json`, `json-sse` or `json-seq`. Behind a longer prefix than theirs, it must have a time to
 * put in place of the prefix's. Of a line that was cut, it gives the fields that are left.
 */
export function jsonEntryOn(text: string): Fields | null {
  const start = text.indexOf('{"');
  if (start < 0 || (start > 'data: '.length && !text.includes('"__REALTIME_TIMESTAMP"'))) return null;
  try {
    return JSON.parse(text.slice(start));
  } catch {
    return Object.fromEntries([...text.matchAll(/"(\w+)" ?: ?"([^"]*)/g)].map(([, name, value]) => [name, value]));
  }
}

/** The records of a JSON object, or null if it is neither the journal's nor dmesg's. */
export function recordsOfJson(fields: Fields, line: Line): LogRecord[] | null {
  if ('pri' in fields) {
    // A record may have no text. With -F or -S, some versions of dmesg add all the later lines to each message.
    return [{ ...line, text: (textOf(fields.msg) ?? '').split('\n', 1)[0], origin: dmesgOrigin(fields.time) }];
  }
  if (!('MESSAGE' in fields || '__CURSOR' in fields || '__REALTIME_TIMESTAMP' in fields)) return null;
  const origin = originOf(fields, 'journal JSON');
  const texts = withoutColours(textOf(fields.MESSAGE) ?? '').split('\n');
  return texts.map((text) => ({ ...line, text, origin }));
}

function dmesgOrigin(time: unknown): Origin {
  const form = 'dmesg JSON';
  if (Number(time) < 1e9) return { ...UNKNOWN_ORIGIN, form, uptime: Math.round(Number(time) * SECOND) };
  return { ...readPrefix(`${textOf(time)} `, UNKNOWN_ORIGIN).origin, form, wallBy: 'dmesg' };
}

/** It takes the times that journalctl shows in its short forms, so that an entry has the same in all of them. */
function originOf(fields: Fields, form: string): Origin {
  const text = (name: string): string | null => textOf(fields[name])?.trim() || null;
  const number = (name: string): number | null => (/^\d{1,16}$/.test(text(name) ?? '') ? Number(text(name)) : null);
  const time = number('_SOURCE_REALTIME_TIMESTAMP') ?? number('__REALTIME_TIMESTAMP');
  const own = number('_SOURCE_MONOTONIC_TIMESTAMP') ?? number('_SOURCE_BOOTTIME_TIMESTAMP');
  return {
    form,
    host: text('_HOSTNAME'),
    machine: text('_MACHINE_ID'),
    boot: text('_BOOT_ID'),
    tag: text('SYSLOG_IDENTIFIER') ?? text('_COMM') ?? '',
    wall: time === null ? null : wallTimeAt(time, 1),
    wallBy: null,
    uptime: own ?? number('__MONOTONIC_TIMESTAMP'),
    uptimeBy: 'journal',
  };
}

/** The journal gives a value with control characters as a list of bytes, and a field that it has twice as a list. */
function textOf(value: unknown): string | null {
  if (Array.isArray(value))
    return typeof value[0] === 'number' ? Buffer.from(value.map(byte)).toString() : textOf(value[0]);
  return typeof value === 'string' || typeof value === 'number' ? String(value) : null;
}

function byte(value: unknown): number {
  return typeof value === 'number' ? value : 0;
}
