// Cuts a stream of JSON into its objects: those of an array, of dmesg's array, or one after another.
import { InputError, quote } from '../../text/refusal.js';
import { LONGEST_LINE } from '../text.js';

const DMESG_OPENING = /^\{\s*"dmesg"\s*:\s*\[$/;

export class ObjectCutter {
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
