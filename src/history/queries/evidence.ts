// Tells a defect from chance: how many errors in one row or spare the device's scattered upsets cannot explain.
import { ROWS, SPARES, SUBBANKS } from '../../spec/geometry.js';
import { grouped, plural } from '../../text/numbers.js';
import type { DeviceDescription } from '../devices.js';

export interface Background {
  /** So few rows have failed that a repeat is no coincidence. */
  readonly quiet: boolean;
  /** The errors that chance may have caused: each row's count, up to one less than `rowLimit`. */
  readonly upsets: number;
  /** A row with this many errors is faulty. */
  readonly rowLimit: number;
  /** A spare with this many errors is bad. */
  readonly spareLimit: number;
}

export interface SpareCount {
  readonly slice: number;
  readonly bank: number;
  readonly errors: number;
}

/** A device is quiet while at most this many rows have failed. Up to half as many, a spare's first error condemns it. */
const QUIET_ROWS = 32;
/** Work reads some rows more than others, so a row may meet this many times its share of the upsets. */
const UNEVENNESS = 8;
/** The chance that any row reaches the limit, at that unevenness. `failing` is far rarer: it takes three, or a spare. */
const FALSE_ALARM = 0.01;
const BANK_SPARES = SUBBANKS * SPARES;

/** Takes the lifetime counts of the rows that have failed, and of the spares; one that is left out has had no error. */
export function measureBackground(
  { slices, banks }: DeviceDescription,
  rowCounts: readonly number[],
  spares: readonly SpareCount[],
): Background {
  const failed = rowCounts.length;
  if (failed <= QUIET_ROWS) {
    return { quiet: true, upsets: failed, rowLimit: 2, spareLimit: failed <= QUIET_ROWS / 2 ? 1 : 2 };
  }
  const busyRows = (slices * banks * SUBBANKS * ROWS) / UNEVENNESS;
  // The spares serve the rows that fail most, so they show what the busiest rows meet, however uneven the work.
  // They have not always served the very busiest, hence twice.
  const busiest = 2 * typicalSpare(spares);
  // Each row counts once at first, and then up to the limit that follows, so a defect cannot raise its own bar.
  for (let upsets = failed, limit = 2; ; upsets = cappedSum(rowCounts, limit - 1)) {
    const next = beyondChance(Math.max(upsets / busyRows, busiest), busyRows);
    if (next <= limit) return { quiet: false, upsets, rowLimit: limit, spareLimit: limit };
    limit = next;
  }
}

/** The spares' average in the bank where it is highest. None counts for more than two above its bank's median. */
function typicalSpare(spares: readonly SpareCount[]): number {
  const banks = new Map<string, number[]>();
  for (const { slice, bank, errors } of spares) {
    const key = `${slice} ${bank}`;
    banks.set(key, [...(banks.get(key) ?? []), errors]);
  }
  const averages = Array.from(banks.values(), (counts) => {
    const median = counts.sort((a, b) => b - a)[BANK_SPARES / 2] ?? 0;
    return cappedSum(counts, median + 2) / BANK_SPARES;
  });
  return Math.max(0, ...averages);
}

function cappedSum(counts: readonly number[], cap: number): number {
  let sum = 0;
  for (let index = 0; index < counts.length; index++) sum += Math.min(counts[index], cap);
  return sum;
}

/** The least count that none of so many rows is likely to reach, when each has a Poisson count with this mean. */
function beyondChance(mean: number, rows: number): number {
  // The probability of exactly `count`, as a logarithm because it underflows for a large mean.
  let logChance = -mean;
  for (let count = 1; ; count++) {
    logChance += Math.log(mean / count);
    // Past the mean the terms shrink faster than a geometric series, whose sum bounds the chance of `count` or more.
    if (count > mean && (rows * Math.exp(logChance)) / (1 - mean / (count + 1)) < FALSE_ALARM) return count;
  }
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
