import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { loadScenario } from '../../../src/machine/scenario/load.js';
import { runScenario } from '../../../src/machine/scenario/runner.js';
import { ROOT, temporaryFile } from '../../support/command.js';

const SHIPPED = join(ROOT, 'fixtures/scenarios');
const STUCK = 'inject: { bank: 1, subbank: 2, row: 100, kind: stuck-1 }';
const LATE = 'quirks: { interruptDelay: 1s }';

/** The first step is on line 2. */
async function playSteps(...steps) {
  return runScenario(
    await loadScenario(temporaryFile('a.yaml', `steps:\n${steps.map((step) => `- ${step}\n`).join('')}`)),
  );
}

function trace({ steps }) {
  return steps.flatMap((step) => step.trace ?? []).map(({ step }) => step);
}

test.each(readdirSync(SHIPPED))('%s passes', async (name) => {
  const { checks, failures } = runScenario(await loadScenario(join(SHIPPED, name)));
  expect(failures).toEqual([]);
  expect(checks).toBeGreaterThan(2);
});

describe('each kind of expectation can fail', () => {
  const row = 'bank 1 sub-bank 2 row';
  test.each([
    ['detected: false', 'detected', false, true],
    ['errors: 0', 'errors', 0, 1],
    ['resets: 2', 'resets', 2, 1],
    ['health: ok', 'health', 'ok', 'repaired'],
    ['registers: { l3b1reg2: 0 }', 'L3B1REG2', '0x00000000', '0x00000C81'],
    ['registers: { 0xB008: "0x2080" }', 'L3CDERRST1', '0x00002080', '0x00000080'],
    ['rows: [{ bank: 1, subbank: 2, row: 100, count: 0 }]', `${row} 100 count`, 0, 1],
    ['rows: [{ bank: 1, subbank: 2, row: 101, count: 1 }]', `${row} 101 count`, 1, 0],
    ['rows: [{ bank: 1, subbank: 2, row: 100, count: 1, remapped: false }]', `${row} 100 remapped`, false, true],
    ['lastEvent: { foundBy: poll }', 'last event foundBy', 'poll', 'interrupt'],
    ['lastEvent: { onSpare: true }', 'last event onSpare', true, false],
    ['lastEvent: { action: kept }', 'last event action', 'kept', 'remapped'],
    ['lastEvent: { reset: full }', 'last event reset', 'full', 'render'],
    ['lastEvent: { raw: 0 }', 'last event raw', '0x00000000', '0x00192A80'],
    ['jobs: { correct: 1 }', 'jobs correct', 1, 0],
    ['jobs: { corrupt: 1 }', 'jobs corrupt', 1, 0],
    ['jobs: { failed: 1 }', 'jobs failed', 1, 0],
    ['jobs: { unfinished: 1 }', 'jobs unfinished', 1, 0],
    ['value: 0', 'value', '0x00000000', 'none'],
    ['counters: { hits: 1 }', 'counters hits', 1, 0],
    ['violations: [duplicate-remap]', 'violations', 'duplicate-remap', 'none'],
  ])('%s', async (expectation, what, expected, actual) => {
    const { failures } = await playSteps(STUCK, `expect:\n    ${expectation}`);
    expect(failures).toEqual([{ line: 4, what, expected, actual, passed: false }]);
  });

  test('advice, which is named once', async () => {
    const unwise = 'write: { register: GARBCNTLREG, value: 0 }';
    const { failures } = await playSteps(unwise, 'expect: { advice: [] }', 'expect: { advice: [] }');
    expect(failures).toMatchObject([{ line: 3, expected: 'none', actual: 'invalid-arbiter-order' }]);
  });

  test('a last event, when there is none', async () => {
    const { failures } = await playSteps('expect: { lastEvent: { onSpare: false } }');
    expect(failures).toMatchObject([{ line: 2, actual: 'none' }]);
  });
});

test('a violation that no step expects fails at the step that caused it', async () => {
  const write = 'write: { register: L3B0REG0, value: 0 }';
  const { failures } = await playSteps('rc6', write, 'expect: { errors: 0 }');
  expect(failures).toMatchObject([{ line: 3, expected: 'none', actual: expect.stringContaining('dop-gated-access') }]);
  const expected = await playSteps(write, 'expect: { violations: [dop-gated-access] }', 'expect: { violations: [] }');
  expect(expected.failures).toEqual([]);
});

test.each([
  [
    'detected is about the last action',
    [STUCK, 'say: Again.', 'expect: { detected: true }', STUCK, 'expect: { detected: false }'],
  ],
  [
    'time passes by the span given',
    [
      'write: { register: MISCCPCTL, value: 0 }',
      'advance: 49ms',
      'expect: { violations: [] }',
      'advance: 2ms',
      'expect: { violations: [dop-left-ungated] }',
    ],
  ],
  [
    'job-end stops at each job, before the driver accepts it',
    [
      'submit: { jobs: 2, lines: 256 }',
      'advance: job-end',
      'expect: { jobs: { correct: 0 } }',
      'advance: job-end',
      'expect: { jobs: { correct: 1, unfinished: 1 } }',
    ],
  ],
  [
    'a restarted driver finishes the jobs of the last',
    ['submit: { jobs: 5, lines: 16 }', 'restart', 'advance: idle', 'expect: { jobs: { correct: 5 } }'],
  ],
  [
    'jobs fail on a GPU that no reset brings back',
    [
      'quirks: { failingRenderResets: 100, failingFullResets: 100 }',
      'reset',
      'run',
      'expect: { jobs: { correct: 0, failed: 1 } }',
    ],
  ],
])('%s', async (_, steps) => {
  expect((await playSteps(...steps)).failures).toEqual([]);
});

describe('a killed driver', () => {
  const ONCE = 'expect: { errors: 1, registers: { L3B1REG2: 0xC81, MISCCPCTL: 1 } }';
  const kill = (accesses) => `kill: { afterAccesses: ${accesses} }`;

  test.each([
    [0, 'start-up'],
    [6, 'start-up'],
    [7, 'interrupt'],
    [40, 'interrupt'],
    [9999, 'interrupt'],
  ])('after %i accesses leaves one event, found by %s', async (accesses, foundBy) => {
    const result = await playSteps(
      kill(accesses),
      STUCK,
      ONCE,
      `expect: { detected: true, lastEvent: { foundBy: ${foundBy} } }`,
    );
    expect(result.failures).toEqual([]);
    expect(trace(result)).toContain('killed');
  });

  test.each(['reset', 'reset: power', 'restart', 'patrol', 'run: { lines: 8 }', 'advance: 2s'])(
    'dies once, and the step goes on: %s',
    async (step) => {
      const flip = 'inject: { bank: 1, subbank: 2, row: 100, bit: 1, latent: true }';
      const result = await playSteps(kill(20), LATE, 'submit', 'advance: 1050us', flip, 'advance: 200us', step, ONCE);
      expect(result.failures).toEqual([]);
      expect(trace(result).filter((what) => what === 'killed')).toHaveLength(1);
    },
  );
});

test.each([
  ['kill', 3, [STUCK, 'kill: { afterAccesses: 5 }', 'reset']],
  ['kill', 2, ['kill: { afterAccesses: 5 }', 'kill: { afterAccesses: 6 }', STUCK]],
  ['advance', 3, ['run: { lines: 8 }', 'advance: job-end']],
])('%s on line %i waits in vain, and fails the scenario', async (what, line, steps) => {
  expect((await playSteps(...steps)).failures).toMatchObject([{ what, line, actual: 'none' }]);
});

test('any run of steps comes to an end, and without a stray write our driver breaks no rule', async () => {
  const place = fc.record({ bank: fc.nat(1), subbank: fc.nat(1), row: fc.nat(3) });
  const kind = fc.constantFrom('transient', 'stuck-0', 'stuck-1', 'intermittent');
  const work = fc.record({
    workload: fc.constantFrom('compute', 'mixed'),
    jobs: fc.constantFrom(1, 4),
    lines: fc.constant(16),
  });
  const step = fc.oneof(
    {
      weight: 5,
      arbitrary: fc.tuple(place, kind, fc.boolean()).map(([at, kind, latent]) => ({ inject: { ...at, kind, latent } })),
    },
    work.map((run) => ({ run })),
    work.map((submit) => ({ submit })),
    fc.constantFrom('rc6', 'restart', { reset: 'render' }, { reset: 'full' }, { reset: 'power' }),
    fc.constantFrom('3us', '1y', 'job-end', 'idle').map((advance) => ({ advance })),
    fc.nat(100).map((afterAccesses) => ({ kill: { afterAccesses } })),
    fc.constantFrom({ interruptDelay: '1ms' }, { failingRenderResets: 1 }).map((quirks) => ({ quirks })),
  );
  const property = fc.asyncProperty(fc.array(step, { minLength: 1, maxLength: 16, size: 'max' }), async (steps) => {
    const { failures } = await playSteps(
      ...steps.map((each) => JSON.stringify(each)),
      'advance: idle',
      'expect: { jobs: { unfinished: 0 } }',
    );
    expect(failures.filter(({ what }) => what !== 'kill' && what !== 'advance')).toEqual([]);
  });
  await fc.assert(property, { seed: 1, numRuns: 40 });
});
