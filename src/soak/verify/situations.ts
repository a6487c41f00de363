// The small situations whose every access is disturbed. Each is one episode, after a few that set the scene.
import { ALLOCATIONS } from '../../machine/workloads/plan.js';
import { SETS } from '../../spec/geometry.js';
import { DEATH_UNDER_A_JOB } from '../fault-schedule.js';
import type { Device } from '../repro/case.js';
import {
  type Draft,
  errorIn,
  flip,
  flipAtLastStep,
  GT1,
  GT2,
  HOME,
  JOB_WITH_ERROR,
  job,
  quirks,
  type Situation,
  SMALL_LINES,
  sparesOf,
  stuck,
  sweptScript,
  USED,
  urbRow,
} from './scripts.js';
import { saw } from './sightings.js';

/** It runs for 32 µs, so the driver can be called and return meanwhile. */
const MEDIUM_LINES = 64;
/** It runs for 64 µs. A new driver starts after 20, and needs about as long again. */
const LONG_LINES = 128;
/** By then the first kernel is running. */
const INTO_THE_JOB_NS = 5000;

const [A, B, C] = [100, 200, 300].map((row) => ({ ...HOME, row }));
/** The built-in drivers then load their remaps from a batch. To any other it is a plain GT1. */
const BY_BATCH: Device = { ...GT1, programBy: 'batch' };
/** A driver may take a shorter path to a context that it has used before. */
const WARM: readonly Draft[] = [{ jobs: [job()] }];
const OTHER_JOB = job({ context: 1, allocation: ALLOCATIONS.rendering[2] });
const LATCHED_WHILE_IDLE = { faults: [flip(A)] };

/**
 * The last line of a small job's output lies dirty in this row of DC's first way, and nothing but the flush reads it
 * after 1.8 µs. The hash picks the bank.
 */
const FLIPS_IN_OUTPUT = [0, 1].map((bank) => flip({ ...HOME, bank, row: 32 * SETS + SMALL_LINES }, bank ? 0 : 1800));

function underAJob(kind: 'render' | 'power'): Draft {
  return {
    jobs: [job({ lines: MEDIUM_LINES / 2 }), job()],
    faults: [flipAtLastStep(MEDIUM_LINES / 2)],
    hostEvent: { kind, afterNs: INTO_THE_JOB_NS },
  };
}

/**
 * The first run ends while the driver is on its way to the reset, so its interrupt is served during the second. The bit
 * sticks in a line that the first run is done with, and the second comes to it after the driver has read the latch.
 */
const ERROR_IN_EACH_RUN: Draft = {
  jobs: [job({ lines: MEDIUM_LINES / 2 })],
  faults: [flipAtLastStep(MEDIUM_LINES / 2), stuck(urbRow(22, 'gt1', 0))],
};

export const SITUATIONS: readonly Situation[] = [
  {
    name: 'jobs',
    summary: 'three jobs run in two contexts, with no error',
    scripts: [sweptScript(GT1, USED, { jobs: [job(), job({ lines: MEDIUM_LINES }), OTHER_JOB] })],
    reached: saw('kernel-end', undefined, 3),
  },
  {
    name: 'error-in-job',
    summary: "a stuck bit spoils a new device's first job",
    scripts: [sweptScript(GT1, [], { jobs: [job()], faults: [stuck(urbRow(3, 'gt1', 7))] })],
    reached: saw('latched', (_, { kernel }) => kernel !== null),
  },
  {
    name: 'error-at-job-end',
    summary: "the flush of a job's output finds an error, and a job in another context is next",
    scripts: [sweptScript(BY_BATCH, WARM, { jobs: [job(), OTHER_JOB], faults: FLIPS_IN_OUTPUT })],
    reached: saw('latched', (_, { kernel }) => kernel === null),
  },
  {
    name: 'error-in-next-job',
    summary: 'one job ends well, and the next meets an error',
    scripts: [
      sweptScript(BY_BATCH, WARM, {
        jobs: [job(), job({ lines: MEDIUM_LINES }), job()],
        faults: [flip(urbRow(MEDIUM_LINES - 1))],
      }),
    ],
    reached: saw('latched', (_, { kernel }) => kernel === 1),
  },
  {
    name: 'error-after-reset',
    summary: "a job's interrupt is left over from before a reset, and the next run meets an error",
    scripts: [sweptScript(BY_BATCH, WARM, ERROR_IN_EACH_RUN)],
    reached: (sightings) => {
      const reset = sightings.findIndex(({ step }) => step.kind === 'wiped');
      return reset >= 0 && saw('latched', (_, { kernel }) => kernel !== null)(sightings.slice(reset));
    },
  },
  {
    name: 'error-when-idle',
    summary: 'a test of a row finds an error while no job runs',
    scripts: [sweptScript(GT2, [], errorIn({ bank: 3, subbank: 7, row: 100 }))],
    reached: saw('latched'),
  },
  {
    name: 'error-before-job',
    summary: 'a job in another context comes while an error waits in the latch',
    scripts: [sweptScript(BY_BATCH, WARM, { ...LATCHED_WHILE_IDLE, idleErrorBefore: 'jobs', jobs: [OTHER_JOB] })],
    reached: saw('call', ({ event }, { errorLatched }) => event.startsWith('job') && errorLatched),
  },
  {
    name: 'error-in-spare',
    summary: 'the row that failed last fails again, in its spare',
    scripts: [
      sweptScript(GT1, [errorIn(A), errorIn(B)], { ...errorIn(B), faults: sparesOf(B).map((one) => flip(one)) }),
    ],
    reached: saw('latched'),
  },
  {
    name: 'error-in-third-row',
    summary: 'a third row fails for the second time, and wins a spare',
    scripts: [sweptScript(GT1, [errorIn(A), errorIn(B), errorIn(C)], errorIn(C))],
    reached: saw('latched'),
  },
  {
    name: 'error-in-saved-context',
    summary: 'one old context brings back an error, and another brings back old remaps',
    scripts: [
      sweptScript(
        GT1,
        // RC6 saves the current context with the error in it, before the driver has had its turn.
        [
          {
            ...LATCHED_WHILE_IDLE,
            jobs: [OTHER_JOB, job()],
            idleErrorBefore: 'hostEvent',
            hostEvent: { kind: 'rc6', afterNs: 0 },
          },
        ],
        { jobs: [job(), OTHER_JOB] },
      ),
    ],
    reached: saw('restored'),
  },
  {
    name: 'host-reset',
    summary: 'the host asks for a render reset during a job, which then meets an error',
    scripts: [sweptScript(BY_BATCH, WARM, underAJob('render'))],
    reached: saw('host', (_, { kernel }) => kernel !== null),
  },
  {
    name: 'power-cycle',
    summary: 'the host asks for a power cycle during a job, which then meets an error',
    scripts: [sweptScript(BY_BATCH, WARM, underAJob('power'))],
    reached: saw('host', (_, { kernel }) => kernel !== null),
  },
  {
    name: 'failing-reset',
    summary: 'the render reset after an error never finishes',
    scripts: [
      sweptScript(BY_BATCH, WARM, { ...JOB_WITH_ERROR, quirks: quirks({ failingResets: { render: 1, full: 0 } }) }),
    ],
    reached: saw('reset-start', ({ fails }) => fails),
  },
  {
    name: 'takeover',
    summary: "a new driver finds a dead one's job running, and it then meets an error",
    scripts: [
      sweptScript(GT1, WARM, {
        jobs: [job({ lines: LONG_LINES }), OTHER_JOB],
        faults: [flipAtLastStep(LONG_LINES)],
        crashPoints: [DEATH_UNDER_A_JOB],
      }),
    ],
    reached: saw('call', ({ event }, { kernel }) => event === 'start' && kernel !== null),
  },
  {
    name: 'takeover-on-error',
    summary: 'a new driver finds an error that a dead one had read',
    scripts: [
      sweptScript(GT1, USED, { ...errorIn(A), crashPoints: [{ after: 'error-read', accesses: 0, powerLoss: false }] }),
    ],
    reached: saw('call', ({ event }, { errorLatched }) => event === 'start' && errorLatched),
  },
];
