// Tells a defect from chance: how many errors in one row or spare the device's scattered upsets cannot explain.
import { ROWS, SPARES, SUBBANKS } from '../spec/geometry.js';
import type { DeviceDescription } from './devices.js';

export interface Background {
  /** The errors that chance may have caused: each row's count, up to one less than `rowLimit`. */
  readonly upsets: number;
  /** So few rows have failed that a repeat is no coincidence. */
  readonly quiet: boolean;
  /** A row with this many errors is faulty. */
  readonly rowLimit: number;
  /** A spare with this many errors is bad. */
  readonly spareLimit: number;
}

/** A device is quiet while at most this many rows have failed. Up to half as many, a spare's first error condemns it. */
const QUIET_ROWS = 32;
/** Work reads some rows far more than others, so a row may meet this many times its share of the upsets. */
const UNEVENNESS = 8;
/** The chance that upsets take any row of the device to the limit, or any spare. */
const FALSE_ALARM = 1e-4;
/** What one spare can add to the spares' average, so that even a device with every spare stuck is found out. */
const MOST_SPARE_UPSETS = 32;

/** Takes the lifetime counts of the rows that have failed, and of the spares. */
export function measureBackground(
  { slices, banks }: DeviceDescription,
  rowCounts: readonly number[],
  spareCounts: readonly number[],
): Background {
  const failed = rowCounts.length;
  if (failed <= QUIET_ROWS) {
    return { upsets: failed, quiet: true, rowLimit: 2, spareLimit: failed <= QUIET_ROWS / 2 ? 1 : 2 };
  }
  const subbanks = slices * banks * SUBBANKS;
  // Each row counts once at first, and then up to the limit that follows, so a defect cannot raise its own bar.
  let [upsets, rowLimit] = [failed, 2];
  for (;;) {
    const next = beyondChance(upsets, (subbanks * ROWS) / UNEVENNESS);
    if (next <= rowLimit) break;
    rowLimit = next;
    upsets = cappedSum(rowCounts, rowLimit - 1);
  }
  const amongSpares = beyondChance(cappedSum(spareCounts, MOST_SPARE_UPSETS), subbanks * SPARES);
  return { upsets, quiet: false, rowLimit, spareLimit: Math.max(rowLimit, amongSpares) };
}

function cappedSum(counts: readonly number[], cap: number): number {
  let sum = 0;
  for (let index = 0; index < counts.length; index++) sum += Math.min(counts[index], cap);
  return sum;
}

/** The least count that none of the places is likely to reach, when the upsets fall evenly among them. */
function beyondChance(upsets: number, places: number): number {
  const mean = upsets / places;
  // The Poisson probability of exactly `count`, as a logarithm because it underflows for a large mean.
  let logChance = -mean;
  for (let count = 1; ; count++) {
    logChance += Math.log(mean / count);
    // Past the mean the terms shrink faster than a geometric series, whose sum bounds the chance of `count` or more.
    if (count > mean && (places * Math.exp(logChance)) / (1 - mean / (count + 1)) < FALSE_ALARM) return count;
  }
}
