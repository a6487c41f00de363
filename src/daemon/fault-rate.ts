import { parseRate } from '../formats/time.js';
import { grouped } from '../text/numbers.js';
import { InputError, quote } from '../text/refusal.js';

export interface FaultRate {
  readonly perSecond: number;
  /** As it was given. */
  readonly text: string;
}

const MAX_PER_SECOND = 10_000;

/** Reads a mean rate such as `10/1m`, or `10/m`. */
export function parseFaultRate(text: string): FaultRate {
  const rate = parseRate(text);
  if (!rate?.count) {
    throw new InputError(`${quote(text)} is no fault rate: use a number above 0 and a span, as in 10/1m`);
  }
  const perSecond = (1000 * rate.count) / rate.spanMs;
  if (perSecond <= MAX_PER_SECOND) return { perSecond, text };
  throw new InputError(`${quote(text)} is too fast: use at most ${grouped(MAX_PER_SECOND)} faults a second`);
}
