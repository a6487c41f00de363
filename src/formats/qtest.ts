// QEMU's qtest protocol as text: lines, words and numbers in, replies out.
import { checkChoice, InputError, quote } from '../text/refusal.js';

export const LARGEST_TRANSFER = 1024 * 1024;
/** Room for the largest `write`, at two digits a byte. */
const LONGEST_REQUEST = 2 * LARGEST_TRANSFER + 1024;

const NEWLINE = 0x0a;
const C_INTEGER = /^([+-]?)(?:(0x[\da-f]{1,32})|(0[0-7]{0,32})|([1-9]\d{0,32}))$/i;

/** Cuts a stream into lines. Of a line that is too long it keeps only enough for `Request` to refuse it. */
export async function* requestLines(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const line = Buffer.allocUnsafe(LONGEST_REQUEST + 1);
  let length = 0;
  for await (const chunk of chunks) {
    let start = 0;
    for (let end = chunk.indexOf(NEWLINE); end >= 0; end = chunk.indexOf(NEWLINE, start)) {
      length += chunk.copy(line, length, start, end);
      yield Buffer.from(line.subarray(0, length));
      length = 0;
      start = end + 1;
    }
    length += chunk.copy(line, length, start);
  }
  if (length > 0) yield line.subarray(0, length);
}

/** One request, read a word at a time. Each method names the word that it takes, for the refusal. */
export class Request {
  readonly command: string;
  private readonly words: string[];
  private taken = 1;

  constructor(line: Buffer) {
    if (line.length > LONGEST_REQUEST) throw new InputError(`the line is longer than ${LONGEST_REQUEST} bytes`);
    if (line.includes(0)) throw new InputError('the line holds a NUL byte: send ASCII, not UTF-16 or binary data');
    this.words = line.toString().trim().split(/\s+/);
    this.command = this.words[0];
  }

  get hasMore(): boolean {
    return this.taken < this.words.length;
  }

  word(name: string): string {
    if (!this.hasMore) throw new InputError(`${name} is missing`);
    return this.words[this.taken++];
  }

  choice<T extends string>(name: string, choices: readonly T[]): T {
    return checkChoice(name, this.word(name), choices);
  }

  /** Decimal, 0x hex or octal with a leading zero, as C's `strtol` reads them. */
  bigint(name: string, lowest: bigint, highest: bigint): bigint {
    const word = this.word(name);
    const [, sign, hex, octal, decimal] = C_INTEGER.exec(word) ?? [];
    if (sign === undefined) throw new InputError(`${name} ${quote(word)} is no number: use decimal, 0x hex or 0 octal`);
    const value = BigInt(hex ?? decimal ?? `0o${octal}`) * (sign === '-' ? -1n : 1n);
    if (value >= lowest && value <= highest) return value;
    const top = hex ? `0x${highest.toString(16)}` : highest;
    throw new InputError(`${name} ${word} is out of range: use ${lowest} to ${top}`);
  }

  number(name: string, highest = Number.MAX_SAFE_INTEGER, lowest = 0): number {
    return Number(this.bigint(name, BigInt(lowest), BigInt(highest)));
  }

  /** A value of so many bits. A negative one stands for its two's complement. */
  bits(name: string, width: number): number {
    return (this.number(name, 2 ** width - 1, -(2 ** (width - 1))) + 2 ** width) % 2 ** width;
  }

  /** Exactly `size` bytes: as in QEMU, short data is filled with zeros and long data is cut. */
  bytes(name: string, size: number): Buffer {
    const word = this.word(name);
    if (!/^0x[\da-f]+$/i.test(word) || word.length % 2 === 1) {
      throw new InputError(`${name} ${quote(word)} is malformed: use 0x and two hex digits a byte`);
    }
    const bytes = Buffer.alloc(size);
    bytes.write(word.slice(2), 'hex');
    return bytes;
  }

  /** The same, from base64 with or without its padding. */
  base64(name: string, size: number): Buffer {
    const word = this.word(name);
    const digits = /^([A-Za-z\d+/]+)={0,2}$/.exec(word)?.[1];
    if (!digits || digits.length % 4 === 1) throw new InputError(`${name} ${quote(word)} is malformed: use base64`);
    const bytes = Buffer.alloc(size);
    bytes.write(digits, 'base64');
    return bytes;
  }

  end(): void {
    if (this.hasMore) throw new InputError(`${quote(this.words[this.taken])} is one word too many`);
  }
}

/** Carries out a request that has been read in full, so a malformed one changes nothing. Gives the reply. */
export type Action = () => string;

export function thenOk(act: () => void): Action {
  return () => {
    act();
    return okReply();
  };
}

export function okReply(...words: readonly (string | bigint)[]): string {
  return ['OK', ...words].join(' ');
}

export function valueReply(...values: readonly number[]): string {
  return okReply(...values.map((value) => `0x${value.toString(16).padStart(16, '0')}`));
}

export function bytesReply(bytes: Buffer): string {
  return okReply(`0x${bytes.toString('hex')}`);
}

export function base64Reply(bytes: Buffer): string {
  return okReply(bytes.toString('base64'));
}

export function failReply(reason: string): string {
  return `FAIL ${reason.replace(/\p{Cc}/gu, '?')}`;
}

export function unknownCommandReply(command: string): string {
  return failReply(`Unknown command '${command.slice(0, 256)}'`);
}

export function irqNotice(high: boolean): string {
  return `IRQ ${high ? 'raise' : 'lower'} 0`;
}
