// What the kernel and the intel_l3_parity listener say of an error. A line that was wrapped may have lost any space.
import type { Location } from '../../spec/geometry.js';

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
