import { parseSpan } from '../formats/time.js';
import { grouped } from '../text/numbers.js';
import { InputError, quote } from '../text/refusal.js';

export interface FaultRate {
  readonly perSecond: number;
  /** As it was given. */
  readonly text: string;
}

const MOST_PER_SECOND = 10_000;

/** Reads a mean rate such as `10/1m`, or `10/m`. */
export function parseFaultRate(text: string): FaultRate {
  const [, count, length, unit] = /^(\d+(?:\.\d+)?) ?\/ ?(\d*)(.+)$/.exec(text) ?? [];
  if (!(Number(count) > 0)) {
    throw new InputError(`${quote(text)} is no fault rate: use a number above 0 and a span, as in 10/1m`);
  }
  const perSecond = (1000 * Number(count)) / parseSpan(`${length || 1}${unit}`);
  if (perSecond <= MOST_PER_SECOND) return { perSecond, text };
  throw new InputError(`${quote(text)} is too fast: use at most ${grouped(MOST_PER_SECOND)} faults a second`);
}
