import type { SiliconStatus } from '../daemon/silicon.js';
import { describeHealth, listReasons } from '../daemon/status.js';
import { describeTotals, type Status } from '../history/queries/status.js';
import type { PastStatus, PastSubbank } from '../history/queries/status-at.js';
import { SUBBANKS } from '../spec/geometry.js';
import { grouped, plural } from '../text/numbers.js';
import { table } from './output.js';

/** Health, totals, and the bank by sub-bank grid of spares. */
export function statusLines(status: Status): string[] {
  const { device, errors, lastError, background, subbanks } = status;
  return [
    ...healthLines(device, status),
    describeTotals(status),
    ...(lastError ? [`The last error was at ${lastError}.`] : []),
    // A daemon that has not been restarted since an upgrade may send none.
    ...(errors > 0 && background ? [background.explanation] : []),
    '',
    ...grid(subbanks),
  ];
}

export function pastStatusLines(status: PastStatus): string[] {
  const { device, at, health, sparesLeft, sparesRetired, subbanks } = status;
  const retired = sparesRetired ? `, ${sparesRetired} retired` : '';
  const inUse = subbanks.flatMap(({ spares }) => spares ?? []).filter(({ row }) => row !== null).length;
  return [
    ...healthLines(`${device} at ${at}`, status),
    ...(health === 'unknown' ? ['  the history had no timeline then, and the events that are left do not tell'] : []),
    ...(sparesLeft === null ? [] : [`Spares: ${inUse} in use, ${sparesLeft} free${retired}.`]),
    '',
    ...grid(subbanks),
  ];
}

export function arrivalLines(silicon?: SiliconStatus | null): string[] {
  if (!silicon?.arrivals) return [];
  const { rate, profile, seed, faults } = silicon.arrivals;
  const sofar = `${grouped(faults)} so far, and the silicon has ${plural(silicon.defects, 'defect')}`;
  return [`Faults arrive at ${rate} (profile ${profile}, seed ${seed}): ${sofar}.`];
}

function healthLines(subject: string, status: Status | PastStatus): string[] {
  return [`${subject}: ${describeHealth(status)}`, ...listReasons(status).map((reason) => `  ${reason}`)];
}

function grid(subbanks: readonly PastSubbank[]): string[] {
  const sliced = subbanks.some(({ slice }) => slice > 0);
  const rows = subbanks
    .filter(({ subbank }) => subbank === 0)
    .map(({ slice, bank }) => [
      `${sliced ? `slice ${slice} ` : ''}bank ${bank}`,
      ...subbanks.filter((place) => place.slice === slice && place.bank === bank).map(cell),
    ]);
  const cells = rows.flatMap((row) => row.slice(1)).join();
  const marks = {
    '.': 'a free spare',
    x: 'a bad spare',
    r: 'a retired spare',
    '!': 'an exhausted sub-bank',
    '?': 'unknown',
  };
  const legend = Object.entries(marks).flatMap(([mark, meaning]) =>
    cells.includes(mark) ? `${mark} is ${meaning}` : [],
  );
  return [
    ...table(['sub-bank', ...Array.from({ length: SUBBANKS }, (_, subbank) => String(subbank).padEnd(5))], rows),
    `Each cell has the rows that its two spares serve${legend.length > 0 ? ': ' : ''}${legend.join(', ')}.`,
  ];
}

/** What has been acknowledged keeps its mark, since it is still so. */
function cell({ spares, unservedRows, retiredSpares, acknowledged }: PastSubbank): string {
  if (!spares) return '? ?';
  const rows = spares.map(({ row, bad }, spare) =>
    retiredSpares?.includes(spare) ? 'r' : `${row ?? '.'}${bad || acknowledged?.spares.includes(spare) ? 'x' : ''}`,
  );
  return `${rows.join(' ')}${unservedRows || acknowledged?.rows.length ? ' !' : ''}`;
}
