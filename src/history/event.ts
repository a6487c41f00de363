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

/** The column of `events` for each stored field. Statements and CSV files list them in this order. */
// biome-ignore format: one list
export const EVENT_COLUMNS: Record<Exclude<keyof Event, 'acknowledged'>, string> = {
  id: 'id', time: 'time', slice: 'slice', bank: 'bank', subbank: 'subbank', row: 'row', onSpare: 'on_spare', raw: 'raw',
  foundBy: 'found_by', action: 'action', spare: 'spare', displaced: 'displaced', reset: 'reset',
};

/** SQL for those columns in order: each one's entry in `special`, or else what `usual` makes of its name. */
export function eventSql(special: Partial<typeof EVENT_COLUMNS> = {}, usual = (column: string) => column): string {
  const columns = Object.entries(EVENT_COLUMNS) as [keyof typeof EVENT_COLUMNS, string][];
  return columns.map(([field, column]) => special[field] ?? usual(column)).join(', ');
}

export function isoTime(milliseconds: number | null): string | null {
  return milliseconds === null ? null : new Date(milliseconds).toISOString();
}
