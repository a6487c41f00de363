import type { Location } from '../spec/geometry.js';

export const FOUND_BY = ['interrupt', 'poll', 'start-up', 'uevent', 'import'] as const;
export type FoundBy = (typeof FOUND_BY)[number];

/** The row was given a spare, kept the one that it had, or is not in its sub-bank's top two. */
export const ACTIONS = ['remapped', 'kept', 'no-spare'] as const;
type Action = (typeof ACTIONS)[number];

export const ENGINE_RESETS = ['render', 'full'] as const;
export type EngineReset = (typeof ENGINE_RESETS)[number];

/** What an error did to its sub-bank's remaps. */
export interface Decision {
  readonly action: Action;
  /** The row's spare afterwards. */
  readonly spare: number | null;
  /** The row that gave that spare up. */
  readonly displaced: number | null;
}

/** The stored record of one error. */
export interface Event extends Location, Decision {
  readonly id: number;
  /** ISO 8601 in UTC; null when imported from a log with no wall-clock time. */
  readonly time: string | null;
  readonly onSpare: boolean;
  /** L3CDERRST1, where we read it ourselves. */
  readonly raw: number | null;
  readonly foundBy: FoundBy;
  readonly reset: EngineReset | null;
  readonly acknowledged: boolean;
}

export function isoTime(milliseconds: number | null): string | null {
  return milliseconds === null ? null : new Date(milliseconds).toISOString();
}
