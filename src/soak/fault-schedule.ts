// All that happens to a device, drawn from the seed alone. Every driver therefore meets the same faults and jobs.
import { createHash } from 'node:crypto';
import type { DriverParts } from '../driver/mmio/parts.js';
import { noQuirks, type Quirks } from '../gpu/quirks.js';
import { Random } from '../gpu/random.js';
import { type Arrival, arrivals } from '../machine/faults/arrivals.js';
import { Placement } from '../machine/faults/placement.js';
import { chooseMix, type Mix } from '../machine/faults/profile.js';
import { type JobPlan, planJob } from '../machine/workloads/plan.js';
import type { Fault } from '../spec/faults.js';
import { BANKS, type Sku } from '../spec/geometry.js';
import type { ResetKind } from '../spec/gt-registers.js';
import { type Campaign, faultsOf } from './campaign.js';
import { ACCESS_LANDMARKS, type Moment } from './landmarks.js';

const BURST_NS = 100_000;
const MAX_INTERRUPT_DELAY_NS = 100_000;
/** Past the driver's time-out of 2 ms. */
const MAX_RESET_DELAY_NS = 3e6;
/** About as many register accesses as a job and one recovery take. */
const ACCESSES_AT_RISK = 160;
const NEAR_ACCESSES = 6;
/** More failing resets than a driver need sit through. */
export const ENDLESS_FAILURES = 40;
const MAX_STALL_NS = 100_000;
/** Such a job runs for about 100 µs, which is longer than a takeover. */
const LONG_JOB_LINES = 200;
/** Roughly how long a job takes for each of its lines. */
const LINE_NS = { direct: 500, timed: 200 };

export interface FaultSchedule {
  readonly sku: Sku;
  readonly timed: boolean;
  readonly programBy: DriverParts['programBy'];
  readonly gpuSeed: number;
  /** The device's life. */
  readonly durationMs: number;
  readonly episodes: Iterable<Episode>;
}

export interface ScheduledFault {
  readonly fault: Fault;
  /** From the fault before, or for the first from the start of the first kernel. */
  readonly afterNs: number;
  /** It comes at this moment instead. */
  readonly at?: Moment;
}

/** An arrival of faults, and the work and mishaps around it. The device is idle between episodes. */
export interface Episode {
  readonly atMs: number;
  readonly jobs: readonly JobPlan[];
  readonly faults: readonly ScheduledFault[];
  readonly quirks: Quirks;
  readonly interruptLatencyNs: number;
  /** What the host does while the jobs run. */
  readonly hostEvent: { readonly kind: ResetKind | 'rc6'; readonly afterNs: number } | null;
  /** The faults whose rows are tested once the jobs are done. */
  readonly provoked: readonly Fault[];
  /** The faults come while the GPU is idle, and the first one's row is tested just before this. */
  readonly idleErrorBefore: 'jobs' | 'hostEvent' | null;
  /** A late parity interrupt arrives at this moment after its error, unless its delay has run out by then. */
  readonly interruptAt: Moment | null;
  /** The drivers die in turn. */
  readonly crashPoints: readonly CrashPoint[];
  /** The driver stands still at each in turn, while the GPU runs on. Each counts from the one before. */
  readonly stalls: readonly Stall[];
  /** The history refuses every write until the jobs are done. It does not in an episode with crash points. */
  readonly storageOutage: boolean;
}

export interface CrashPoint extends Moment {
  /** The GPU loses its power at the same moment. */
  readonly powerLoss: boolean;
}

export interface Stall extends Moment {
  readonly ns: number;
}

export const DEATH_UNDER_A_JOB: CrashPoint = { after: 'kernel', accesses: 0, powerLoss: false };

/** An episode in which nothing happens. */
export function calmEpisode(atMs: number): Episode {
  return {
    ...{ atMs, jobs: [], faults: [], provoked: [], quirks: noQuirks(), interruptLatencyNs: 0, hostEvent: null },
    ...{ idleErrorBefore: null, interruptAt: null, crashPoints: [], stalls: [], storageOutage: false },
  };
}

export function scheduleFor(campaign: Campaign, device: number): FaultSchedule {
  const faults = faultsOf(campaign, { first: device, last: device });
  return drawSchedule(campaign, device, (mix, random) => arrivals(faults, mix, random), faults);
}

/** The profile's deaths of the driver are spread over `faultCount` faults. */
export function drawSchedule(
  campaign: Pick<Campaign, 'seed' | 'profile' | 'durationMs'>,
  device: number,
  arrive: (mix: Mix, random: Random, banks: number) => Iterable<Arrival>,
  faultCount = Number.POSITIVE_INFINITY,
): FaultSchedule {
  const seeds = createHash('sha256').update(`${campaign.seed} ${device}`).digest();
  // Stalls and long jobs have a generator of their own, so that a profile's share of them moves nothing else.
  const [random, pacing] = [new Random(seeds.readUInt32BE(0)), new Random(seeds.readUInt32BE(4))];
  const mix = chooseMix(campaign.profile, random, pacing);
  const sku = random.chance(mix.gt1) ? 'gt1' : 'gt2';
  const timed = random.chance(mix.timed);
  const programBy = random.chance(mix.batchProgramming) ? 'batch' : 'mmio';
  const placement = new Placement(BANKS[sku], mix, random);

  function* episodes(): Generator<Episode> {
    for (const arrival of arrive(mix, random, BANKS[sku])) {
      const jobs = Array.from({ length: 1 + random.below(mix.jobs) }, () => planJob('mixed', mix.jobLines, random));
      const long = pacing.chance(mix.longJobs);
      if (long) jobs[0] = { ...jobs[0], lines: Math.max(mix.jobLines, LONG_JOB_LINES) };
      const jobNs = jobs[0].lines * LINE_NS[timed ? 'timed' : 'direct'];
      const gapNs = arrival.sort === 'burst' ? BURST_NS / arrival.faults : 0;
      const placed = placement.place(arrival, jobs[0]);
      const suspects = [placed[0], ...(placement.defects.length > 0 ? [random.pick(placement.defects)] : [])];
      const quirks = drawQuirks(mix, random);
      const hostEvent = drawHostEvent(mix, random, 2 * jobs.length * jobNs);
      yield {
        atMs: Math.floor(arrival.age * campaign.durationMs),
        jobs,
        faults: placed.map((fault, index) => ({ fault, afterNs: random.below(index === 0 ? jobNs : gapNs) })),
        quirks,
        interruptLatencyNs: random.chance(mix.busyHost) ? 1 + random.below(MAX_INTERRUPT_DELAY_NS / 2) : 0,
        hostEvent,
        provoked: suspects.filter(() => random.chance(mix.provoked)),
        idleErrorBefore: drawIdleError(mix, random, hostEvent !== null),
        interruptAt: quirks.parityInterruptDelayNs > 0 && random.chance(1 / 2) ? drawMoment(random) : null,
        crashPoints: [
          ...(long && mix.driverDeaths > 0 && pacing.chance(1 / 2) ? [DEATH_UNDER_A_JOB] : []),
          ...(random.chance(mix.driverDeaths / faultCount) ? drawCrashPoints(mix, random) : []),
        ],
        stalls: pacing.chance(mix.stalls) ? drawStalls(pacing) : [],
        storageOutage: random.chance(mix.storageOutages),
      };
    }
  }
  return { sku, timed, programBy, gpuSeed: random.uint32(), durationMs: campaign.durationMs, episodes: episodes() };
}

function drawQuirks(mix: Mix, random: Random): Quirks {
  const quirks = noQuirks();
  if (random.chance(mix.lateInterrupts)) quirks.parityInterruptDelayNs = 1 + random.below(MAX_INTERRUPT_DELAY_NS);
  if (random.chance(mix.slowResets)) quirks.resetNs += 1 + random.below(MAX_RESET_DELAY_NS);
  if (random.chance(mix.failedResets)) quirks.failingResets = drawFailingResets(random);
  return quirks;
}

/** Mostly a try or two fails. Sometimes only a full reset will do, and sometimes not even that. */
function drawFailingResets(random: Random): Quirks['failingResets'] {
  if (random.chance(3 / 4)) return { render: 1 + random.below(2), full: random.below(3) };
  return { render: ENDLESS_FAILURES, full: random.pick([0, 1, ENDLESS_FAILURES]) };
}

/** Host events are rare, so an error waits for one far more often than for a job. */
function drawIdleError(mix: Mix, random: Random, hostActs: boolean): Episode['idleErrorBefore'] {
  if (hostActs && random.chance(Math.sqrt(mix.idleErrors))) return 'hostEvent';
  return random.chance(mix.idleErrors) ? 'jobs' : null;
}

function drawHostEvent(mix: Mix, random: Random, withinNs: number): Episode['hostEvent'] {
  const afterNs = random.below(withinNs);
  if (random.chance(mix.powerCycles)) return { kind: 'power', afterNs };
  if (random.chance(mix.resets)) return { kind: random.pick(['render', 'full'] as const), afterNs };
  return random.chance(mix.rc6) ? { kind: 'rc6', afterNs } : null;
}

/** A successor may die while it takes over. */
function drawCrashPoints(mix: Mix, random: Random): CrashPoint[] {
  return Array.from({ length: random.pick([1, 1, 2, 3]) }, () => ({
    ...drawMoment(random),
    powerLoss: random.chance(mix.powerLosses),
  }));
}

/** A driver passes a landmark many times in an episode, and the first pass is not always the one that races. */
function drawStalls(random: Random): Stall[] {
  const stall = { ...drawMoment(random), ns: 1 + random.below(random.pick([1 / 10, 1]) * MAX_STALL_NS) };
  return new Array(1 + random.below(4)).fill(stall);
}

/** Most moments fall within a few accesses of a landmark, and the rest anywhere. */
function drawMoment(random: Random): Moment {
  const after = random.pick(ACCESS_LANDMARKS);
  return { after, accesses: random.below(after === 'start' ? ACCESSES_AT_RISK : NEAR_ACCESSES) };
}
