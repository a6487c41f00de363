// 95% confidence intervals for a share of devices or of jobs. One defect spoils many jobs, so
// the devices are the independent units.
import type { Moments } from './tally.js';

export interface Interval {
  readonly low: number;
  readonly high: number;
}

const Z = 1.959964;

/**
 * Wilson's score interval on the effective sample size, with devices as clusters: the number of independent jobs
 * that would give the ratio estimator's variance between devices. Gives null for fewer than two devices.
 */
export function clusteredWilson(some: number, all: number, devices: number, { xx, xn, nn }: Moments): Interval | null {
  if (devices < 2 || all === 0) return null;
  const share = some / all;
  const variance = ((devices / (devices - 1)) * Math.max(xx - 2 * share * xn + share * share * nn, 0)) / all ** 2;
  // With none or all there is no variance to go by, so assume the worst: that a device's jobs share one fate.
  const size = some === 0 || some === all ? devices : Math.min((share * (1 - share)) / variance, all);
  return wilson(share, size, studentQuantile(devices - 1));
}

/** Wilson's score interval for a share of so many independent trials. */
export function wilson(share: number, trials: number, quantile = Z): Interval {
  const weight = quantile ** 2 / trials;
  const middle = (share + weight / 2) / (1 + weight);
  const reach = Math.sqrt(weight * share * (1 - share) + weight ** 2 / 4) / (1 + weight);
  return { low: share === 0 ? 0 : middle - reach, high: share === 1 ? 1 : Math.min(middle + reach, 1) };
}

/** The 97.5% point of Student's t. From three degrees of freedom on, a series in 1/df is within 0.2% of it. */
function studentQuantile(freedom: number): number {
  return [12.706, 4.303][freedom - 1] ?? Z + 2.3723 / freedom + 2.8225 / freedom ** 2 + 2.5558 / freedom ** 3;
}
