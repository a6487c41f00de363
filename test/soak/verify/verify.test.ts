import { describe, expect, test } from 'vitest';
import { Driver } from '../../../src/driver/mmio/driver.js';
import { DRIVERS } from '../../../src/soak/drivers/drivers.js';
import { runCase } from '../../../src/soak/repro/case.js';
import { readCase } from '../../../src/soak/repro/read.js';
import { caseText } from '../../../src/soak/repro/write.js';
import { arrivalsAt, disturbancesAt, LATEST_INTERRUPT, sweepOf } from '../../../src/soak/verify/disturbances.js';
import { Recorder } from '../../../src/soak/verify/sightings.js';
import { ALL_SITUATIONS, caseFor, work } from '../../../src/soak/verify/trial.js';
import { temporaryFile } from '../../support/command.js';
import { verified } from '../rig.js';

const [MI_MODE, NOPID, GDRST, SET_CONTEXT] = [0x209c, 0x2094, 0x941c, 0x0c000000];
const REFERENCE = { driver: 'reference' };

const trialOf = (name: string, ...disturbances) => ({
  situation: ALL_SITUATIONS.findIndex((one) => one.name === name),
  script: 0,
  disturbances,
});

const learned = (trial) =>
  work.run({ driver: REFERENCE }, { ...trial, learn: 'all' }, { pace: () => true }).learned[0].sweep.accesses;

/** The steps of the swept episode. */
function stepsOf(trial, subject = caseFor(trial, REFERENCE)) {
  const episodes = [[]];
  runCase(subject, {}, (step) => (step.kind === 'episode' ? episodes.push([]) : episodes.at(-1).push(step)));
  return episodes[1 + ALL_SITUATIONS[trial.situation].scripts[0].swept];
}

const isAccess = ({ kind }) => ['read', 'write', 'batch'].includes(kind);

/** How many accesses come before each step of that kind. */
const placesOf = (steps, kind: string) =>
  steps.flatMap((step, index) => (step.kind === kind ? steps.slice(0, index).filter(isAccess).length : []));

test.each(Object.keys(DRIVERS).filter((name) => DRIVERS[name].broken))('%s is caught', async (driver) => {
  expect(await verified(driver)).toMatchObject({ passed: false, violations: [{ rule: expect.any(String) }] });
});

describe('a disturbance comes just before the access that it names:', () => {
  // This situation has a death of its own, so the accesses are those of two drivers.
  const NAME = 'takeover-on-error';
  const sample = (kind: string) =>
    disturbancesAt(learned(trialOf(NAME))).filter((one, index) => one.kind === kind && index % 5 === 0);

  test.each([
    ['stall', 'stall'],
    ['death', 'death'],
    ['power-loss', 'death'],
  ])('a %s', (kind, step) => {
    expect(sample(kind).length).toBeGreaterThan(10);
    for (const one of sample(kind)) expect(placesOf(stepsOf(trialOf(NAME, one)), step)).toContain(one.at.index);
  });

  test('each of two stalls', () => {
    const [first, , second] = sample('stall');
    expect(placesOf(stepsOf(trialOf(NAME, first, second)), 'stall')).toEqual([first.at.index, second.at.index]);
  });

  test('a late interrupt', () => {
    const arrivals = arrivalsAt(learned(trialOf('error-before-job', LATEST_INTERRUPT)));
    // The job makes the driver look at the latch, and its second access masks the interrupt.
    const raised = arrivals.map((one) => placesOf(stepsOf(trialOf('error-before-job', one)), 'irq')[0]);
    expect(raised[0]).toBe(0);
    expect(raised.at(-1)).toBeGreaterThan(arrivals.length);
  });
});

test('a fault that is left out gives the same run as the one that is tried before it', () => {
  const accesses = learned(trialOf('error-at-job-end'));
  const tried = disturbancesAt(accesses).flatMap(({ kind, at }) => (kind === 'fault' ? at.index : []));
  const runs = accesses.map((at) =>
    JSON.stringify(stepsOf(trialOf('error-at-job-end', { kind: 'fault', at })).filter(({ kind }) => kind !== 'fault')),
  );
  const changes = accesses.filter((_, place) => runs[place] !== runs[place - 1]).map(({ index }) => index);
  expect(changes.length).toBeGreaterThan(1);
  expect(tried).toEqual(expect.arrayContaining(changes));
  expect(tried.length).toBeLessThan(accesses.length);
});

test('a disturbed case is written and read back to the same run', async () => {
  const all = disturbancesAt(learned(trialOf('takeover')));
  const last = (kind: string) => all.findLast((one) => one.kind === kind);
  const trial = trialOf('takeover', LATEST_INTERRUPT, last('fault'), last('stall'), last('power-loss'));
  const read = await readCase(temporaryFile('case.yaml', caseText(caseFor(trial, REFERENCE), [])));
  expect(stepsOf(trial, read)).toEqual(stepsOf(trial));
});

describe('the accesses to disturb', () => {
  function sweepOver(steps) {
    const recorder = new Recorder(0, true, 0);
    for (const step of [{ kind: 'episode' }, ...steps]) recorder.listener(step, 0);
    return sweepOf(recorder.accesses);
  }
  const read = (value: number, offset = GDRST) => ({ kind: 'read', offset, value });
  const write = { kind: 'write', offset: GDRST, value: 2 };

  test('are the first and last reads of a poll, and the one that ends it', () => {
    const { accesses, polls } = sweepOver([write, ...new Array(5).fill(read(2)), read(0), write, read(0)]);
    expect([accesses.map(({ index }) => index), polls]).toEqual([[0, 1, 5, 6, 7, 8], 3]);
  });

  test('are thinned evenly past the limit, and the rest are counted', () => {
    const { accesses, overLimit } = sweepOver(new Array(2000).fill(write));
    expect([accesses.length, overLimit, accesses[0].index, accesses.at(-1).index]).toEqual([500, 1500, 3, 1999]);
  });
});

/** The reference driver, with its accesses passed through `changes`. */
const altered = (changes) => ({
  outside: true,
  build(parts, gpu) {
    const { mmio } = parts;
    const plain = Object.fromEntries(['read', 'write', 'submit', 'delay'].map((name) => [name, mmio[name].bind(mmio)]));
    return new Driver({ ...parts, mmio: { ...plain, ...changes(mmio, gpu) } });
  },
});

test('a driver that never restores a context is not said to have passed with an error in one', async () => {
  const inhibiting = altered((mmio) => ({
    submit: (batch) => mmio.submit(batch[0] === SET_CONTEXT ? batch.with(1, batch[1] | 1) : batch),
  }));
  const { passed, situations } = await verified(inhibiting, { situations: ['error-in-saved-context'] });
  expect(passed).toBe(true);
  expect(situations).toMatchObject([{ cases: 0, result: 'not reached' }]);
  expect(situations[0].tried).toBeGreaterThan(100);
});

test("reading the latch before a job's end is known takes a stall to show", async () => {
  class Hasty extends Driver {
    override retire() {
      if (!this.recovery.recover('poll'))
        this.backOff.succeed(this.jobs.acceptThrough(this.engine.read({ offset: NOPID })));
    }
  }
  const driver = { outside: true, build: (parts) => new Hasty(parts) };
  const { violations } = await verified(driver, { situations: ['error-in-next-job'] });
  expect(violations).toMatchObject([{ rule: 'spoiled-job-accepted', case: expect.stringMatching(/^a stall before/) }]);
});

test('a takeover that does not wait for the running job is caught', async () => {
  const impatient = altered((mmio) => {
    let first = true;
    return {
      read(offset) {
        const value = mmio.read(offset);
        if (offset !== MI_MODE || !first) return value;
        first = false;
        return value | 0x200;
      },
    };
  });
  expect((await verified(impatient, { situations: ['takeover'] })).violations).toHaveLength(1);
});

test('a mistake that needs two disturbances is found at depth 2, and not at depth 1', async () => {
  // It goes wrong if it is stalled in its first accesses after another driver's death.
  const driver = altered((mmio, gpu) => {
    const began = gpu.clock.now;
    let reads = 0;
    return {
      read(offset) {
        const value = mmio.read(offset);
        if (++reads === 1 && began > 0 && gpu.clock.now - began > 100_000) throw new Error('timed out');
        return value;
      },
    };
  });
  const situations = ['error-in-spare'];
  expect((await verified(driver, { situations })).passed).toBe(true);
  expect((await verified(driver, { situations, depth: 2 })).violations).toMatchObject([
    { detail: 'timed out', case: 'a death before access 1 and a stall before access 1' },
  ]);
});
