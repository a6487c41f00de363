// What the kernel and the intel_l3_parity listener say of an error. A line that was wrapped may have lost any space.
import type { Location } from '../../spec/geometry.js';
import { readPrefix } from './prefix.js';
import { type Line, singleSpaced, UNKNOWN_ORIGIN } from './record.js';

const KERNEL = String.raw`Parity ?error: ?(?:Slice ?= ?(-?\d+), ?)?Row ?= ?(-?\d+), ?Bank ?= ?(-?\d+), ?Sub ?bank ?= ?(-?\d+)`;
const LISTENER = String.raw`Parity ?error ?detected ?on: ?(-?\d+),(-?\d+),(-?\d+),(-?\d+)`;

export const MESSAGE = new RegExp(`${KERNEL}|${LISTENER}`);

/** Quick to test, and true of each line that holds a message, and of some piece of one that was wrapped. */
export const HINT = /arity|Row\s|ank\s|Slice\s|detected\son/;

/** Other drivers have parity errors too, so the words alone are not enough. */
const PIECE =
  /Parity error: (?:Sl|Row|[SR]o?\W*$|\W*$)|detected on: ?(?:\d+,|\d?\W*$)|Slice = \d+, R|Row = \d+, B|Bank = \d+, S|Sub bank =/;
/** What the kernel puts before its message, and the start of the message where that is all that is left. */
const OPENING =
  /\[drm:\w*parity_w|(?:^|[\]:] )Parity(?: e(?:r(?:r(?:or?)?)?)?| error d[cdet]*(?: o?n?)?)? ?(?:…|>|\.{3})?\s*$/;

export interface Message {
  readonly by: 'kernel' | 'listener';
  readonly location: Location;
  readonly start: number;
  readonly end: number;
}

/** The first message in a text whose spaces are single. */
export function messageIn(text: string): Message | null {
  const match = MESSAGE.exec(text);
  if (!match) return null;
  const by = match[2] === undefined ? 'listener' : 'kernel';
  const [slice = '0', row, bank, subbank] = match.slice(by === 'kernel' ? 1 : 5);
  const location = { slice: Number(slice), bank: Number(bank), subbank: Number(subbank), row: Number(row) };
  return { by, location, start: match.index, end: match.index + match[0].length };
}

/** Whether a text that holds no whole message holds part of one. */
export function holdsPiece(text: string, beforeMessage: boolean): boolean {
  return PIECE.test(text) || (!beforeMessage && OPENING.test(text));
}

const MAX_PIECES = 8;
const MAX_PIECE_LENGTH = 512;

/** All that may stand between a line's stamps and its message. */
const DRIVER_NAME = /^ ?(?:i915 ?\S+: ?)?(?:\[drm:\w+(?: ?\[i915\])?\],? ?)?$/;

/** What a mail program, a forum or a comment puts before every line, wrapped or not. */
const QUOTATION = /^(?: *(?:[>|#]|\/\/))+ ?/;

/** Joins again the messages that a terminal or a mail program has wrapped. It passes every line on, a few lines late. */
export class Unwrapper {
  private readonly held: Line[] = [];
  private sinceHint = MAX_PIECES;

  constructor(private readonly onLine: (line: Line) => void) {}

  push(line: Line): void {
    this.held.push(line);
    this.sinceHint = HINT.test(line.text) ? 0 : this.sinceHint + 1;
    const pieces = this.sinceHint < MAX_PIECES ? this.piecesOfMessage() : 0;
    if (pieces > 0) {
      const last = this.held.splice(-this.withStamp(pieces));
      // If the last piece holds the whole message, an earlier import knew it by that piece.
      const raw = pieces === 1 ? line.raw : '';
      this.held.push({ line: last[0].line, lines: line.line - last[0].line + line.lines, text: joined(last), raw });
      this.end();
    } else if (this.held.length === MAX_PIECES) this.onLine(this.held.shift() as Line);
  }

  end(): void {
    for (const line of this.held.splice(0)) this.onLine(line);
    this.sinceHint = MAX_PIECES;
  }

  /** How many of the last lines make a message, or 0. */
  private piecesOfMessage(): number {
    for (let pieces = 1; pieces <= this.held.length; pieces++) {
      const text = singleSpaced(joined(this.held.slice(-pieces)));
      const message = messageIn(text);
      // Only the full stop shows that a digit on the next line belongs to this one.
      if (message && (pieces === 1 || /\D\d\.(?!\d)/.test(text.slice(message.end - 2, message.end + 2)))) return pieces;
      if (text.length > MAX_PIECE_LENGTH) break;
    }
    return 0;
  }

  /** Adds the lines before a message that hold its stamps, if it has none. */
  private withStamp(pieces: number): number {
    for (let more = pieces; more <= this.held.length && this.held.length > pieces; more++) {
      const text = singleSpaced(joined(this.held.slice(-more)));
      const { origin, rest } = readPrefix(text.slice(0, messageIn(text)?.start), UNKNOWN_ORIGIN);
      if (origin !== UNKNOWN_ORIGIN) return DRIVER_NAME.test(rest) ? more : pieces;
    }
    return pieces;
  }
}

function joined(lines: readonly Line[]): string {
  const [{ text: first }] = lines;
  if (lines.length === 1) return first;
  const quoted = QUOTATION.test(first);
  return lines.map(({ text }, index) => (quoted && index > 0 ? text.replace(QUOTATION, '') : text)).join('');
}
