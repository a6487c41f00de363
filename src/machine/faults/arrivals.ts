// When a device's faults arrive, and of which sort they are.
import type { Random } from '../../gpu/random.js';
import type { Mix } from './profile.js';

export interface Arrival {
  /** As a share of the device's life. */
  readonly age: number;
  readonly sort: 'upset' | 'multi-bit' | 'burst' | 'defect';
  readonly faults: number;
}

/** Wear comes at a rate that grows with the square of age (assumed). */
const WEAR: (share: number) => number = Math.cbrt;

/**
 * A Poisson process that is known to bring so many faults. Given their number, its arrivals are sorted draws from
 * its rate curve, and each can be drawn from the one before with nothing stored.
 */
class Stream {
  next: Arrival | undefined;
  private position = 0;

  constructor(
    private readonly random: Random,
    private readonly sort: Arrival['sort'],
    private left: number,
    private readonly size = 1,
    /** From the share of all expected arrivals to the age by which they are expected. */
    private readonly ageAt: (share: number) => number = (share) => share,
  ) {
    this.draw();
  }

  draw(): void {
    const faults = Math.min(this.size, this.left);
    const arrivalsLeft = Math.ceil(this.left / this.size);
    this.position += (1 - this.position) * (1 - this.random.fraction() ** (1 / arrivalsLeft));
    this.left -= faults;
    this.next = faults > 0 ? { age: this.ageAt(this.position), sort: this.sort, faults } : undefined;
  }
}

/** Oldest first. They bring exactly `faults` faults. */
export function* arrivals(faults: number, mix: Mix, random: Random): Generator<Arrival> {
  let left = faults;
  // Rounding at random keeps the shares right over a fleet whose devices have few faults each.
  const round = (wanted: number): number => Math.floor(wanted + random.fraction());
  const take = (wanted: number, size = 1): number => {
    const taken = size * Math.min(round(wanted / size), Math.floor(left / size));
    left -= taken;
    return taken;
  };
  const defects = take(Math.min(faults * mix.defectShare, mix.mostDefects));
  const worn = round(defects * mix.ageing);
  yield* merged([
    new Stream(random, 'defect', defects - worn),
    new Stream(random, 'defect', worn, 1, WEAR),
    new Stream(random, 'multi-bit', take(faults * mix.multiBitShare, mix.multiBitSize), mix.multiBitSize),
    new Stream(random, 'burst', take(faults * mix.burstShare, mix.burstSize), mix.burstSize),
    new Stream(random, 'upset', left),
  ]);
}

/** Oldest first. They bring `mean` faults on average. Past the profile's limit on defects, upsets come instead. */
export function* arrivalsAtRate(mean: number, mix: Mix, random: Random): Generator<Arrival> {
  const stream = (sort: Arrival['sort'], share: number, size = 1, ageAt?: typeof WEAR): Stream =>
    new Stream(random, sort, size * poisson((mean * share) / size, random), size, ageAt);
  const streams = [
    stream('defect', mix.defectShare * (1 - mix.ageing)),
    stream('defect', mix.defectShare * mix.ageing, 1, WEAR),
    stream('multi-bit', mix.multiBitShare, mix.multiBitSize),
    stream('burst', mix.burstShare, mix.burstSize),
    stream('upset', 1 - mix.defectShare - mix.multiBitShare - mix.burstShare),
  ];
  let defects = 0;
  for (const arrival of merged(streams))
    yield arrival.sort === 'defect' && ++defects > mix.mostDefects ? { ...arrival, sort: 'upset' } : arrival;
}

/** Counts the arrivals of a process of rate 1 in a time of `mean`. */
function poisson(mean: number, random: Random): number {
  let count = -1;
  for (let time = 0; time < mean; count++) time -= Math.log(1 - random.fraction());
  return Math.max(count, 0);
}

function* merged(streams: readonly Stream[]): Generator<Arrival> {
  for (;;) {
    const first = streams.reduce((a, b) => (b.next && (!a.next || b.next.age < a.next.age) ? b : a));
    if (!first.next) return;
    yield first.next;
    first.draw();
  }
}
