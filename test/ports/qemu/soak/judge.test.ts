// The judge is given facts and claims that were written out by hand, so that each rule is seen to pass and to fail.
import { describe, expect, test } from 'vitest';
import { Judge } from '../../../../src/ports/qemu/soak/judge.js';

const place = (row = 100) => ({ bank: 1, subbank: 2, row });
const latched = (row = 100, spare = null) => ({ kind: 'error', place: place(row), spare });
const read = (row = 100, copy = false) => ({ kind: 'announcement', place: place(row), copy });
const error = (row = 100, spare = null) => [latched(row, spare), read(row)];
const job = (...slots) => ({
  kind: 'job',
  remaps: [{ bank: 1, subbank: 2, slots: [slots[0] ?? null, slots[1] ?? null] }],
});
const reset = (kind) => ({ kind: 'reset', reset: kind });
const claims = (events, { resets = 0, bad = false } = {}) => ({
  claims: {
    status: { resets, subbanks: [{ bank: 1, subbank: 2, spares: [{ bad }, { bad: false }] }] },
    events: events.map((event, id) => ({ id, ...place(), onSpare: false, reset: null, ...event })),
  },
});
const times = (count, item) => Array(count).fill(item);

function judged(...steps) {
  const judge = new Judge();
  judge.daemonListens();
  for (const step of steps.flat(3)) {
    if (typeof step === 'string') judge[step]();
    else if (step.claims) judge.judgeHistory(step.claims);
    else judge.note(step);
  }
  return judge;
}

const SETTLED = [error(), claims([{}])];

test.each([
  ['error-lost', [error(), error(), claims([{}])]],
  ['error-lost', [SETTLED, 'daemonKilled', 'daemonListens', claims([])]],
  ['error-lost', [error(), times(3, error(100, 0)), claims([{}, { onSpare: true }], { bad: true })]],
  ['error-doubled', [error(), claims([{}, {}])]],
  ['error-doubled', [SETTLED, job(100), read(100, true), 'endCheck', claims([{}, {}])]],
  ['event-without-error', [{ kind: 'phantom' }, claims([{ bank: 0, subbank: 0, row: 0 }])]],
  ['good-spare-blamed', [error(), error(), claims([{}, { onSpare: true }])]],
  ['good-spare-blamed', [error(), claims([{}], { bad: true })]],
  ['bad-spare-unnoticed', [error(), times(24, error(100, 0)), claims([{}])]],
  ['reset-not-made', [error(), reset('render'), claims([{}], { resets: 2 })]],
  ['reset-not-made', [error(), reset('render'), claims([{ reset: 'full' }], { resets: 1 })]],
  ['reset-not-made', [reset('full'), error(), claims([{ reset: 'full' }], { resets: 1 })]],
  ['remap-missing', [SETTLED, job(100), job()]],
  ['remap-missing', [SETTLED, job(100, 7)]],
  ['remap-missing', [error(1), error(2), error(3), error(3), claims([1, 2, 3, 3].map((row) => ({ row }))), job(1, 2)]],
  ['never-settles', times(8, [claims([]), 'endCheck'])],
])('%s is found: %#', (rule, steps) => {
  expect(judged(...steps).violation?.rule).toBe(rule);
});

describe('no rule is broken, and it is counted apart, when', () => {
  test.each([
    ['a reset wipes an error before i915 reads it', [latched(), reset('render'), claims([])], { unannounced: 1 }],
    ['no daemon listens', ['daemonKilled', error(), 'daemonListens', claims([])], { missed: 1 }],
    ['the daemon is killed before it stores an error', [error(), 'daemonKilled', claims([])], { missed: 1 }],
    [
      'a copy is stored while work may lack the remap',
      [error(), read(100, true), claims([{}, {}])],
      { copiesStored: 1 },
    ],
    ["a spare's lone error is taken for a copy", [error(), error(100, 0), claims([{}])], { takenForCopies: 1 }],
    ['a copy is the first word of an error', [latched(), reset('full'), read(100, true), claims([{}])], { copies: 1 }],
  ])('%s', (_, steps, counts) => {
    const { violation, tally } = judged(...steps);
    expect([violation, tally]).toMatchObject([null, { lost: 0, doubled: 0, ...counts }]);
    const { errors, unannounced, missed, takenForCopies, copiesStored, events } = tally;
    expect(errors - unannounced - missed - takenForCopies + copiesStored).toBe(events);
  });
});

test('rows that tie may hold the spares either way', () => {
  const history = [error(1), error(2), error(3), claims([1, 2, 3].map((row) => ({ row })))];
  const judge = judged(...history, job(1, 2), job(3, 1));
  expect([judge.endCheck(), judge.violation, judge.tally.jobsChecked]).toEqual([true, null, 2]);
});

test('a check that a reset disturbs judges no later job, and must be made again', () => {
  const judge = judged(SETTLED, job(100), reset('render'), job());
  expect([judge.endCheck(), judge.violation]).toEqual([false, null]);
});
