import type { SiliconStatus } from '../daemon/silicon.js';
import type { Status, SubbankStatus } from '../history/queries/status.js';
import { describeTotals } from '../history/queries/totals.js';
import { SUBBANKS } from '../spec/geometry.js';
import { grouped, plural } from '../text/numbers.js';
import { table } from './output.js';

/** Health, totals, and the bank by sub-bank grid of spares. */
export function statusLines(status: Status): string[] {
  const { device, health, reasons, errors, lastError, background, subbanks } = status;
  return [
    `${device}: ${health}`,
    ...reasons.map((reason) => `  ${reason}`),
    `${describeTotals(status)}${lastError ? `, last error ${lastError}` : ''}`,
    // A daemon that has not been restarted since an upgrade may send none.
    ...(errors > 0 && background ? [background.explanation] : []),
    '',
    ...grid(subbanks),
    'Each cell has the rows that its two spares serve: . is free, x is a bad spare, ! is exhausted.',
  ];
}

export function arrivalLines(silicon?: SiliconStatus | null): string[] {
  if (!silicon?.arrivals) return [];
  const { rate, profile, seed, faults } = silicon.arrivals;
  const sofar = `${grouped(faults)} so far, and the silicon has ${plural(silicon.defects, 'defect')}`;
  return [`Faults arrive at ${rate} (profile ${profile}, seed ${seed}): ${sofar}.`];
}

function grid(subbanks: readonly SubbankStatus[]): string[] {
  const sliced = subbanks.some(({ slice }) => slice > 0);
  const rows = subbanks
    .filter(({ subbank }) => subbank === 0)
    .map(({ slice, bank }) => [
      `${sliced ? `slice ${slice} ` : ''}bank ${bank}`,
      ...subbanks.filter((place) => place.slice === slice && place.bank === bank).map(cell),
    ]);
  return table(['sub-bank', ...Array.from({ length: SUBBANKS }, (_, subbank) => String(subbank).padEnd(5))], rows);
}

function cell({ spares, unservedRows }: SubbankStatus): string {
  const rows = spares.map(({ row, bad }) => `${row ?? '.'}${bad ? 'x' : ''}`);
  return `${rows.join(' ')}${unservedRows > 0 ? ' !' : ''}`;
}
