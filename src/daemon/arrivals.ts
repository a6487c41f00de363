// Faults that arrive by themselves: the soak's arrivals and placement, paced by the wall clock.
import { Random } from '../gpu/random.js';
import { type Arrival, arrivals } from '../machine/faults/arrivals.js';
import { Placement } from '../machine/faults/placement.js';
import { chooseMix, DEFAULT_PROFILE, loadProfile, type Mix, type Profile } from '../machine/faults/profile.js';
import { planJob, WHOLE_L3_LINES, type Workload } from '../machine/workloads/plan.js';
import type { Fault } from '../spec/faults.js';
import { SUBBANKS } from '../spec/geometry.js';
import type { FaultRate } from './fault-rate.js';

export interface ArrivalPlan {
  readonly rate: FaultRate;
  readonly profileName: string;
  readonly profile: Profile;
  /** Without one, the device's last. */
  readonly seed?: number;
}

export interface ArrivalStatus {
  readonly rate: string;
  readonly profile: string;
  readonly seed: number;
  /** Since the arrivals were started. */
  readonly faults: number;
}

/** What the faults fall on. */
export interface Target {
  readonly banks: number;
  readonly workload: Workload | 'none';
  defects(): readonly Fault[];
  plant(fault: Fault): void;
}

/** The soak draws a known number of faults over a life. A daemon has no end, so it draws this many at a time. */
const FAULTS_A_STRETCH = 256;
const SHORTEST_WAIT_MS = 10;
/** Far below the 25 days at which a timer overflows. */
const LONGEST_WAIT_MS = 3_600_000;
/** Faults that are later than this were due while the process stood still, and are not made up. */
const LATEST_MS = 2000;

export async function planArrivals(
  rate: FaultRate,
  profileName = DEFAULT_PROFILE,
  seed?: number,
): Promise<ArrivalPlan> {
  return { rate, profileName, profile: await loadProfile(profileName), seed };
}

/** One of many independent generators that a seed gives. */
export function streamOf(seed: number, index: number): Random {
  return new Random(new Random(seed).uint32() + index * 2 ** 32);
}

export class Arrivals {
  private readonly mix: Mix;
  private readonly random: Random;
  private readonly placement: Placement;
  private readonly coming: Generator<{ arrival: Arrival; gapMs: number }, never>;
  private next: Arrival;
  private dueAt: number;
  private timer: NodeJS.Timeout;
  private faults = 0;

  /**
   * The seed alone makes the device: its mix and its weak sub-bank. Each `start` has places of its own, for a restart
   * that hit the same rows again would make defects of them.
   */
  constructor(
    private readonly target: Target,
    private readonly plan: ArrivalPlan & { readonly seed: number },
    start: number,
  ) {
    const device = streamOf(plan.seed, 0);
    const mix = chooseMix(plan.profile, device);
    const weak = { bank: device.below(target.banks), subbank: device.below(SUBBANKS) };
    // With no known length of life nothing can come late in it, and with no work there is nothing to aim at.
    this.mix = { ...mix, ageing: 0, aimed: target.workload === 'none' ? 0 : mix.aimed };
    this.random = streamOf(plan.seed, start);
    this.placement = new Placement(target.banks, this.mix, this.random, weak);
    this.coming = this.endless();
    const { arrival, gapMs } = this.coming.next().value;
    this.next = arrival;
    this.dueAt = performance.now() + gapMs;
    this.timer = this.wait();
  }

  status(): ArrivalStatus {
    const { rate, profileName, seed } = this.plan;
    return { rate: rate.text, profile: profileName, seed, faults: this.faults };
  }

  stop(): void {
    clearTimeout(this.timer);
  }

  private wait(): NodeJS.Timeout {
    const waitMs = Math.min(Math.max(this.dueAt - performance.now(), SHORTEST_WAIT_MS), LONGEST_WAIT_MS);
    return setTimeout(() => this.plantDue(), waitMs);
  }

  private plantDue(): void {
    const now = performance.now();
    if (now - this.dueAt > LATEST_MS) this.dueAt = now;
    while (this.dueAt <= now) {
      for (const fault of this.place(this.next)) this.target.plant(fault);
      this.faults += this.next.faults;
      const { arrival, gapMs } = this.coming.next().value;
      this.next = arrival;
      this.dueAt += gapMs;
    }
    this.timer = this.wait();
  }

  /** The profile's limit is on the defects in the silicon, whichever run planted them. Past it, upsets come instead. */
  private place(arrival: Arrival): Fault[] {
    const { target, placement } = this;
    const job = planJob(target.workload === 'none' ? 'mixed' : target.workload, WHOLE_L3_LINES, this.random);
    if (arrival.sort !== 'defect') return placement.place(arrival, job);
    const defects = target.defects();
    if (defects.length >= this.mix.mostDefects) return placement.place({ ...arrival, sort: 'upset' }, job);
    placement.defects.splice(0, Number.POSITIVE_INFINITY, ...defects);
    return placement.place(arrival, job);
  }

  private *endless(): Generator<{ arrival: Arrival; gapMs: number }, never> {
    const stretchMs = (1000 * FAULTS_A_STRETCH) / this.plan.rate.perSecond;
    const mix = { ...this.mix, mostDefects: FAULTS_A_STRETCH };
    for (let age = 0; ; age--) {
      for (const arrival of arrivals(FAULTS_A_STRETCH, mix, this.random)) {
        yield { arrival, gapMs: (arrival.age - age) * stretchMs };
        age = arrival.age;
      }
    }
  }
}
