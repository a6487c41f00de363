import { InputError, quote } from '../../spec/refusal.js';
import { LONGEST_LINE } from '../text.js';

export const LARGEST_ACCESS = 1024 * 1024;
export const LF = 0x0a;
export const CR = 0x0d;
/** What a table from `byteTable` gives for a byte that it does not list. */
export const UNLISTED = -1;

const TAB = 0x09;
const SPACE = 0x20;
const COMMENT = 0x23;
const COMMA = 0x2c;
const ZERO = 0x30;
const LOWER_X = 0x78;
const LOWER_CASE = 0x20;
const DIGITS_IN_A_WORD = 8;
const DIGIT = byteTable(Object.fromEntries([...'0123456789abcdef'].map((digit, value) => [digit, value])));

/** A look-up table by byte, with letters in either case. */
export function byteTable(values: Readonly<Record<string, number>>): Int8Array {
  const table = new Int8Array(256).fill(UNLISTED);
  for (const [character, value] of Object.entries(values)) {
    table[character.toLowerCase().charCodeAt(0)] = value;
    table[character.toUpperCase().charCodeAt(0)] = value;
  }
  return table;
}

/**
 * Reads the fields of a trace's lines straight from bytes, and refuses a bad line by its number.
 * It is given whole lines only, so a line's end stops every loop and none needs to check the length.
 */
export class Scanner {
  /** The halves of the last address read. */
  high = 0;
  low = 0;
  private bytes: Buffer = Buffer.alloc(0);
  private at = 0;
  private lineStart = 0;
  private lineNumber = 1;

  constructor(private readonly name: string) {}

  load(lines: Buffer): void {
    this.bytes = lines;
    this.at = 0;
    this.lineStart = 0;
  }

  /** Moves past blank lines and `#` comments to a line's first field. False when the lines have run out. */
  findLine(): boolean {
    while (this.at < this.bytes.length) {
      const first = this.skipBlanks();
      if (first !== COMMENT && !endsLine(first)) return true;
      this.skipLine();
    }
    return false;
  }

  /** Moves to the start of the next line, past any trailing text. */
  skipLine(): void {
    const { bytes } = this;
    let at = this.at;
    while (!endsLine(bytes[at])) at++;
    if (at - this.lineStart > LONGEST_LINE) this.refuse(`the line is longer than ${LONGEST_LINE} characters`);
    if (bytes[at++] === CR && at < bytes.length && bytes[at] === LF) at++;
    this.at = at;
    this.lineStart = at;
    this.lineNumber++;
  }

  /** Reads a field of one character through a table. Gives `UNLISTED`, and stays put, if it is anything else. */
  label(table: Int8Array): number {
    const value = table[this.bytes[this.at]];
    if (value === UNLISTED || !endsField(this.bytes[this.at + 1])) return UNLISTED;
    this.at++;
    return value;
  }

  /** Reads a hex address into `high` and `low`. */
  address(): void {
    const { bytes } = this;
    const start = this.skipHexPrefix();
    let at = start;
    let low = 0;
    for (let digit = DIGIT[bytes[at]]; digit !== UNLISTED; digit = DIGIT[bytes[++at]]) low = (low << 4) | digit;
    if (at === start) this.refuse('expected an address in hex');
    this.high = at - start > DIGITS_IN_A_WORD ? this.upperHalf(start, at - DIGITS_IN_A_WORD) : 0;
    this.low = low;
    this.at = at;
  }

  endOfAddress(): void {
    if (!endsField(this.bytes[this.at])) this.refuse('expected an address in hex');
  }

  comma(): void {
    if (this.skipBlanks() !== COMMA) this.refuse('expected an address in hex, a comma and a size');
    this.at++;
  }

  /** Reads a size. Anything past `LARGEST_ACCESS` comes out as one more than that. */
  size(radix: 10 | 16): number {
    const { bytes } = this;
    this.skipBlanks();
    const start = radix === 16 ? this.skipHexPrefix() : this.at;
    let at = start;
    let size = 0;
    for (let digit = DIGIT[bytes[at]]; digit !== UNLISTED && digit < radix; digit = DIGIT[bytes[++at]]) {
      size = Math.min(size * radix + digit, LARGEST_ACCESS + 1);
    }
    if (at === start || !endsField(bytes[at])) this.refuse(`expected a size in ${radix === 16 ? 'hex' : 'decimal'}`);
    this.at = at;
    return size;
  }

  checkAccess(size: number): void {
    if (size === 0 || size > LARGEST_ACCESS) this.refuse('the size of an access must be from 1 byte to 1 MiB');
  }

  /** The present line as text. Slow: for detection and messages. */
  text(): string {
    let end = this.lineStart;
    while (!endsLine(this.bytes[end])) end++;
    return this.bytes.toString('utf8', this.lineStart, end);
  }

  refuse(reason: string): never {
    throw new InputError(`${this.name}:${this.lineNumber}: ${reason}: ${quote(this.text())}`);
  }

  private upperHalf(start: number, end: number): number {
    let high = 0;
    for (let at = start; at < end; at++) {
      if (high >>> 28 !== 0) this.refuse('an address has at most 64 bits');
      high = (high << 4) | DIGIT[this.bytes[at]];
    }
    return high;
  }

  /** Gives the first byte that is no blank. */
  private skipBlanks(): number {
    let byte = this.bytes[this.at];
    while (byte === SPACE || byte === TAB) byte = this.bytes[++this.at];
    return byte;
  }

  /** Gives the place of a number's first digit. */
  private skipHexPrefix(): number {
    const prefixed = this.skipBlanks() === ZERO && (this.bytes[this.at + 1] | LOWER_CASE) === LOWER_X;
    return prefixed ? this.at + 2 : this.at;
  }
}

function endsLine(byte: number): boolean {
  return byte === LF || byte === CR;
}

function endsField(byte: number): boolean {
  return byte === SPACE || endsLine(byte) || byte === TAB;
}
