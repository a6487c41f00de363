// Tells a defect from chance: how many errors in one row or spare the device's scattered upsets cannot explain.
import { MAX_BANKS, MAX_SLICES, ROWS, SPARES, SUBBANKS } from '../../spec/geometry.js';
import { grouped, plural } from '../../text/numbers.js';
import type { DeviceDescription, SubbankLocation } from '../devices.js';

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

export type Limits = Omit<Background, 'upsets'>;

export interface SpareCount extends SubbankLocation {
  readonly spare: number;
  readonly errors: number;
}

/** A device is quiet while at most this many rows have failed. Up to half as many, a spare's first error condemns it. */
const QUIET_ROWS = 32;
/** Work reads some rows more than others, so a row may meet this many times its share of the upsets. */
const UNEVENNESS = 8;
/** The chance that any row reaches the limit, at that unevenness. `failing` is far rarer: it takes three, or a spare. */
const FALSE_ALARM = 0.01;
const BANK_SPARES = SUBBANKS * SPARES;
const sorted = new Float64Array(BANK_SPARES);

/** Takes the lifetime counts of the rows that have failed, and of the spares; one that is left out has had no error. */
export function measureBackground(
  device: DeviceDescription,
  rowCounts: readonly number[],
  spares: readonly SpareCount[],
): Background {
  const { quiet, upsets, rowLimit, spareLimit } = new BackgroundMeter(device, rowCounts, spares);
  return { quiet, upsets, rowLimit, spareLimit };
}

/** Follows the background error by error. Errors only ever raise the limits, and seldom, so most cost one comparison. */
export class BackgroundMeter implements Background {
  upsets: number;
  rowLimit = 2;
  private failedRows: number;
  private readonly busyRows: number;
  /** The errors of each bank's spares. */
  private readonly banks: Float64Array[];
  /** What the spares show that the busiest rows meet. */
  private busiest: number;
  /** The limit holds while a busy row's mean is no higher. */
  private highestMean = 0;

  constructor(device: DeviceDescription, rowCounts: readonly number[], spares: readonly SpareCount[]) {
    this.failedRows = rowCounts.length;
    this.upsets = rowCounts.length;
    this.busyRows = (device.slices * device.banks * SUBBANKS * ROWS) / UNEVENNESS;
    this.banks = Array.from({ length: MAX_SLICES * MAX_BANKS }, () => new Float64Array(BANK_SPARES));
    for (const { slice, bank, subbank, spare, errors } of spares) {
      this.banks[slice * MAX_BANKS + bank][subbank * SPARES + spare] = errors;
    }
    this.busiest = Math.max(...this.banks.map(busiestBySpares));
    if (!this.quiet) this.raise((cap) => cappedSum(rowCounts, cap));
  }

  get quiet(): boolean {
    return this.failedRows <= QUIET_ROWS;
  }

  get spareLimit(): number {
    return this.failedRows <= QUIET_ROWS / 2 ? 1 : this.rowLimit;
  }

  addSpareError({ slice, bank, subbank }: SubbankLocation, spare: number): void {
    const errors = this.banks[slice * MAX_BANKS + bank];
    errors[subbank * SPARES + spare]++;
    this.busiest = Math.max(this.busiest, busiestBySpares(errors));
  }

  /** Takes the row's count with this error. Says whether it is time to `raise` the limit. */
  addError(count: number): boolean {
    if (count === 1) this.failedRows++;
    if (count < this.rowLimit) this.upsets++;
    return !this.quiet && this.mean() > this.highestMean;
  }

  /** `upsetsUpTo` adds up the rows' counts, each only as far as the cap, so that a defect cannot raise its own bar. */
  raise(upsetsUpTo: (cap: number) => number): void {
    for (let next = this.limitFor(this.mean()); next > this.rowLimit; next = this.limitFor(this.mean())) {
      this.rowLimit = next;
      this.upsets = upsetsUpTo(next - 1);
    }
    let [holds, fails] = [this.mean(), this.rowLimit];
    for (let step = 0; step < 32; step++) {
      const middle = (holds + fails) / 2;
      if (this.limitFor(middle) > this.rowLimit) fails = middle;
      else holds = middle;
    }
    this.highestMean = holds;
  }

  private mean(): number {
    return Math.max(this.upsets / this.busyRows, this.busiest);
  }

  private limitFor(mean: number): number {
    return beyondChance(mean, this.busyRows);
  }
}

/**
 * The spares serve the rows that fail most, so they show what the busiest rows meet, however uneven the work. They have
 * not always served the very busiest, hence twice their average. None counts for more than two above the median.
 */
function busiestBySpares(errors: Float64Array): number {
  sorted.set(errors);
  const median = sorted.sort()[BANK_SPARES / 2 - 1];
  return (2 * cappedSum(errors, median + 2)) / BANK_SPARES;
}

function cappedSum(counts: ArrayLike<number>, cap: number): number {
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
    const spare = spareLimit === 1 ? 'one error marks a spare as bad' : 'two mark a spare as bad';
    return `So few rows have failed that a repeat is unlikely to be chance: two errors mark a row as faulty, and ${spare}.`;
  }
  const explained = `up to ${plural(rowLimit - 1, 'error')} in one row or spare`;
  return `With ${grouped(upsets)} errors scattered over the device, chance explains ${explained}. More than that is a defect.`;
}
