import { SPARES } from '../../spec/geometry.js';
import { grouped, plural } from '../../text/numbers.js';
import type { Status } from './status.js';

/** As in "3 errors (1 not acknowledged), 3 resets, 62 of 64 spares left". */
export function describeTotals({ errors, unacknowledged, resets, sparesLeft, subbanks }: Status): string {
  const unseen = unacknowledged < errors ? ` (${grouped(unacknowledged)} not acknowledged)` : '';
  const spares = `${sparesLeft} of ${subbanks.length * SPARES} spares left`;
  return `${plural(errors, 'error')}${unseen}, ${plural(resets, 'reset')}, ${spares}`;
}
