import { SPARES } from '../spec/geometry.js';
import { grouped, plural } from '../text/numbers.js';
import type { Background } from './evidence.js';
import type { Status } from './status.js';

/** As in "3 errors (1 not acknowledged), 3 resets, 62 of 64 spares left". */
export function describeTotals({ errors, unacknowledged, resets, sparesLeft, subbanks }: Status): string {
  const unseen = unacknowledged < errors ? ` (${grouped(unacknowledged)} not acknowledged)` : '';
  const spares = `${sparesLeft} of ${subbanks.length * SPARES} spares left`;
  return `${plural(errors, 'error')}${unseen}, ${plural(resets, 'reset')}, ${spares}`;
}

/** Why a count is or is not taken for a defect. */
export function describeBackground({ quiet, upsets, rowLimit, spareLimit }: Background): string {
  if (quiet) {
    const spare = spareLimit === 1 ? 'at all' : 'twice';
    return `Few rows have failed, so a row that fails twice is faulty, and a spare that fails ${spare} is bad.`;
  }
  const explained = `up to ${plural(rowLimit - 1, 'error')} in one row or spare`;
  return `Amid ${grouped(upsets)} scattered errors, chance explains ${explained}; more than that is a defect.`;
}
