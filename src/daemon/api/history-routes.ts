import { z } from 'zod';
import { parsed } from '../../formats/schema.js';
import { parseMoment } from '../../formats/time.js';
import type { Device } from '../../history/devices.js';
import { PAGE_EVENTS, searchEvents } from '../../history/queries/events.js';
import { rankRows } from '../../history/queries/rows.js';
import { readStatusAt } from '../../history/queries/status-at.js';
import { countRecent, summarize } from '../../history/queries/summary.js';
import { describeChange, listChanges } from '../../history/queries/timeline.js';
import { describeDevices, rankDevices } from '../device-reports.js';
import type { Service } from '../service.js';
import { readStoredReport } from '../stored-report.js';
import * as answers from './answers.js';
import { chooseDevices, type Filter, type Filters, isInOrder, ONE_PLACE, QUERIES, type Query } from './filters.js';
import { type Api, addRoute, queryNumber, querySwitch, runSteps } from './route.js';

// Recoveries share the thread, so one answer is kept short. The command line reads any amount.
const limit = queryNumber.pipe(z.number().min(1).max(PAGE_EVENTS)).prefault('100');

const RECENT = { minute: { stepMs: 60_000, length: 60 }, hour: { stepMs: 3_600_000, length: 24 } };

export function addHistoryRoutes(api: Api, service: Service): void {
  const devicesOf = (query: Query): Device[] => chooseDevices(service.database, query, service.backend.device);
  addRoute(api, 'get', 'status', {
    summary: "Health, totals and spares; for the daemon's own device also its jobs and schedules",
    input: parameters(
      { device: ONE_PLACE.device },
      {
        at: parsed((text) => parseMoment(text, Date.now(), 'end'))
          .optional()
          .describe('as they were at this time'),
      },
    ),
    answer: z.union([answers.report, answers.pastStatus]),
    act: (query) => {
      const [device] = devicesOf(query);
      if (query.at !== undefined) return readStatusAt(service.database, device, query.at);
      return device.id === service.backend.device.id ? service.status() : readStoredReport(service.database, device);
    },
  });
  addRoute(api, 'get', 'devices', {
    summary: "The history's devices, the one last used first",
    answer: answers.list(answers.device),
    act: () => describeDevices(service.database, service.status()),
  });
  addRoute(api, 'get', 'events', {
    summary: 'Events, newest first',
    input: parameters(QUERIES.history, {
      limit,
      before: queryNumber.optional().describe('the id of the last event of the page before'),
    }),
    answer: answers.list(answers.event),
    act: (query, signal) => runSteps(searchEvents(service.database, devicesOf(query), query, query.limit), signal),
  });
  addRoute(api, 'get', 'rows', {
    summary: 'Rows by their errors, highest first',
    input: parameters(QUERIES.rows, { limit }),
    answer: answers.list(answers.row),
    act: (query) => rankRows(service.database, devicesOf(query), query, query.limit).rows,
  });
  addRoute(api, 'get', 'days', {
    summary: 'Errors by UTC day, week, month, sub-bank or device, pruned ones included',
    input: parameters(QUERIES.summary, {}),
    answer: answers.list(answers.total),
    act: async (query, signal) => {
      const devices = devicesOf(query);
      const { totals } = await runSteps(summarize(service.database, devices, query, query.by ?? 'day'), signal);
      return query.by === 'device' ? rankDevices(service.database, devices, totals, service.status()) : totals;
    },
  });
  addRoute(api, 'get', 'timeline', {
    summary: 'What has changed, oldest first. The limit keeps the newest',
    input: parameters(QUERIES.timeline, { limit }),
    answer: answers.list(answers.change),
    act: (query) =>
      listChanges(service.database, devicesOf(query), query, query.limit).map((change) => {
        return { ...change, text: describeChange(change) };
      }),
  });
  addRoute(api, 'get', 'recent', {
    summary: 'Stored events in each of the last 60 minutes or 24 hours, and how many errors of those days are pruned',
    input: parameters(ONE_PLACE, { step: z.enum(['minute', 'hour']) }),
    answer: answers.recent,
    act: (query, signal) => {
      const spans = { now: Date.now(), ...RECENT[query.step] };
      return runSteps(countRecent(service.database, devicesOf(query)[0], query, spans), signal);
    },
  });
  addRoute(api, 'post', 'reload', {
    summary: "Take in another program's write to the history now, and not within the second",
    answer: answers.status,
    act: () => {
      service.catchUp();
      return service.status();
    },
  });
}

/** A command's filters as the parameters of its route, and `more` of the route's own. */
function parameters<More extends z.ZodRawShape>(
  filters: Filters,
  more: More,
): z.ZodObject & z.ZodType<Query & z.output<z.ZodObject<More>>> {
  const shape = Object.entries(filters).map(([name, filter]) => [
    name,
    schemaOf(filter).optional().describe(filter.help),
  ]);
  const inOrder = z.refine<Query>(isInOrder, { path: ['since'], message: 'it is after until: swap them' });
  return z.strictObject({ ...Object.fromEntries(shape), ...more }).check(inOrder) as never;
}

function schemaOf({ takes, choices, parse }: Filter): z.ZodType {
  if (parse) return parsed((text) => parse(text, Date.now()));
  if (choices) return z.enum(choices);
  if (takes === undefined) return querySwitch;
  return takes === 'n' ? queryNumber : z.string();
}
