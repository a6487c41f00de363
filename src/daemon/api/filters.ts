// What each query takes, declared once. A command's options and its route's parameters are both made from this.
import { parseMoment } from '../../formats/time.js';
import { type Device, findDevice, listDevices } from '../../history/devices.js';
import { ACTIONS } from '../../history/event.js';
import { PERIODS } from '../../history/queries/days.js';
import type { EventFilter } from '../../history/queries/event-scope.js';
import type { Database } from '../../history/store/database.js';
import { CHANGE_KINDS, type ChangeKind } from '../../history/timeline/lines.js';
import { checkChoice, InputError } from '../../text/refusal.js';

export interface Filter {
  readonly help: string;
  /** What its value is called. `n` is a whole number, and a filter that takes nothing is a switch. */
  readonly takes?: string;
  readonly short?: string;
  readonly choices?: readonly string[];
  readonly fallback?: string;
  readonly parse?: (text: string, now: number) => Query[keyof Query];
}

const GROUPINGS = [...PERIODS, 'subbank', 'device'] as const;

/** The values of a query's filters. */
export interface Query extends EventFilter {
  readonly device?: string;
  readonly allDevices?: boolean;
  readonly kind?: readonly ChangeKind[];
  readonly by?: (typeof GROUPINGS)[number];
}

export type Filters = { readonly [Name in keyof Query]?: Filter };

export const ONE_PLACE: Filters = {
  device: { takes: 'name', help: 'which device in the state folder (default: the one last used)' },
  slice: { takes: 'n', help: 'slice: 0, or 1 on Haswell GT3' },
  bank: { takes: 'n', short: 'b', help: 'bank, 0 to 3 (GT1: 0 to 1)' },
  subbank: { takes: 'n', short: 's', help: 'sub-bank, 0 to 7' },
  row: { takes: 'n', short: 'r', help: 'row, 0 to 2047' },
};

const PLACE: Filters = {
  device: ONE_PLACE.device,
  allDevices: { help: 'every device in the state folder' },
  ...ONE_PLACE,
};

const TIME: Filters = {
  since: {
    takes: 'time',
    help: 'from this ISO date or time (local if it has no zone), or a span ago such as 2h',
    parse: (text, now) => parseMoment(text, now, 'start'),
  },
  until: {
    takes: 'time',
    help: 'up to this time, likewise; a bare date includes that day',
    parse: (text, now) => parseMoment(text, now, 'end'),
  },
};

/** Days are counted in UTC, and a local date would straddle two of them. */
const DAYS: Filters = {
  since: {
    takes: 'day',
    help: 'from this UTC date, or the whole day of a time or of a span ago such as 30d',
    parse: (text, now) => parseMoment(text, now, 'start', 'UTC'),
  },
  until: {
    takes: 'day',
    help: 'up to and including this day, likewise',
    parse: (text, now) => parseMoment(text, now, 'end', 'UTC'),
  },
};

const OUTCOME: Filters = {
  onSpare: { help: 'only errors in a spare' },
  action: { takes: 'action', choices: ACTIONS, help: 'only errors that had this outcome' },
  unacknowledged: { help: 'only errors that `ack` has not marked as seen' },
};

export const QUERIES = {
  history: { ...PLACE, ...TIME, ...OUTCOME },
  rows: { ...PLACE, ...DAYS },
  summary: {
    ...{ ...PLACE, ...DAYS, ...OUTCOME },
    by: { takes: 'what', choices: GROUPINGS, fallback: 'day', help: 'what to add up by; `device` compares them all' },
  },
  timeline: {
    ...PLACE,
    ...TIME,
    kind: {
      takes: 'kinds',
      help: `only changes of these kinds, with commas between: ${CHANGE_KINDS.join(', ')}`,
      parse: (text) => text.split(',').map((kind) => checkChoice('kind', kind.trim(), CHANGE_KINDS)),
    },
  },
} satisfies Record<string, Filters>;

export function isInOrder({ since, until }: Query): boolean {
  return since === undefined || until === undefined || since <= until;
}

/** The devices that a query is about, which is `usual` unless it says otherwise. */
export function chooseDevices(database: Database, { device, allDevices, by }: Query, usual: Device): Device[] {
  if (device === undefined) return allDevices || by === 'device' ? listDevices(database) : [usual];
  if (allDevices) throw new InputError('device and allDevices cannot both be given: choose one');
  return [findDevice(database, device)];
}
