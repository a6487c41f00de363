// The extremes that small cases never come to. Each script runs once, undisturbed.
import { ALLOCATIONS, type JobPlan, WHOLE_L3_LINES } from '../../machine/workloads/plan.js';
import { allocate } from '../../spec/allocation.js';
import { BANKS, PARITY_BIT, ROWS, type RowAddress, SUBBANKS, subbanksOf } from '../../spec/geometry.js';
import { grouped } from '../../text/numbers.js';
import { DEATH_UNDER_A_JOB, ENDLESS_FAILURES } from '../fault-schedule.js';
import type { Device } from '../repro/case.js';
import {
  type Draft,
  errorIn,
  errorUnder,
  flip,
  flipAtLastStep,
  GT1,
  GT2,
  HOME,
  JOB_WITH_ERROR,
  job,
  LATE_NS,
  quirks,
  RESTART,
  type Script,
  type Situation,
  script,
  sparesOf,
  stuck,
  USED,
  urbRow,
} from './scripts.js';
import { saw } from './sightings.js';

/** Past 1,024, which is a likely size for a table. */
const HISTORY_ROWS = 1100;
const RANKING_ERRORS = 6;
/** As many as the protocol allows. */
const QUEUED_JOBS = 16;
/** A job may be given up after one spoiled run more. */
const KILLS = 7;
const CONTEXTS = 4;

/** They are in no order, so that a tie that is decided by the row's number goes wrong one way or the other. */
const THREE_ROWS = [700, 100, 1500].map((row) => ({ ...HOME, row }));
const EVERY_JOB: readonly JobPlan[] = (['rendering', 'compute'] as const).flatMap((kernel) =>
  ALLOCATIONS[kernel].map((allocation) => job({ kernel, allocation })),
);

/** L3SQCREG1 follows from the other two registers, so it never changes alone. */
const NEAR_ALLOCATIONS = {
  'only L3CNTLREG2 changes': [ALLOCATIONS.rendering[0], allocate({ urb: 16, dc: 16, ro: 32 })],
  'only L3CNTLREG3 changes': [ALLOCATIONS.rendering[2], allocate({ urb: 28, dc: 8, is: 16, const: 4, tex: 8 })],
  'only L3CNTLREG2 stays': [ALLOCATIONS.rendering[2], allocate({ urb: 28, dc: 8, is: 16, tex: 8 })],
};

type Choices = Readonly<Record<string, Draft>>;

function hostEvents(afterNs: number): Choices {
  return {
    'a render reset': { hostEvent: { kind: 'render', afterNs } },
    'a full reset': { hostEvent: { kind: 'full', afterNs } },
    'a power cycle': { hostEvent: { kind: 'power', afterNs } },
    RC6: { hostEvent: { kind: 'rc6', afterNs } },
  };
}

const INTERRUPTIONS: Choices = {
  ...hostEvents(5000),
  'a takeover': { crashPoints: [DEATH_UNDER_A_JOB] },
  'a loss of power': { crashPoints: [{ ...DEATH_UNDER_A_JOB, powerLoss: true }] },
};

const DEATH_IN_A_RESET: Draft = { crashPoints: [{ after: 'reset-request', accesses: 0, powerLoss: false }] };

const CAUSES_OF_RESETS: Choices = {
  'an error in a job': JOB_WITH_ERROR,
  'an idle error': errorIn(THREE_ROWS[0]),
  "the host's render reset": { jobs: [job()], hostEvent: { kind: 'render', afterNs: 0 } },
  "the host's full reset": { hostEvent: { kind: 'full', afterNs: 0 } },
  'an error before a power cycle': { ...JOB_WITH_ERROR, hostEvent: { kind: 'power', afterNs: 0 } },
  'a takeover in the reset after an error': { ...JOB_WITH_ERROR, ...DEATH_IN_A_RESET },
  "a takeover in the host's reset": { hostEvent: { kind: 'render', afterNs: 0 }, ...DEATH_IN_A_RESET },
};

const PACES: Choices = {
  'on time': {},
  'late interrupts': { quirks: quirks({ parityInterruptDelayNs: LATE_NS }) },
  'a busy host': { interruptLatencyNs: LATE_NS / 2 },
};

/** One script for each way to take one choice from each list. */
function combinations(...lists: readonly Choices[]): Script[] {
  let combined: [labels: string[], draft: Draft][] = [[[], {}]];
  for (const choices of lists) {
    combined = combined.flatMap(([labels, draft]) =>
      Object.entries(choices).map(([label, more]): [string[], Draft] => [[...labels, label], { ...draft, ...more }]),
    );
  }
  return combined.map(([labels, draft]) => script(GT1, [...USED, draft], labels.join(', ')));
}

function times<Item>(count: number, make: (index: number) => Item): Item[] {
  return Array.from({ length: count }, (_, index) => make(index));
}

/** One at a time, a handle is used again with other input. Two at a time, they are queued. */
function allocationScripts(): Script[] {
  const pairs = EVERY_JOB.flatMap((first) => EVERY_JOB.map((second) => [first, second]));
  const inTurn = pairs.flat().map((plan, index) => ({ jobs: [{ ...plan, context: index % 3 }] }));
  const queued = pairs.map(([first, second], index) => ({ jobs: [first, { ...second, context: index % CONTEXTS }] }));
  const wipes = [errorUnder(THREE_ROWS[0]), ...Object.values(hostEvents(0))];
  // SLM is the upper half of bank 1. A wrong parity bit leaves the output right.
  const inSlm = flip({ ...HOME, row: ROWS / 2 }, 1);
  const inParity = { ...inSlm, fault: { ...inSlm.fault, ...urbRow(1), bit: PARITY_BIT } };
  return [
    script(GT2, [...inTurn, ...queued], 'every pair'),
    script({ ...GT1, timed: true }, [...inTurn, ...queued], 'every pair, with the timed front end'),
    ...Object.entries(NEAR_ALLOCATIONS).map(([label, allocations]) => {
      const jobs = allocations.map((allocation) => job({ allocation }));
      const alone = (index: number): Draft => ({ jobs: [jobs[index % 2]] });
      const inContexts = times(3 * CONTEXTS, (index) => ({ ...jobs[index % 2], context: index % 3 }));
      const overWipes = wipes.flatMap((wipe, index) => [wipe, alone(index + 1)]);
      return script(GT1, [{ jobs: [...jobs, ...jobs] }, { jobs: inContexts }, ...times(3, alone), ...overWipes], label);
    }),
    ...EVERY_JOB.map((plan, index) => {
      const spoiled = { jobs: [plan], faults: [plan.kernel === 'compute' ? inSlm : inParity] };
      return script(GT1, [spoiled, ...wipes.flatMap((wipe) => [wipe, { jobs: [plan] }])], `allocation ${index + 1}`);
    }),
  ];
}

function cornerScript(device: Device): Script {
  const subbanks = subbanksOf(BANKS[device.sku]);
  const inAll = (row: number): Draft[] => subbanks.map((place) => errorIn({ ...place, row }));
  const inEnds = [subbanks[0], subbanks[subbanks.length - 1]].flatMap((place) =>
    [ROWS / 2, ROWS / 2, 0, ROWS - 1, ROWS - 1, 0].map((row) => errorUnder({ ...place, row })),
  );
  const everyContext = { jobs: times(CONTEXTS, (context) => job({ context })) };
  const drafts = [everyContext, ...inAll(0), RESTART, ...inAll(ROWS - 1), everyContext, RESTART, ...inEnds, RESTART];
  return script(device, drafts, device.sku.toUpperCase());
}

/** Every order of errors that involves all three rows, each once however the rows are named. */
function rankings(order: readonly number[] = [0]): number[][] {
  const rows = Math.max(...order) + 1;
  if (order.length === RANKING_ERRORS) return rows === THREE_ROWS.length ? [[...order]] : [];
  return times(Math.min(rows + 1, THREE_ROWS.length), (row) => rankings([...order, row])).flat();
}

function rankingScripts(order: readonly number[]): Script[] {
  const errors = order.map((index) => errorUnder(THREE_ROWS[index]));
  const restarted = errors.map((error) => ({ ...error, crashPoints: RESTART.crashPoints }));
  const label = `rows ${order.map((index) => THREE_ROWS[index].row).join(' ')}`;
  return [script(GT1, errors, label), script(GT1, restarted, `${label}, with a restart before each`)];
}

/** The rows and both spares are stuck, so every test is an error. The third row passes the second at its last. */
function highCountScript(): Script {
  const [first, second, third] = THREE_ROWS;
  const tests = (address: RowAddress, count: number): Draft => ({ provoked: times(count, () => flip(address).fault) });
  const defects = { faults: [...THREE_ROWS, ...sparesOf(HOME)].map(stuck) };
  return script(GT1, [defects, tests(first, 257), tests(second, 256), RESTART, tests(third, 257), RESTART]);
}

/** The rows that must have the spares are among the first to be recalled, the last, and those in the middle. */
function longHistoryScript(): Script {
  const subbanks = subbanksOf(BANKS.gt2);
  const errors = times(HISTORY_ROWS, (index) =>
    errorIn({ ...subbanks[index % subbanks.length], row: 100 + 53 * Math.floor(index / subbanks.length) }),
  );
  const [middle, last] = [errors.slice(HISTORY_ROWS / 2).slice(0, subbanks.length), errors.slice(-subbanks.length)];
  return script(GT2, [...errors, ...last, RESTART, ...middle, RESTART]);
}

/** Each run finds one of the bad rows. The jobs on either side are too short to reach any. */
function killedJobScripts(): Script[] {
  const jobs = [job({ lines: 1 }), job(), job({ lines: 1, context: 1 })];
  const killed = (line: number): Draft => ({
    jobs,
    faults: times(KILLS, (subbank) => stuck(urbRow(line, 'gt1', subbank))),
  });
  const row = urbRow(3, 'gt1', SUBBANKS - 1);
  const hopeless = { jobs, faults: [row, ...sparesOf(row)].map(stuck) };
  const ending = (draft: Draft, label: string): Script => script(GT1, [draft], label);
  return [
    script(GT1, [killed(1), killed(2), killed(3)], `three jobs are each killed ${KILLS} times`),
    ending(hopeless, 'a job can never finish'),
    ...Object.entries(hostEvents(800_000)).map(([label, event]) => ending({ ...killed(1), ...event }, label)),
  ];
}

function queueScripts(): Script[] {
  const jobs = times(QUEUED_JOBS, (index) => ({ ...EVERY_JOB[index % EVERY_JOB.length], context: index % CONTEXTS }));
  const spoiled = { jobs, faults: [stuck(urbRow(1)), { ...stuck(urbRow(2)), afterNs: 150_000 }] };
  return [
    script(GT1, new Array(19).fill({ jobs }), `${19 * QUEUED_JOBS} in all`),
    // A driver that collects as jobs arrive would otherwise never hold them all.
    script(GT1, [{ jobs: jobs.with(0, job({ lines: WHOLE_L3_LINES })) }], 'behind a long job'),
    ...combinations({ 'two errors': spoiled }, { 'nothing else': {}, ...INTERRUPTIONS }, PACES),
  ];
}

const FAILURES = [
  [2, 0],
  [1, 1],
  [2, 2],
  [ENDLESS_FAILURES, 0],
  [ENDLESS_FAILURES, 1],
  [ENDLESS_FAILURES, ENDLESS_FAILURES],
].map(([render, full]) => [
  `${render} render and ${full} full resets fail`,
  { quirks: quirks({ failingResets: { render, full } }) },
]);

const SLOWNESS = [100, 1900, 2100, 3000].map((us) => [`${us} µs`, { quirks: quirks({ resetNs: us * 1000 }) }]);
const LONGEST_JOB = { jobs: [job({ lines: WHOLE_L3_LINES }), job({ context: 1 })] };

export const EDGES: readonly Situation[] = [
  {
    name: 'every-allocation',
    summary: 'each allocation follows each other one, an error and every event of the host',
    scripts: allocationScripts(),
    reached: saw('kernel-end'),
  },
  {
    name: 'host-events',
    summary: 'each event of the host meets an idle GPU, a job and an error',
    scripts: combinations(
      hostEvents(3000),
      {
        idle: {},
        'an idle error': { faults: [flip(THREE_ROWS[0])], idleErrorBefore: 'hostEvent' },
        'two jobs': { jobs: [job(), job({ context: 1 })] },
        'an error in a job': { ...JOB_WITH_ERROR, jobs: [job(), job({ context: 1 })] },
      },
      PACES,
    ),
    reached: saw('host'),
  },
  {
    name: 'first-and-last',
    summary: 'errors come in the first and last row of every sub-bank, on both SKUs',
    scripts: [cornerScript(GT1), cornerScript(GT2)],
    reached: saw('latched', ({ error }) => error.row === ROWS - 1, BANKS.gt1 * SUBBANKS),
  },
  {
    name: 'long-job',
    summary: 'a job of 2 ms outlasts a takeover, or an event of the host',
    scripts: combinations(INTERRUPTIONS, {
      'no error': LONGEST_JOB,
      'an error at its end': { ...LONGEST_JOB, faults: [flipAtLastStep(WHOLE_L3_LINES)], ...PACES['late interrupts'] },
    }),
    reached: (sightings) =>
      sightings.some(({ step, kernel }) => ['host', 'death'].includes(step.kind) && kernel !== null),
  },
  {
    name: 'many-jobs',
    summary: `${QUEUED_JOBS} jobs come at once, in ${CONTEXTS} contexts`,
    scripts: queueScripts(),
    reached: saw('job', undefined, QUEUED_JOBS),
  },
  {
    name: 'killed-job',
    summary: 'errors kill one job again and again',
    scripts: killedJobScripts(),
    reached: saw('latched', (_, { kernel }) => kernel === 1, KILLS),
  },
  {
    name: 'slow-resets',
    summary: 'each reset takes up to 3 ms',
    scripts: combinations(CAUSES_OF_RESETS, Object.fromEntries(SLOWNESS)),
    reached: saw('reset-start'),
  },
  {
    name: 'many-failing-resets',
    summary: `up to ${ENDLESS_FAILURES} resets of each kind fail in a row`,
    scripts: combinations(CAUSES_OF_RESETS, Object.fromEntries(FAILURES)),
    reached: saw('reset-start', ({ fails }) => fails),
  },
  {
    name: 'every-ranking',
    summary: `${RANKING_ERRORS} errors fall on three rows in every order`,
    scripts: rankings().flatMap(rankingScripts),
    reached: saw('latched', undefined, RANKING_ERRORS),
  },
  {
    name: 'counts-past-255',
    summary: 'three rows compete for the spares with over 255 errors each',
    scripts: [highCountScript()],
    reached: saw('latched', ({ error }) => error.row === THREE_ROWS[2].row, 256),
  },
  {
    name: 'long-history',
    summary: `a driver starts with ${grouped(HISTORY_ROWS)} rows in the history`,
    scripts: [longHistoryScript()],
    reached: (sightings) => saw('latched', undefined, HISTORY_ROWS)(sightings) && saw('death')(sightings),
  },
];
