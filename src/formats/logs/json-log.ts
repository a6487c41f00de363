// Our JSON is one array, perhaps on one very long line, or one object a line. Either is cut into objects as it streams.
import { InputError, quote } from '../../text/refusal.js';
import { LONGEST_LINE } from '../text.js';
import { exportedEvent, type Fields, fieldName } from './exported-event.js';
import { atLine, type LogSink } from './logged-error.js';

/**
 * dmesg's lines also open with a bracket, and `journalctl -o json` is read as lines. Our array with text above it
 * counts as JSON, so that it is refused, and not taken for a log with no errors.
 */
export function looksLikeJson(head: string): boolean {
  if (/^\[\s*\{\s*"id"/m.test(head)) return true;
  return /^\s*(\[\s*[{\]]|\{\s*")/.test(head) && !head.includes('"__REALTIME_TIMESTAMP"');
}

export async function readJsonLog(chunks: AsyncIterable<Buffer>, name: string, sink: LogSink): Promise<void> {
  const decoder = new TextDecoder();
  const cutter = new ObjectCutter(name, (text, line) => {
    atLine(name, line, () => sink.error(exportedEvent(fieldsOf(text), line)));
  });
  for await (const chunk of chunks) cutter.push(decoder.decode(chunk, { stream: true }));
  cutter.end();
}

class ObjectCutter {
  private line = 1;
  private firstLine = 1;
  private inArray = false;
  private depth = 0;
  private inString = false;
  private escaped = false;
  private unfinished = '';

  constructor(
    private readonly name: string,
    private readonly onObject: (text: string, line: number) => void,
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
        this.onObject(this.unfinished + text.slice(start, index + 1), this.firstLine);
        this.unfinished = '';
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
    else if (!/[\s,]/.test(character)) throw this.refusal(`${quote(character)} stands where a record should`);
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
    return new InputError(`${this.name}:${this.firstLine}: ${cause}: use the output of \`l3dpf history --json\``);
  }
}

function fieldsOf(text: string): Fields {
  try {
    return new Map(Object.entries(JSON.parse(text)).map(([key, value]) => [fieldName(key), value]));
  } catch {
    throw new InputError('the record is not valid JSON: mend or export it again');
  }
}
