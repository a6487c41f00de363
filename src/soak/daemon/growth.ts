// Whether one long-lived daemon keeps growing.
import type { Usage } from './daemon-process.js';

/** In a shorter life the heap is still finding its size. */
export const MIN_JUDGED_SECONDS = 300;
const MAX_MEGABYTES = 32;
const MAX_FILES = 4;

export interface Sample extends Usage {
  /** The age of the long-lived daemon. */
  readonly seconds: number;
  /** Acknowledged so far, in the whole run. */
  readonly events: number;
}

/** The median of the last quarter of the samples, less that of the quarter before. */
export interface Growth {
  readonly memoryMb: number;
  readonly openFiles: number;
}

/** Null for a life that is too short to tell. */
export function growthOf(samples: readonly Sample[]): Growth | null {
  const quarter = Math.floor(samples.length / 4);
  if (quarter === 0 || samples[samples.length - 1].seconds < MIN_JUDGED_SECONDS) return null;
  const rise = (name: keyof Growth): number => {
    const values = samples.slice(-2 * quarter).map((sample) => sample[name] ?? 0);
    return Number((median(values.slice(quarter)) - median(values.slice(0, quarter))).toFixed(1));
  };
  return { memoryMb: rise('memoryMb'), openFiles: rise('openFiles') };
}

export function leaksIn({ memoryMb, openFiles }: Growth): string[] {
  return [
    ...(memoryMb > MAX_MEGABYTES ? [`memory grew by more than ${MAX_MEGABYTES} MB`] : []),
    ...(openFiles > MAX_FILES ? [`more than ${MAX_FILES} files were left open`] : []),
  ];
}

function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];
}
