// What each view asks of the daemon.
import type { View } from './address.js';
import type { Change, Day, DefectStatus, ParityEvent, PastStatus, Recent, Register, Row, Status } from './answers.js';
import { routeOf } from './api.js';
import { isOneRow, placeOf, startingSubbank } from './places.js';

export const PAGE_EVENTS = 50;
export const MAX_ROWS = 100;
export const MAX_CHANGES = 100;

export interface Answers {
  readonly events: readonly ParityEvent[];
  readonly recent: Recent;
  readonly days: readonly Day[];
  readonly changes: readonly Change[];
  readonly past: PastStatus;
  readonly rows: readonly Row[];
  readonly findings: readonly DefectStatus[];
  readonly registers: readonly Register[];
}

export type Routes = { readonly [Name in keyof Answers]?: string };

/** The searches that may pause come first, so that all the rest are of one moment with the status. */
export function routesFor(view: View, status: Status): Routes {
  return view.page === 'history' ? historyRoutes(view, status) : overviewRoutes(view, status);
}

function overviewRoutes(view: View, status: Status): Routes {
  const { device, range } = view;
  const step = range === 'Hour' ? 'minute' : range === 'Day' ? 'hour' : undefined;
  const { slice, bank, subbank } = startingSubbank(view, status);
  return {
    ...(step && { recent: routeOf('recent', { device, step }) }),
    days: routeOf('days', { device }),
    events: routeOf('events', { device, limit: PAGE_EVENTS }),
    rows: routeOf('rows', { device, slice, bank, subbank, limit: MAX_ROWS }),
    ...(status.silicon && { findings: 'faults/findings?newest=true' }),
    ...(status.pid !== null && { registers: 'registers' }),
  };
}

function historyRoutes(view: View, status: Status): Routes {
  const { device, action, onSpare, unacknowledged } = view;
  const place = { device, ...placeOf(view) };
  const time = { since: inUtc(view.since, '00:00'), until: inUtc(view.until, '23:59:59.999') };
  const filter = { ...place, ...time, action, onSpare, unacknowledged };
  return {
    // One more than is shown tells whether there is another page.
    events: routeOf('events', { ...filter, before: view.before?.split(',').at(-1), limit: PAGE_EVENTS + 1 }),
    days: routeOf('days', filter),
    changes: routeOf('timeline', { ...place, ...time, kind: view.kind, limit: MAX_CHANGES }),
    ...(time.until && { past: routeOf('status', { device, at: time.until }) }),
    rows: routeOf('rows', { ...place, ...(!isOneRow(view, status) && time), limit: MAX_ROWS }),
  };
}

/** The page speaks UTC, and the daemon would take a time with no zone for its own local time. */
function inUtc(text: string | undefined, clock: string): string | undefined {
  if (text === undefined || !/^\d{4}-[\d-]+([T ][\d:.]+)?$/.test(text)) return text;
  return text.includes(':') ? `${text}Z` : `${text}T${clock}Z`;
}
