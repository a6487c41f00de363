// Filters, spans of days and several devices, against a plain list of errors.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { useDevice } from '../../src/history/devices.js';
import { periodOf, periodsBetween } from '../../src/history/queries/days.js';
import { planScope } from '../../src/history/queries/event-scope.js';
import { listEvents, searchEvents } from '../../src/history/queries/events.js';
import { rankRows } from '../../src/history/queries/rows.js';
import { countRecent, finish, summarize } from '../../src/history/queries/summary.js';
import { IN_MEMORY, openHistory } from '../../src/history/store/database.js';
import { dayTallier } from '../../src/history/store/day-counts.js';
import { DeviceTables } from '../../src/history/store/tables.js';
import { acknowledge } from '../../src/history/upkeep/acknowledge.js';
import { dropErrors } from '../../src/history/upkeep/forget.js';
import { pruneEvents } from '../../src/history/upkeep/prune.js';
import { checkRollups, mergeDayRows, rebuildRollups } from '../../src/history/upkeep/rollups.js';

const DAY = 86_400_000;
const PLACE = ['slice', 'bank', 'subbank', 'row'];
const DEVICES = [
  { name: 'haswell', backend: 'i915', slices: 2, banks: 4 },
  { name: 'small', backend: 'sim', slices: 1, banks: 2 },
] as const;

/** Each day with its week, as `date -u -d DAY +%G-W%V` prints it. */
const WEEKS = {
  '2020-12-27': '2020-W52',
  '2020-12-28': '2020-W53',
  '2021-01-03': '2020-W53',
  '2021-01-04': '2021-W01',
  '2024-12-30': '2025-W01',
  '2026-03-01': '2026-W09',
};

const moment = fc
  .tuple(fc.constantFrom(...Object.keys(WEEKS)), fc.constantFrom(0, 1, DAY - 1))
  .map(([day, later]) => Date.parse(day) + later);
const parts = {
  slice: fc.constantFrom(0, 0, 0, 1),
  bank: fc.constantFrom(0, 0, 0, 3),
  subbank: fc.constantFrom(0, 0, 7),
  row: fc.constantFrom(0, 1, 256, 2047),
};
const action = fc.constantFrom('remapped', 'kept', 'no-spare');
const some = (fields) =>
  fc.tuple(fc.record(fields), fc.subarray(Object.keys(fields), { maxLength: 3 })).map(([all, keys]) => {
    return Object.fromEntries(keys.map((key) => [key, all[key]]));
  });
const yes = fc.constant(true);
const filter = some({ ...parts, since: moment, until: moment, action, onSpare: yes, unacknowledged: yes });
const error = fc.record({ ...parts, time: fc.option(moment), action, onSpare: fc.boolean() });
const kinds = [
  [12, { error, times: fc.constantFrom(1, 1, 1, 1, 1, 1, 1, 2, 3, 210) }],
  [1, { error, eventless: fc.integer({ min: 1, max: 70_000 }) }],
  [1, { pruneBefore: moment }],
  [2, { ack: some(parts) }],
  [1, { drop: fc.record(parts) }],
  [2, { upkeep: fc.constantFrom('tally', 'merge', 'rebuild') }],
];
const step = fc.oneof(
  ...kinds.map(([weight, fields]) => ({ weight, arbitrary: fc.record({ ...fields, on: fc.constantFrom(0, 0, 1) }) })),
);

const within = (place) => (each) => PLACE.every((key) => place[key] === undefined || place[key] === each[key]);
const dayOf = (time) => (time === null ? 'undated' : new Date(time).toISOString().slice(0, 10));
const between = (value, low, high) =>
  (low ?? high) === undefined || (value !== null && value >= (low ?? value) && value <= (high ?? value));
const onDays = ({ since, until }, { time }) =>
  between(time && dayOf(time), since && dayOf(since), until && dayOf(until));
const hasOutcome = (asked, each) =>
  (!asked.onSpare || each.onSpare) &&
  each.action === (asked.action ?? each.action) &&
  !(asked.unacknowledged && each.seen);
const rowKey = (each) => [each.device, ...PLACE.map((key) => each[key])].join();
const sum = (errors) => errors.reduce((all, { count }) => all + count, 0);

function sumsBy(errors, keyOf) {
  const sums = {};
  for (const each of errors) sums[keyOf(each)] = (sums[keyOf(each)] ?? 0) + each.count;
  return sums;
}

function play(steps) {
  const database = openHistory(IN_MEMORY);
  const devices = DEVICES.map((description) => useDevice(database, description));
  const allTables = devices.map((device) => new DeviceTables(database, device));
  let errors = [];
  let lastId = 0;
  for (const { on, error, times, eventless, pruneBefore, ack, drop, upkeep } of steps) {
    const place = error ?? ack ?? drop ?? {};
    const index = place.slice > 0 || place.bank > 1 ? 0 : on;
    const [device, tables] = [devices[index], allTables[index]];
    const here = (each) => each.device === device.name && within(place)(each);
    const report = error && {
      ...error,
      raw: null,
      foundBy: 'import',
      failedSpare: error.onSpare ? 0 : null,
      reset: null,
    };
    for (let made = 0; made < (times ?? 0); made++) {
      tables.append(report, { action: error.action, spare: null, displaced: null });
      errors.push({ ...error, device: device.name, id: ++lastId, count: 1 });
    }
    if (eventless) {
      tables.appendPruned(report, eventless, lastId);
      errors.push({ ...error, device: device.name, action: 'unknown', pruned: true, count: eventless });
    } else if (pruneBefore) {
      Array.from(pruneEvents(database, { olderThan: pruneBefore }));
      for (const each of errors) each.pruned ||= each.time !== null && each.time < pruneBefore;
    } else if (ack) {
      acknowledge(database, device, ack, 'tester');
      for (const each of errors.filter(here)) each.seen = true;
    } else if (drop) {
      dropErrors(database, device, drop, 'tester');
      errors = errors.filter((each) => !here(each));
    } else if (upkeep) {
      dayTallier(database)();
      if (upkeep === 'merge') Array.from(mergeDayRows(database, 0));
      if (upkeep === 'rebuild') rebuildRollups(database);
    }
  }
  return { database, devices, errors };
}

function expectEvents(database, devices, errors, asked) {
  const expected = errors
    .filter((each) => !each.pruned && hasOutcome(asked, each) && between(each.time, asked.since, asked.until))
    .sort((a, b) => (b.time ?? 0) - (a.time ?? 0) || b.id - a.id)
    .map(({ id, device }) => `${id} ${device}`);
  const names = (events) => events.map(({ id, device }) => `${id} ${device}`);
  expect(names(listEvents(database, devices, asked))).toEqual(expected);
  const size = 1 + (expected.length >> 2);
  const paged = [];
  for (let page = [undefined]; page.length > 0; paged.push(...page)) {
    page = finish(searchEvents(database, devices, { ...asked, before: paged.at(-1)?.id }, size));
  }
  expect(names(paged)).toEqual(expected);
}

function expectSummaries(database, devices, errors, asked) {
  const acknowledgedRows = new Set(errors.filter(({ seen }) => seen).map(rowKey));
  const judged = (each) => !(asked.unacknowledged && each.pruned && acknowledgedRows.has(rowKey(each)));
  const matching = errors.filter((each) => onDays(asked, each) && hasOutcome(asked, each));
  const keys = {
    day: ({ time }) => dayOf(time),
    week: ({ time }) => WEEKS[dayOf(time)] ?? 'undated',
    month: ({ time }) => dayOf(time).slice(0, 7),
    subbank: ({ slice, bank, subbank }) => [slice, bank, subbank].join(),
    device: ({ device }) => device,
  };
  for (const [by, keyOf] of Object.entries(keys)) {
    const { totals, unknown } = finish(summarize(database, devices, asked, by));
    const found = totals
      .map(({ errors, ...key }) => [Object.values(key).join(), errors])
      .filter(([, errors]) => errors);
    const expected = Object.entries(sumsBy(matching.filter(judged), keyOf)).sort();
    expect(by === 'device' ? found.sort() : found).toEqual(expected);
    expect(unknown).toBeGreaterThanOrEqual(sum(matching.filter((each) => !judged(each))));
    if (!errors.some(({ pruned }) => pruned)) expect(unknown).toBe(0);
    if (asked.action && !asked.unacknowledged) {
      expect(unknown).toBe(sum(errors.filter((each) => each.action === 'unknown' && onDays(asked, each))));
    }
  }
}

function expectRows(database, devices, errors, { action, onSpare, unacknowledged, ...asked }) {
  const counts = sumsBy(
    errors.filter((each) => onDays(asked, each)),
    rowKey,
  );
  const rank = (limit?) => rankRows(database, devices, asked, limit).rows;
  const rows = rank();
  expect(rows.map(({ count }) => count)).toEqual(Object.values(counts).sort((a, b) => b - a));
  expect(rank(2)).toEqual(rows.slice(0, 2));
  const inRows = sumsBy(
    errors.filter((each) => onDays(asked, each) && !each.onSpare),
    rowKey,
  );
  const worst = Object.keys(counts).map((key) => inRows[key] ?? 0);
  const forPeople = rankRows(database, devices, asked, 3, 'own').rows;
  expect(forPeople.map((row) => inRows[rowKey(row)] ?? 0)).toEqual(worst.sort((a, b) => b - a).slice(0, 3));
  for (const row of rows) {
    const own = errors.filter((each) => rowKey(each) === rowKey(row));
    const times = own.flatMap(({ time }) => time ?? []);
    expect(row).toMatchObject({
      count: counts[rowKey(row)],
      lifetime: sum(own),
      spareErrors: sum(own.filter((each) => each.onSpare && onDays(asked, each))),
      verdict: sum(own.filter(({ onSpare }) => !onSpare)) > 1 ? 'defect' : 'unproven',
      firstError: times.length > 0 ? new Date(Math.min(...times)).toISOString() : null,
      lastError: times.length > 0 ? new Date(Math.max(...times)).toISOString() : null,
    });
  }
}

test('events, summaries and rows agree with a plain list, under every filter and on any devices', () => {
  const questions = fc.array(fc.tuple(filter, fc.boolean()), { minLength: 5, maxLength: 5 });
  const property = fc.property(fc.array(step, { maxLength: 60, size: 'max' }), questions, (steps, asks) => {
    const { database, devices, errors } = play(steps);
    for (const [asked, all] of [[{ unacknowledged: true }, true], ...asks]) {
      const chosen = all ? devices : devices.slice(0, 1);
      const placed = errors.filter(within(asked)).filter(({ device }) => chosen.some(({ name }) => name === device));
      expectEvents(database, chosen, placed, asked);
      expectSummaries(database, chosen, placed, asked);
      expectRows(database, chosen, placed, asked);
    }
    expect(devices.flatMap((device) => checkRollups(database, device))).toEqual([]);
    database.close();
  });
  fc.assert(property, { seed: 22, numRuns: Number(process.env.FUZZ_RUNS ?? 40) });
});

const NOON = Date.parse('2021-01-04T12:00Z');
const oneError = (more) => ({
  on: 0,
  times: 1,
  error: { slice: 0, bank: 1, subbank: 2, row: 3, time: NOON, action: 'kept', onSpare: true, ...more },
});

test('damage to the rows by day is found, and rebuilding loses only what the damaged day knew of pruned errors', () => {
  const steps = [
    oneError({}),
    oneError({ time: NOON - DAY }),
    oneError({ time: NOON + DAY }),
    { on: 0, pruneBefore: NOON + 1 },
  ];
  for (const [damage, kept, unknown] of [
    ["UPDATE day_rows SET each_had = 2 WHERE day = '2021-01-04'", ['2021-01-03', '2021-01-05'], 1],
    ["DELETE FROM day_rows WHERE day = '2021-01-05'", ['2021-01-03', '2021-01-04', '2021-01-05'], 0],
    ["UPDATE day_rows SET rows = x'5004' WHERE day = '2021-01-04'", ['2021-01-05'], 2],
  ]) {
    const { database, devices } = play(steps);
    database.exec(damage);
    expect(checkRollups(database, devices[0])).not.toEqual([]);
    rebuildRollups(database);
    expect(checkRollups(database, devices[0])).toEqual([]);
    expect(finish(summarize(database, devices, { action: 'kept' }, 'day'))).toEqual({
      totals: kept.map((day) => ({ day, errors: 1 })),
      unknown,
    });
  }
});

test('merging a day keeps each row once for each outcome', () => {
  const batches = Array.from({ length: 20 }, () => [
    oneError({}),
    oneError({ row: 4 }),
    { on: 0, upkeep: 'tally' },
  ]).flat();
  const bytes = (steps) => play(steps).database.prepare('SELECT sum(length(rows)) FROM day_rows').pluck().get();
  expect([bytes(batches), bytes([...batches, { on: 0, upkeep: 'merge' }])]).toEqual([80, 4]);
});

test('recent errors are counted by the minute, and those that were pruned are told apart', () => {
  const times = [-3_600_000, -3_540_001, -3_540_000, -1, 0, 30_000];
  const { database, devices } = play([
    ...times.map((later) => oneError({ time: NOON + later })),
    { on: 0, pruneBefore: NOON - 3_590_000 },
  ]);
  const { spans, pruned } = finish(
    countRecent(database, devices[0], {}, { now: NOON + 5, stepMs: 60_000, length: 60 }),
  );
  expect([spans.length, pruned]).toEqual([60, 1]);
  expect(spans.filter(({ errors }) => errors > 0)).toEqual([
    { start: '2021-01-04T11:01:00.000Z', errors: 1 },
    { start: '2021-01-04T11:59:00.000Z', errors: 1 },
    { start: '2021-01-04T12:00:00.000Z', errors: 2 },
  ]);
});

test('weeks are those of ISO 8601, and none is skipped at the turn of a year', () => {
  for (const [day, week] of Object.entries(WEEKS)) expect(periodOf(day, 'week')).toBe(week);
  expect(periodsBetween('2020-W52', '2021-W02', 'week')).toEqual(['2020-W52', '2020-W53', '2021-W01', '2021-W02']);
  expect(periodsBetween('2025-W01', '2025-W01', 'week')).toEqual(['2025-W01']);
  expect(periodsBetween('2020-11', '2021-02', 'month')).toEqual(['2020-11', '2020-12', '2021-01', '2021-02']);
});

test.each([{}, { onSpare: true }, { action: 'remapped' }, { action: 'no-spare', bank: 1 }, { unacknowledged: true }])(
  'an index leads straight to the newest events of %o',
  (asked) => {
    const { database, devices } = play([{ ...oneError({}), times: 300 }]);
    const [source] = planScope(database, devices, asked).sources;
    const plan = database.prepare(`EXPLAIN QUERY PLAN SELECT id FROM ${source} AND time < 5 ORDER BY time DESC`).all();
    expect(plan[0].detail).toMatch(/COVERING INDEX events_by_outcome \(.* on_spare=\? AND action=\? AND time<\?\)/);
  },
);
