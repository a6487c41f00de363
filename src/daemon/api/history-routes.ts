import { setImmediate as nextTurn } from 'node:timers/promises';
import type { OpenAPIHono } from '@hono/zod-openapi';
import { z } from 'zod';
import { parsed } from '../../formats/schema.js';
import { parseMoment } from '../../formats/time.js';
import type { Device } from '../../history/devices.js';
import { ACTIONS, type Event } from '../../history/event.js';
import { type EventFilter, eventPages, listEvents, PAGE_EVENTS } from '../../history/queries/events.js';
import { judgeRows, listRows } from '../../history/queries/rows.js';
import { readBackground } from '../../history/queries/status.js';
import { errorsByDay } from '../../history/queries/summary.js';
import type { Database } from '../../history/store/database.js';
import type { Service } from '../service.js';
import * as answers from './answers.js';
import { addRoute, queryNumber } from './route.js';

const part = queryNumber.optional();
const place = { slice: part, bank: part, subbank: part, row: part };
const times = {
  since: parsed((text) => parseMoment(text, Date.now(), 'start')).optional(),
  until: parsed((text) => parseMoment(text, Date.now(), 'end')).optional(),
};
const only = z.literal('true', 'use true, or leave it out').transform(Boolean).optional();
const outcome = { onSpare: only, action: z.enum(ACTIONS).optional(), unacknowledged: only };
const inOrder = z.refine<{ since?: number; until?: number }>(
  ({ since, until }) => since === undefined || until === undefined || since <= until,
  { path: ['since'], message: 'it is after until: swap them' },
);
// Recoveries share the thread, so one answer is kept short. The command line reads any amount.
const limit = queryNumber.pipe(z.number().min(1).max(PAGE_EVENTS)).prefault('100');

export function addHistoryRoutes(app: OpenAPIHono, service: Service): void {
  const { database, backend } = service;
  addRoute(app, 'get', 'status', {
    summary: 'Health, totals, spares and schedules',
    answer: answers.status,
    act: () => service.status(),
  });
  addRoute(app, 'get', 'events', {
    summary: 'Events, newest first',
    input: z.strictObject({ ...place, ...times, ...outcome, limit }).check(inOrder),
    answer: answers.list(answers.event),
    act: (query) => findEvents(database, backend.device, query, query.limit),
  });
  addRoute(app, 'get', 'rows', {
    summary: 'Lifetime counts, highest first',
    input: z.strictObject({ ...place, limit }),
    answer: answers.list(answers.row),
    act: (query) =>
      judgeRows(listRows(database, backend.device, query, query.limit), readBackground(database, backend.device)),
  });
  addRoute(app, 'get', 'days', {
    summary: 'Errors by UTC day, pruned ones included, oldest first',
    input: z.strictObject({ ...place, ...times }).check(inOrder),
    answer: answers.list(answers.day),
    act: (query) => errorsByDay(database, backend.device, query),
  });
  addRoute(app, 'post', 'reload', {
    summary: "Take in another program's write to the history now, and not within the second",
    answer: answers.status,
    act: () => {
      service.catchUp();
      return service.status();
    },
  });
}

/** A rare outcome can take a search of the whole history, so that goes a page at a time, with recoveries in between. */
async function findEvents(database: Database, device: Device, filter: EventFilter, most: number): Promise<Event[]> {
  const { onSpare, action, unacknowledged, ...indexed } = filter;
  if (!onSpare && !action && !unacknowledged) return listEvents(database, device, indexed, most);
  const matches = (event: Event): boolean =>
    (!onSpare || event.onSpare) && (!action || event.action === action) && !(unacknowledged && event.acknowledged);
  const found: Event[] = [];
  for (const page of eventPages(database, device, indexed)) {
    if (found.push(...page.filter(matches)) >= most) break;
    await nextTurn();
  }
  return found.slice(0, most);
}
