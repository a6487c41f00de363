// Every query, against a plain list of errors, through any mix of recording, pruning, acknowledging and forgetting.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { eventPages, eventsAfter, listEvents } from '../../src/history/queries/events.js';
import { listRows } from '../../src/history/queries/rows.js';
import { readStatus } from '../../src/history/queries/status.js';
import { errorsByDay, finish, summarize } from '../../src/history/queries/summary.js';
import { ConnectionDisk } from '../../src/history/store/disk.js';
import { acknowledge } from '../../src/history/upkeep/acknowledge.js';
import { checkHistory } from '../../src/history/upkeep/check.js';
import { pruneEvents } from '../../src/history/upkeep/prune.js';
import { forget } from '../../src/repair/forget.js';
import { bringUpToDate } from '../../src/repair/ledger.js';
import { DAY, NEW_YEAR, recorded } from '../support/recorded.js';

const HASWELL = { name: 'card0', backend: 'i915', slices: 2, banks: 4 } as const;
const PLACE = ['slice', 'bank', 'subbank', 'row'];
const KEPT = { action: 'kept', spare: 0, displaced: null } as const;

const parts = {
  slice: fc.constantFrom(0, 0, 0, 1),
  bank: fc.constantFrom(0, 0, 3),
  subbank: fc.constantFrom(0, 0, 7),
  row: fc.constantFrom(0, 1, 2, 2047),
};
const location = fc.record(parts);
const part = fc.record(parts, { requiredKeys: [] });
const moment = fc.constantFrom(-1, 0, ...[-1, 0, 1, DAY - 1, DAY, 3 * DAY].map((offset) => NEW_YEAR + offset));
const filter = fc.record({ ...parts, since: moment, until: moment }, { requiredKeys: [] });
const limits = fc.record({ olderThan: moment, keepPerRow: fc.nat(3), keepTotal: fc.nat(20) }, { requiredKeys: [] });
const step = fc.oneof(
  { weight: 12, arbitrary: fc.record({ error: location, time: fc.option(moment) }) },
  { weight: 1, arbitrary: fc.record({ prune: limits }) },
  { weight: 1, arbitrary: fc.record({ ack: part }) },
  { weight: 1, arbitrary: fc.record({ drop: fc.option(location, { freq: 10 }) }) },
);

const within = (place) => (error) => PLACE.every((key) => place[key] === undefined || place[key] === error[key]);
const newestFirst = (a, b) => (b.time ?? -1e15) - (a.time ?? -1e15) || b.id - a.id;
const day = (time) => (time === null ? 'undated' : new Date(time).toISOString().split('T')[0]);
const between = (value, low, high) =>
  (low === undefined && high === undefined) ||
  (value !== null && (low === undefined || value >= low) && (high === undefined || value <= high));
const dayNumber = (time) => (typeof time === 'number' ? Math.floor(time / DAY) : time);
const keyOf = (names) => (item) => names.map((name) => item[name]).join();

function tally(errors, key) {
  const counts = {};
  for (const error of errors) counts[key(error)] = (counts[key(error)] ?? 0) + 1;
  return counts;
}

function report(place, time) {
  return { ...place, time, raw: null, foundBy: 'import', failedSpare: null, reset: null } as const;
}

function pruneModel(errors, { olderThan = -Infinity, keepPerRow = Infinity, keepTotal = Infinity }) {
  const kept = () => errors.filter(({ pruned }) => !pruned).sort(newestFirst);
  for (const error of kept()) error.pruned = error.time !== null && error.time < olderThan;
  for (const error of kept()) error.pruned = kept().filter(within(error)).indexOf(error) >= keepPerRow;
  for (const error of kept().slice(keepTotal)) error.pruned = true;
}

function play({ database, device, tables }, steps) {
  let errors = [];
  let lastId = 0;
  for (const { error, time, prune, ack, drop } of steps) {
    if (error) {
      database.commit(() => tables.append(report(error, time), KEPT));
      errors.push({ ...error, time, id: ++lastId, seen: false });
    } else if (prune) {
      const before = errors.filter(({ pruned }) => pruned).length;
      const removed = [...pruneEvents(database, prune)].reduce((all, some) => all + some, 0);
      pruneModel(errors, prune);
      expect(removed).toBe(errors.filter(({ pruned }) => pruned).length - before);
    } else if (ack) {
      const unseen = errors.filter(within(ack)).filter(({ seen }) => !seen);
      expect(acknowledge(database, device, ack, 'tester')).toBe(unseen.length);
      for (const each of unseen) each.seen = true;
    } else {
      const dropped = errors.filter(within(drop ?? {}));
      expect(forget(database, device, drop, 'tester').errors).toBe(dropped.length);
      errors = errors.filter((each) => !dropped.includes(each));
    }
  }
  return errors;
}

function expectEvents({ database, device }, errors, asked) {
  const kept = errors.filter(within(asked)).filter((e) => !e.pruned && between(e.time, asked.since, asked.until));
  const expected = kept.toSorted(newestFirst).map(({ id, seen }) => [id, seen]);
  const list = (limit?) => listEvents(database, device, asked, limit).map(({ id, acknowledged }) => [id, acknowledged]);
  expect(list()).toEqual(expected);
  expect(list(3)).toEqual(expected.slice(0, 3));
  expect(eventsAfter(database, device, asked, 0).events.map(({ id }) => id)).toEqual(kept.map(({ id }) => id));
}

function expectTotals({ database, device }, errors, asked) {
  const placed = errors.filter(within(asked));
  const dated = placed.filter(({ time }) => between(dayNumber(time), dayNumber(asked.since), dayNumber(asked.until)));
  const byKey = (totals, key, value) => Object.fromEntries(totals.map((total) => [key(total), total[value]]));
  const days = Object.entries(tally(dated, ({ time }) => day(time))).sort();
  expect(errorsByDay(database, device, asked).map(Object.values)).toEqual(days);
  const subbank = keyOf(PLACE.slice(0, 3));
  expect(byKey(finish(summarize(database, device, asked, 'subbank')).totals, subbank, 'errors')).toEqual(
    tally(dated, subbank),
  );
  const counts = listRows(database, device, asked).map(({ count }) => count);
  expect(counts).toEqual(counts.toSorted((a, b) => b - a));
  expect(byKey(listRows(database, device, asked), keyOf(PLACE), 'count')).toEqual(tally(placed, keyOf(PLACE)));
}

function expectStatus({ database, device }, errors) {
  const unserved = listRows(database, device).filter((row) => {
    const own = errors.filter(within(row));
    return !row.remapped && own.length > 1 && own.some(({ seen }) => !seen);
  });
  const spent = Object.values(tally(listRows(database, device), keyOf(PLACE.slice(0, 3)))) as number[];
  expect(readStatus(database, device)).toMatchObject({
    health: unserved.length > 0 ? 'failing' : ['ok', 'repaired'][Math.sign(errors.length)],
    errors: errors.length,
    unacknowledged: errors.filter(({ seen }) => !seen).length,
    sparesLeft: 128 - spent.reduce((all, rows) => all + Math.min(rows, 2), 0),
  });
}

test('events, rows, summaries and status all agree with a plain list of errors', () => {
  const scripts = fc.array(step, { maxLength: 80, size: 'max' });
  const property = fc.property(scripts, fc.array(filter, { minLength: 4, maxLength: 4 }), (steps, filters) => {
    const history = recorded(HASWELL);
    const errors = play(history, steps);
    // A ledger chooses the remaps when it opens, as a starting daemon's does.
    bringUpToDate(new ConnectionDisk(history.database), HASWELL);
    for (const asked of [{}, ...filters]) {
      expectEvents(history, errors, asked);
      expectTotals(history, errors, asked);
    }
    expectStatus(history, errors);
    expect(checkHistory(history.database, [history.device])).toEqual([]);
    history.database.close();
  });
  fc.assert(property, { seed: 5, numRuns: 60 });
});

test('pages neither skip nor repeat an event where equal times, or none, span their edges', () => {
  const { database, device, tables } = recorded(HASWELL);
  const errors = Array.from({ length: 3500 }, (_, index) => ({
    ...{ slice: index % 2, bank: index % 4, subbank: index % 7, row: 9, id: index + 1 },
    time: [null, NEW_YEAR, NEW_YEAR - (index % 5)][index % 3],
  }));
  database.commit(() => errors.map((error) => tables.append(report(error, error.time), KEPT)));
  for (const asked of [{}, { row: 9 }]) {
    const pages = [...eventPages(database, device, asked)];
    expect(Math.max(...pages.map(({ length }) => length))).toBeLessThanOrEqual(1000);
    expect(pages.flat().map(({ id }) => id)).toEqual(errors.toSorted(newestFirst).map(({ id }) => id));
  }
});
