// Schedules written by hand, and the steps that they bring about. Offsets are the manual's own.
import { expect, test } from 'vitest';
import { runSchedule } from '../../src/soak/device-run.js';
import { DRIVERS } from '../../src/soak/drivers/drivers.js';
import { calmEpisode } from '../../src/soak/fault-schedule.js';
import { faultAt, smallJob } from '../driver/mmio/rig.js';

const [GDRST, L3CDERRST1] = [0x941c, 0xb008];
const stuck = { faults: [{ fault: faultAt(2), afterNs: 0 }], jobs: [smallJob()], idleErrorBefore: 'jobs' };
const quirks = (changes) => ({ ...calmEpisode(0).quirks, ...changes });

/** Gives the findings, and the steps of the episodes. */
function run(episodes, driver = DRIVERS.reference) {
  const all = [];
  const schedule = {
    ...{ sku: 'gt2', timed: false, programBy: 'mmio', gpuSeed: 1, durationMs: 1000 },
    episodes: episodes.map((episode, index) => ({ ...calmEpisode(index), ...episode })),
  };
  const findings = runSchedule(schedule, driver, { listener: (step) => all.push(step) });
  const at = (kind) => all.findIndex((step) => step.kind === kind);
  expect(findings.violations).toEqual([]);
  return { ...findings, steps: all.slice(at('episode'), at('quiet-phase')) };
}

const isAccess = ({ kind }) => ['read', 'write', 'batch'].includes(kind);
const accessesBefore = (steps, found) => steps.slice(0, steps.findIndex(found)).filter(isAccess);

test('an empty schedule passes', () => {
  expect(run([{}]).tally.faults).toBe(0);
});

test.each([0, 1, 3])('a death comes %i accesses after its landmark', (accesses) => {
  const { steps } = run([{ ...stuck, crashPoints: [{ after: 'reset-request', accesses, powerLoss: false }] }]);
  const landmark = accessesBefore(steps, ({ kind }) => kind === 'death').at(-1 - accesses);
  expect(landmark).toEqual({ kind: 'write', offset: GDRST, value: 2 });
});

test('a stall lets the GPU run on between two accesses, and each counts from the one before', () => {
  const stalls = [0, 1].map((accesses) => ({ after: 'reset-request', accesses, ns: 50_000 }));
  const { steps, tally } = run([{ ...stuck, stalls }]);
  const from = steps.findIndex(({ kind }) => kind === 'stall');
  expect(steps[from + 1].kind).toBe('wiped');
  expect(steps.slice(from).find(isAccess)).toEqual({ kind: 'read', offset: GDRST, value: 0 });
  expect(tally.mishaps.stalls).toBe(1);
});

test('a fault comes at the access that it is aimed at, or else when the episode ends', () => {
  const faultAfter = (accesses) => [{ fault: faultAt(900), afterNs: 0, at: { after: 'start', accesses } }];
  const isFault = ({ kind }) => kind === 'fault';
  expect(accessesBefore(run([{ jobs: [smallJob()], faults: faultAfter(3) }]).steps, isFault)).toHaveLength(3);
  expect(run([{ jobs: [smallJob()], faults: faultAfter(999) }]).steps.at(-1).kind).toBe('fault');
});

test('a driver that is to die as a kernel starts does so with no access of its own', () => {
  const crashPoints = [{ after: 'kernel', accesses: 0, powerLoss: false }];
  const { steps } = run([{ jobs: [smallJob()] }, { jobs: [smallJob()], crashPoints }]);
  expect(steps[steps.findIndex(({ kind }) => kind === 'death') - 1].kind).toBe('kernel');
});

test('a late interrupt arrives at its landmark, long before its delay is over', () => {
  const late = { quirks: quirks({ parityInterruptDelayNs: 1e9 }), hostEvent: { kind: 'rc6', afterNs: 0 } };
  // The first job leaves its context fresh, so the second starts with no look at the latch.
  const episodes = (interruptAt) => [{ jobs: [smallJob()] }, { ...stuck, ...late, interruptAt }];
  const raisedBy = (interruptAt) => {
    const { steps } = run(episodes(interruptAt));
    return steps.find(({ kind, offset, value }) => kind === 'read' && offset === 0x44018 && value & 0x20);
  };
  expect(raisedBy({ after: 'batch', accesses: 0 })).toBeDefined();
  expect(raisedBy(null)).toBeUndefined();
});

test.each([
  ['before the commit, it is lost, and found anew', 'error-read', 2, 1],
  ['after the commit, it counts', 'reset-request', 1, 0],
])('when the power fails with an error in the latch: %s', (_, after, errors, resets) => {
  const crashPoints = [{ after, accesses: 0, powerLoss: true }];
  const { tally, steps } = run([{ ...stuck, crashPoints, provoked: [faultAt(2)] }]);
  expect(steps.filter(({ kind }) => kind === 'wiped')[0].by).toBe('power');
  expect([tally.mishaps.powerLosses, tally.errors, tally.resets]).toEqual([1, errors, resets]);
});

test("an idle error is in the latch when the host's request comes", () => {
  const { steps, tally } = run([{ ...stuck, idleErrorBefore: 'hostEvent', hostEvent: { kind: 'full', afterNs: 0 } }]);
  const between = steps.slice(steps.findIndex(({ kind }) => kind === 'latched'));
  expect(accessesBefore(between, ({ kind }) => kind === 'host')).toEqual([]);
  expect(between.find(({ offset }) => offset === L3CDERRST1).value).toBe(0xaa80);
  expect([tally.mishaps.idleErrors, tally.resets]).toEqual([1, 2]);
});

test('jobs are given up while no reset works, and the next job brings the GPU back', () => {
  const wedged = { ...stuck, quirks: quirks({ failingResets: { render: 40, full: 40 } }) };
  const { tally } = run([wedged, { jobs: [smallJob()] }]);
  expect([tally.jobs.lost, tally.jobs.correct, tally.errors, tally.resets]).toEqual([1, 1, 1, 1]);
});

test('retiring a bad spare ends the resets that the reference driver goes on making', () => {
  const badSpare = { ...faultAt(0), spare: 0 };
  const faults = [faultAt(2), badSpare].map((fault) => ({ fault, afterNs: 0 }));
  const episodes = [{ faults, provoked: new Array(10).fill(faultAt(2)) }];
  const [reference, retiring] = [DRIVERS.reference, DRIVERS.retiring].map((driver) => run(episodes, driver).tally);
  expect([reference.resets, retiring.resets]).toEqual([10, 3]);
  expect(reference.verdicts).toEqual({ sound: 31, falseAlarms: 0, beyondRepair: 1, misses: 0 });
});

test('an outside driver is killed at each death, and at the end', () => {
  const told = [];
  const build = (parts) => {
    const number = told.push('started');
    return Object.assign(DRIVERS.reference.build(parts), { kill: () => told.push(`${number} killed`) });
  };
  run([{ ...stuck, crashPoints: [{ after: 'start', accesses: 3, powerLoss: false }] }], { build, outside: true });
  expect(told).toEqual(['started', '1 killed', 'started', '3 killed']);
});

test('a reset that fails just before a power cycle may lengthen the pauses after it', () => {
  const failing = quirks({ failingResets: { render: 1, full: 1 } });
  const wedge = { ...stuck, jobs: [], idleErrorBefore: 'hostEvent', hostEvent: { kind: 'power', afterNs: 0 } };
  const faults = [undefined, 0, 1].map((spare) => ({ fault: { ...faultAt(3, 'intermittent'), spare }, afterNs: 0 }));
  const { tally } = run([{ ...wedge, quirks: failing }, { faults }, { jobs: [smallJob()] }]);
  expect(tally.mishaps).toMatchObject({ powerCycles: 1, failedResets: 2 });
  expect(tally.errors).toBeGreaterThan(3);
});
