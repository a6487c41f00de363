import { InputError, quote } from '../../text/refusal.js';
import * as text from '../text.js';
import { PassedOver } from './passed-over.js';
import { KIND, Records, type TraceFormat } from './records.js';
import { BLANK_OR_COMMENT, formatOf, SYNTAX, type Syntax } from './syntax.js';

// V8 folds a module's own constants into hot code, but not imported ones.
const { LONGEST_LINE } = text;
const { copyBack, invalidate } = KIND;

const LARGEST_ACCESS = 1024 * 1024;
const TOO_LONG = `the line is longer than ${LONGEST_LINE} bytes`;
const BINARY = "this is binary data: only text traces are read, and not Dinero's binary or pixie forms";
// biome-ignore lint/suspicious/noControlCharactersInRegex: text may have tabs, colours and a stray Latin-1 letter
const NOT_TEXT = /[\0-\x08\x0e-\x1a\x1c-\x1f]|\ufffd.?\ufffd/;
const SNIFFED_CHARACTERS = 1024;
const SHORTEST_RECORD = '0 0\n'.length;
const DWORD_BYTES = 4;
const DWORD_DIGITS = 8;
const [CR, LF, SPACE, ZERO, LOWER_X, UPPER_X] = Buffer.from('\r\n 0xX');

// Each byte is a token: a hex digit's value, or one of these.
const BLANK = 16;
const END = 17;
const COMMA = 18;
const OTHER = 19;
const DIGITS = Object.fromEntries([...'0123456789abcdef'].map((digit, value) => [digit, value]));
const TOKEN = byteTable({ ...DIGITS, ' ': BLANK, '\t': BLANK, '\r': END, '\n': END, ',': COMMA });

/**
 * Turns a trace's bytes into records without making strings, and refuses a bad line by its number.
 * It is given whole lines only, so a line's end stops every loop and none needs to check the length.
 */
export class TraceParser {
  readonly passedOver = new PassedOver();
  private records = new Records(0);
  private syntax: Syntax | undefined;
  /** The kind of record that each byte is the label of. */
  private readonly kinds = byteTable({});
  private lineNumber = 1;
  private lineStart = 0;
  private at = 0;
  /** The upper half of the last address read. */
  private high = 0;
  private bytes: Buffer = Buffer.alloc(0);

  constructor(
    private readonly name: string,
    format?: TraceFormat,
  ) {
    if (format) this.adopt(format);
  }

  /** The records are overwritten by the next call. */
  parse(lines: Buffer): Records {
    if (this.records.capacity * SHORTEST_RECORD < lines.length) this.records = new Records(lines.length);
    this.records.count = 0;
    this.bytes = lines;
    this.lineStart = 0;
    while (this.lineStart < lines.length) {
      if (this.syntax?.sizeRadix === 16) this.plainLines(lines);
      if (this.lineStart < lines.length) this.line(lines);
    }
    return this.records;
  }

  /** A short cut for the usual extended Dinero lines, such as `r 1f00 4`. It stops at any other, for `line` to read. */
  private plainLines(bytes: Buffer): void {
    const { kinds, records } = this;
    const before = records.count;
    let start = this.lineStart;
    while (start < bytes.length) {
      const kind = kinds[bytes[start]];
      if (kind === OTHER || bytes[start + 1] !== SPACE) break;
      let at = start + 2;
      let low = 0;
      for (let token = TOKEN[bytes[at]]; token < 16; token = TOKEN[bytes[++at]]) low = (low << 4) | token;
      const digits = at - start - 2;
      if (digits === 0 || digits > DWORD_DIGITS || bytes[at] !== SPACE) break;
      const size = TOKEN[bytes[at + 1]];
      if (size === 0 || size >= 16 || bytes[at + 2] !== LF) break;
      records.add(kind, 0, low, size);
      start = at + 3;
    }
    this.lineStart = start;
    this.lineNumber += records.count - before;
  }

  private line(bytes: Buffer): void {
    this.at = this.lineStart;
    const syntax = this.syntax ?? this.detect();
    if (syntax) this.record(bytes, syntax);
    this.endLine(bytes);
  }

  /** The first line that is no blank or comment decides. */
  private detect(): Syntax | undefined {
    if (this.passesOver(BLANK_OR_COMMENT)) return undefined;
    const hint = 'expected a trace line such as "0 1f00", "r 1f00 4" (Dinero) or " L 1f00,4" (lackey)';
    return this.adopt(formatOf(this.text()) ?? this.refuse(hint));
  }

  private adopt(format: TraceFormat): Syntax {
    this.syntax = SYNTAX[format];
    this.kinds.set(byteTable(this.syntax.labels));
    return this.syntax;
  }

  private record(bytes: Buffer, syntax: Syntax): void {
    const kind = this.label(bytes, syntax);
    if (kind === OTHER) return;
    const low = this.address(bytes, syntax);
    if (syntax.sizeRadix === 0) {
      this.records.add(kind, this.high, low & -DWORD_BYTES, DWORD_BYTES);
      return;
    }
    const size = this.size(bytes, syntax);
    if ((size === 0 || size > LARGEST_ACCESS) && kind !== copyBack && kind !== invalidate)
      this.refuse('the size of an access must be from 1 byte to 1 MiB');
    this.records.add(kind, this.high, low, size);
  }

  /** Gives the record's kind, or `OTHER` for a remark. */
  private label(bytes: Buffer, syntax: Syntax): number {
    const at = syntax.sizeRadix === 0 ? firstHexDigit(bytes, this.at) : skipBlanks(bytes, this.at);
    const kind = this.kinds[bytes[at]];
    if (kind === OTHER || TOKEN[bytes[at + 1]] !== BLANK) return this.remark(syntax);
    this.at = at + 2;
    return kind;
  }

  private remark({ remark, labelHint }: Syntax): number {
    return this.passesOver(remark) ? OTHER : this.refuse(`expected ${labelHint}`);
  }

  /** Binary data that opens with the byte of a `#` is no comment. */
  private passesOver(remark: RegExp): boolean {
    const line = this.text();
    if (!remark.test(line) || (!this.syntax && line.includes('\0'))) return false;
    this.passedOver.note(line);
    return true;
  }

  /** Gives the lower half. */
  private address(bytes: Buffer, syntax: Syntax): number {
    const first = firstHexDigit(bytes, this.at);
    let at = first;
    let low = 0;
    let token = TOKEN[bytes[at]];
    for (; token < 16; token = TOKEN[bytes[++at]]) low = (low << 4) | token;
    if (at === first || token === OTHER || (token === COMMA && !syntax.commaBeforeSize))
      this.refuse('expected an address in hex');
    this.high = at - first > DWORD_DIGITS ? this.upperHalf(bytes, first, at - DWORD_DIGITS) : 0;
    this.at = token === BLANK ? at + 1 : at;
    return low;
  }

  private upperHalf(bytes: Buffer, from: number, to: number): number {
    let high = 0;
    for (let at = from; at < to; at++) {
      if (high >>> 28 !== 0) this.refuse('an address has at most 64 bits');
      high = (high << 4) | TOKEN[bytes[at]];
    }
    return high;
  }

  /** Anything past `LARGEST_ACCESS` comes out as one more than that. */
  private size(bytes: Buffer, { sizeRadix, commaBeforeSize }: Syntax): number {
    const first = commaBeforeSize ? this.skipComma(bytes) : firstHexDigit(bytes, this.at);
    let at = first;
    let size = 0;
    let token = TOKEN[bytes[at]];
    for (; token < sizeRadix; token = TOKEN[bytes[++at]]) size = Math.min(size * sizeRadix + token, LARGEST_ACCESS + 1);
    if (at === first || (token !== END && token !== BLANK))
      this.refuse(sizeRadix === 16 ? 'expected a size in hex' : 'expected a size in decimal');
    this.at = at;
    return size;
  }

  private skipComma(bytes: Buffer): number {
    const at = skipBlanks(bytes, this.at);
    if (TOKEN[bytes[at]] !== COMMA) this.refuse('expected a comma and a size after the address');
    return skipBlanks(bytes, at + 1);
  }

  /** Passes any trailing text, and the LF, CRLF or CR. */
  private endLine(bytes: Buffer): void {
    const end = bytes[this.at] === LF ? this.at : endOfLine(bytes, this.at);
    if (end - this.lineStart > LONGEST_LINE) this.refuse(TOO_LONG);
    this.lineStart = bytes[end] === CR && bytes[end + 1] === LF ? end + 2 : end + 1;
    this.lineNumber++;
  }

  /** The present line. Slow: for detection, remarks and messages. */
  private text(): string {
    return this.bytes.toString('utf8', this.lineStart, endOfLine(this.bytes, this.lineStart));
  }

  /** A line that is too long may have been cut anywhere, so only its start and its length can be held against it. */
  private refuse(reason: string): never {
    const line = this.text();
    const tooLong = endOfLine(this.bytes, this.lineStart) - this.lineStart > LONGEST_LINE;
    const binary = (!this.syntax || this.lineNumber === 1) && NOT_TEXT.test(line.slice(0, SNIFFED_CHARACTERS));
    const message = binary ? BINARY : `${tooLong ? TOO_LONG : reason}: ${quote(line)}`;
    throw new InputError(`${this.name}:${this.lineNumber}: ${message}`);
  }
}

function skipBlanks(bytes: Buffer, from: number): number {
  let at = from;
  while (TOKEN[bytes[at]] === BLANK) at++;
  return at;
}

/** Passes blanks and `0x`. Both open with a byte no higher than `0`, which settles most cases at once. */
function firstHexDigit(bytes: Buffer, from: number): number {
  return bytes[from] > ZERO ? from : skipHexPrefix(bytes, from);
}

function skipHexPrefix(bytes: Buffer, from: number): number {
  const at = skipBlanks(bytes, from);
  return bytes[at] === ZERO && (bytes[at + 1] === LOWER_X || bytes[at + 1] === UPPER_X) ? at + 2 : at;
}

function endOfLine(bytes: Buffer, from: number): number {
  let at = from;
  while (TOKEN[bytes[at]] !== END) at++;
  return at;
}

/** A look-up table by byte, with letters in either case. Bytes that are not listed give `OTHER`. */
function byteTable(values: Readonly<Record<string, number>>): Uint8Array {
  const table = new Uint8Array(256).fill(OTHER);
  for (const [character, value] of Object.entries(values)) {
    table[character.toLowerCase().charCodeAt(0)] = value;
    table[character.toUpperCase().charCodeAt(0)] = value;
  }
  return table;
}
