// JSON that is not one journal entry a line: our exports, `journalctl -o json-pretty` and `dmesg --json`.

import { InputError, quote } from '../../text/refusal.js';
import { LONGEST_LINE } from '../text.js';
import type { ErrorFinder } from './error-finder.js';
import { ExportedEvents, fieldName } from './exported-event.js';
import { recordsOfJson } from './journal.js';
import { atLine, type LoggedError, type LogSink } from './logged-error.js';
import { withoutColours } from './record.js';

/**
 * dmesg's lines also open with a bracket, and `journalctl -o json` is read as lines. Our array with text above it
 * counts as JSON, so that it is refused, and not taken for a log with no errors.
 */
export function looksLikeJson(head: string): boolean {
  if (/^\[\s*\{\s*"id"/m.test(head)) return true;
  return (
    /^\s*(\[\s*[{\]]|\{\s*")/.test(head) && !/^\s*\{.*"(?:__REALTIME_TIMESTAMP|__CURSOR|_BOOT_ID|MESSAGE)"/.test(head)
  );
}

/** Gives the number of lines in the entries of logs. */
export async function readJsonLog(
  chunks: AsyncIterable<Buffer>,
  name: string,
  sink: LogSink,
  finder: ErrorFinder,
): Promise<number> {
  const decoder = new TextDecoder();
  const events = new EventReader();
  let logLines = 0;
  const cutter = new ObjectCutter(name, (json, line, lines) => {
    const fields = atLine(name, line, () => fieldsOf(withoutColours(json).replaceAll('\0', '')));
    const raw = json.split('\n').find((text) => text.includes('Parity error')) ?? '';
    const records = recordsOfJson(fields, { line, lines, text: '', raw });
    if (!records) return atLine(name, line, () => sink.error(events.read(fields, line)));
    logLines += lines;
    for (const record of records) finder.push(record);
  });
  for await (const chunk of chunks) cutter.push(decoder.decode(chunk, { stream: true }));
  cutter.end();
  return logLines;
}

/** Nearly every object has the same keys as the last. */
class EventReader {
  private keys = '';
  private events: ExportedEvents | undefined;

  read(fields: object, line: number): LoggedError {
    const keys = Object.keys(fields);
    if (!this.events || keys.join() !== this.keys) this.events = new ExportedEvents(keys.map(fieldName), 'JSON');
    this.keys = keys.join();
    return this.events.read(Object.values(fields), line);
  }
}

function fieldsOf(text: string): Record<string, unknown> {
  try {
    return JSON.parse(text);
  } catch {
    throw new InputError('the record is not valid JSON: mend or export it again');
  }
}

const DMESG_OPENING = /^\{\s*"dmesg"\s*:\s*\[$/;

/** Cuts a stream of JSON into its objects: those of an array, of dmesg's array, or one after another. */
class ObjectCutter {
  private line = 1;
  private firstLine = 1;
  private inArray = false;
  private inDmesg = false;
  private depth = 0;
  private inString = false;
  private escaped = false;
  private unfinished = '';

  constructor(
    private readonly name: string,
    private readonly onObject: (text: string, line: number, lines: number) => void,
  ) {}

  push(text: string): void {
    let start = 0;
    for (let index = 0; index < text.length; index++) {
      const character = text[index];
      if (character === '\n') this.line++;
      if (this.depth === 0) {
        start = index;
        this.between(character);
      } else if (this.closes(character)) {
        this.onObject(this.unfinished + text.slice(start, index + 1), this.firstLine, this.line - this.firstLine + 1);
        this.unfinished = '';
      } else if (character === '[' && DMESG_OPENING.test(this.unfinished + text.slice(start, index + 1))) {
        [this.depth, this.inArray, this.inDmesg, this.unfinished] = [0, true, true, ''];
      }
    }
    if (this.depth > 0) this.unfinished += text.slice(start);
    if (this.unfinished.length > LONGEST_LINE) throw this.refusal(`a record is longer than ${LONGEST_LINE} characters`);
  }

  end(): void {
    if (this.depth > 0 || this.inArray) throw this.refusal('the JSON is cut short');
  }

  private between(character: string): void {
    this.firstLine = this.line;
    if (character === '{') this.depth = 1;
    else if (character === (this.inArray ? ']' : '[')) this.inArray = !this.inArray;
    else if (character === '}' && this.inDmesg) this.inDmesg = false;
    else if (!/[\s,\0]/.test(character)) throw this.refusal(`${quote(character)} stands where a record should`);
  }

  private closes(character: string): boolean {
    if (this.escaped) this.escaped = false;
    else if (character === '"') this.inString = !this.inString;
    else if (this.inString) this.escaped = character === '\\';
    else if (character === '{') this.depth++;
    else if (character === '}') this.depth--;
    return this.depth === 0;
  }

  private refusal(cause: string): InputError {
    return new InputError(`${this.name}:${this.firstLine}: ${cause}: mend it, or save the JSON again`);
  }
}
