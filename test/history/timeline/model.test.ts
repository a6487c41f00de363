// The health and the timeline, against a model that knows only a list of errors.
import fc from 'fast-check';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { simulatedDevice } from '../../../src/history/devices.js';
import { readStatus, readTotals, statusOf } from '../../../src/history/queries/status.js';
import { readStatusAt } from '../../../src/history/queries/status-at.js';
import { listChanges } from '../../../src/history/queries/timeline.js';
import { IN_MEMORY, openHistory } from '../../../src/history/store/database.js';
import { FailingDisk } from '../../../src/history/store/disk.js';
import { Store } from '../../../src/history/store/store.js';
import { backfillTimelines } from '../../../src/history/timeline/backfill.js';
import { acknowledge } from '../../../src/history/upkeep/acknowledge.js';
import { pruneEvents } from '../../../src/history/upkeep/prune.js';
import { forget } from '../../../src/repair/forget.js';
import { Ledger } from '../../../src/repair/ledger.js';
import { NEW_YEAR } from '../../support/recorded.js';
import { ReplayModel, SUBBANKS } from './replay-model.js';

const RUNS = Number(process.env.FUZZ_RUNS ?? 25);
const STEP_MS = 5 * 3_600_000;

beforeEach(() => void vi.useFakeTimers({ toFake: ['Date'] }));
afterEach(() => void vi.useRealTimers());

const place = fc.constantFrom(0, 0, 0, 10);
const row = fc.constantFrom(0, 1, 2, 3, 2047);
const step = (kind: string, fields = {}) => fc.record({ kind: fc.constant(kind), ...fields });
const ERRORS = [
  { weight: 24, arbitrary: step('error', { place, row }) },
  { weight: 2, arbitrary: step('upsets', { count: fc.constantFrom(7, 15, 70) }) },
  { weight: 1, arbitrary: step('restart') },
  { weight: 1, arbitrary: step('outage') },
];
const UPKEEP = [
  { weight: 2, arbitrary: step('ack', { place: fc.option(place, { nil: undefined, freq: 2 }) }) },
  { weight: 1, arbitrary: step('forget', { place, row }) },
  { weight: 1, arbitrary: step('prune') },
];
const JOBS = [{ weight: 3, arbitrary: step('jobs', { count: fc.constantFrom(0, 4, 8) }) }];
const stories = (...kinds) => fc.array(fc.oneof(...kinds), { maxLength: 60, size: 'max' });

const locate = (index: number) => ({ slice: 0, bank: index >> 3, subbank: index & 7 });

function brief({ health, sparesLeft, subbanks }) {
  return {
    health,
    sparesLeft,
    subbanks: subbanks.map(({ health, errors, unservedRows, spares }) => ({ health, errors, unservedRows, spares })),
  };
}

/** Gives what the model said after each step. `look` is called then too, if all has been stored. */
function live(story, look = (_ledger: Ledger, _model: ReplayModel) => {}) {
  vi.setSystemTime(NEW_YEAR);
  const database = openHistory(IN_MEMORY);
  let away = false;
  const store = new Store(Object.assign(new FailingDisk(database), { fails: () => away }), simulatedDevice('gt1'));
  const { device } = store;
  const model = new ReplayModel();
  let ledger = new Ledger(store, Date.now);
  let upsets = 0;
  const fail = (index: number, row: number) =>
    ledger.record({
      ...locate(index),
      row,
      raw: null,
      foundBy: 'poll',
      failedSpare: model.fail(index, row),
      reset: null,
    });
  const endOutage = () => {
    away = false;
    ledger.catchUp();
  };
  /** The command runs while no driver does. */
  const stopped = (command = () => {}) => {
    endOutage();
    command();
    ledger = new Ledger(store, Date.now);
    model.jobs.inARow = 0;
  };
  const past = story.map(({ kind, place, row, count }) => {
    vi.setSystemTime(Date.now() + STEP_MS);
    if (kind === 'error') fail(place, row);
    if (kind === 'upsets') for (let left = count; left > 0; left--) fail(upsets % SUBBANKS, 10 + (upsets++ >> 4));
    if (kind === 'outage') away = true;
    if (kind === 'restart') stopped();
    if (kind === 'prune') stopped(() => void Array.from(pruneEvents(database, { keepPerRow: 2 })));
    if (kind === 'ack') {
      stopped(() => void acknowledge(database, device, place === undefined ? {} : locate(place), 'tester'));
      model.acknowledge(place);
    }
    if (kind === 'forget') {
      stopped(() => void forget(database, device, { ...locate(place), row }, 'tester'));
      model.forget(place, row);
    }
    for (const accepted of kind === 'jobs' ? (count === 0 ? [false] : Array(count).fill(true)) : []) {
      ledger.countJob(accepted);
      model.job(accepted);
    }
    if (!away) look(ledger, model);
    return { time: Date.now(), status: model.status() };
  });
  endOutage();
  return { database, device, past };
}

/** What is said of the past is either right, or said to be unknown. Gives how many things were unknown. */
function countUnknown(actual, expected, path = 'status'): number {
  const mayBeNull = !path.endsWith('.row');
  if (actual === 'unknown' || (actual === null && mayBeNull)) return 1;
  if (typeof expected !== 'object' || expected === null) {
    if (actual !== expected) expect(actual, path).toBe(expected);
    return 0;
  }
  return Object.keys(expected).reduce(
    (all, key) => all + countUnknown(actual[key], expected[key], `${path}.${key}`),
    0,
  );
}

const withoutCounts = (status) =>
  JSON.parse(JSON.stringify(status, (key, value) => (key === 'errors' ? undefined : value)));

test('the health is the same from memory, from the file and by the model, now and at every past moment', () => {
  const property = fc.property(stories(...ERRORS, ...UPKEEP, ...JOBS), (story) => {
    const { database, device, past } = live(story, ({ store, counts }, model) => {
      const stored = readStatus(store.database, store.device);
      expect(brief(stored)).toEqual(model.status());
      expect(stored.jobsLost).toBe(model.jobs.lost);
      expect(statusOf(store.device, counts.evidence(), readTotals(store.database, store.device), [])).toEqual(stored);
    });
    const whole = !story.some(({ kind }) => kind === 'prune' || kind === 'forget');
    for (const { time, status } of past) {
      const then = brief(readStatusAt(database, device, time));
      expect(withoutCounts(then)).toEqual(withoutCounts(status));
      const unknown = countUnknown(then, status);
      if (whole) expect(unknown).toBe(0);
    }
    expect(readStatusAt(database, device, NEW_YEAR)).toMatchObject({ health: 'ok', sparesLeft: 32 });
  });
  fc.assert(property, { seed: 22, numRuns: RUNS });
});

test('the listed changes, applied in order, give the spares of every moment', () => {
  const property = fc.property(stories(...ERRORS, ...UPKEEP), (story) => {
    const { database, device, past } = live(story);
    const changes = listChanges(database, [device]).filter(({ spare }) => spare !== null);
    const slots = Array.from({ length: SUBBANKS }, () => [null, null]);
    for (const { time, status } of past) {
      while (changes.length > 0 && Date.parse(changes[0].time) <= time) {
        const { kind, bank, subbank, spare, row } = changes.shift();
        expect(slots[bank * 8 + subbank][spare]).toBe(kind === 'spare-given' ? null : row);
        slots[bank * 8 + subbank][spare] = kind === 'spare-given' ? row : null;
      }
      expect(slots).toEqual(status.subbanks.map(({ spares }) => spares.map(({ row }) => row)));
    }
  });
  fc.assert(property, { seed: 23, numRuns: RUNS });
});

test('a timeline that is worked out from the events is the one that was recorded', () => {
  const property = fc.property(stories(...ERRORS), (story) => {
    const { database, device } = live(story);
    const recorded = listChanges(database, [device]);
    database.exec('DELETE FROM timeline');
    backfillTimelines(database, Date.now());
    expect(listChanges(database, [device])).toEqual(recorded);
  });
  fc.assert(property, { seed: 24, numRuns: RUNS });
});

test('after pruning, `ack` and `forget`, what it says of the past is right or unknown, and the present is known', () => {
  const property = fc.property(stories(...ERRORS, ...UPKEEP), (story) => {
    const { database, device, past } = live(story);
    database.exec('DELETE FROM timeline');
    backfillTimelines(database, Date.now());
    for (const { time, status } of past) countUnknown(brief(readStatusAt(database, device, time)), status);
    const now = brief(readStatusAt(database, device, Date.now()));
    expect(withoutCounts(now)).toEqual(withoutCounts(brief(readStatus(database, device))));
  });
  fc.assert(property, { seed: 25, numRuns: 2 * RUNS });
});
