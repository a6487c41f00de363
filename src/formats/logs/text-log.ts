// Lines to records, for logs made of lines in any mix of forms.
import { InputError } from '../../text/refusal.js';
import type { ErrorFinder } from './error-finder.js';
import { BootWatch } from './joins.js';
import { EntryReader, jsonEntryOn, recordsOfJson } from './journal.js';
import type { LogSink } from './logged-error.js';
import { Unwrapper } from './messages.js';
import { readPrefix } from './prefix.js';
import { type Line, type Origin, singleSpaced, UNKNOWN_ORIGIN, withoutColours } from './record.js';

const GZIP_START = '\x1f\ufffd\x08';
/** Text that Windows added to the file. */
const UTF16 = /(?:[^\0]\0){3}/;
/** `dmesg -H` gives the minute on its first line, and on the others only the time since the line before. */
const MINUTE = /^(?:\w+ *:\w+ *: )?\[[^\]:]{3,20} \d\d:\d\d\]/;
const LATER = /^(?:\w+ *:\w+ *: )?\[ *\+\d+[.,]\d{6}\]/;
/** Spares the parsing of entries that say nothing of an error or a uevent. */
const WORTH_PARSING = /arity|ank |repeated|"MESSAGE" ?: ?(?:\[|"(?:[A-Z\d_]+=|KERNEL|UDEV))/;

/** Gives the number of lines that are not blank. */
export async function readTextLog(
  batches: AsyncIterable<string[]>,
  name: string,
  sink: LogSink,
  finder: ErrorFinder,
): Promise<number> {
  const records = new RecordReader(sink, finder);
  const unwrapper = new Unwrapper((line) => records.push(line));
  let line = 0;
  let blank = 0;
  for await (const lines of batches) {
    for (const raw of lines) {
      line++;
      if (raw.includes(GZIP_START)) {
        throw new InputError(`${name}:${line}: gzip data starts here: name each file, or join them with zcat -f`);
      }
      const text = withoutColours(raw.includes('\0') && UTF16.test(raw) ? raw.replaceAll('\0', '') : raw);
      if (text.trim() === '' || text === '\0') blank++;
      if (!text.includes('\0')) unwrapper.push({ line, lines: 1, text, raw });
      else {
        // A crash leaves NULs between part of one line and the next line.
        for (const piece of text.split('\0').filter(Boolean)) unwrapper.push({ line, lines: 1, text: piece, raw });
      }
    }
  }
  unwrapper.end();
  records.end();
  return line - blank;
}

class RecordReader {
  private readonly entries: EntryReader;
  private readonly boots: BootWatch;
  private minute = '';

  constructor(
    sink: LogSink,
    private readonly finder: ErrorFinder,
  ) {
    this.boots = new BootWatch(sink);
    this.entries = new EntryReader((record) => finder.push(record));
  }

  push(line: Line): void {
    if (this.entries.push(line)) return;
    const { text } = line;
    const entry = text.includes('{"') && WORTH_PARSING.test(text) ? jsonEntryOn(text) : null;
    const records = entry && recordsOfJson(entry, line);
    if (records) for (const record of records) this.finder.push(record);
    else this.finder.push({ line: line.line, lines: line.lines, text, raw: line.raw, origin: this.originOf(text) });
  }

  end(): void {
    this.entries.end();
  }

  /** What earlier lines have said of this one. */
  private originOf(text: string): Origin {
    const boot = this.boots.push(text);
    if (boot) return boot;
    this.minute = MINUTE.exec(text)?.[0] ?? this.minute;
    const later = this.minute && LATER.test(text) && text.includes('arity');
    return later ? readPrefix(singleSpaced(this.minute), UNKNOWN_ORIGIN).origin : UNKNOWN_ORIGIN;
  }
}
