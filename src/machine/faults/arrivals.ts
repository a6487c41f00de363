// When a device's faults arrive, and of which sort they are.
import type { Random } from '../../gpu/random.js';
import type { Mix } from './profile.js';

export interface Arrival {
  /** As a share of the device's life. */
  readonly age: number;
  readonly sort: 'upset' | 'multi-bit' | 'burst' | 'defect';
  readonly faults: number;
}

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
  const streams = [
    new Stream(random, 'defect', defects - worn),
    // Wear comes at a rate that grows with the square of age (assumed).
    new Stream(random, 'defect', worn, 1, Math.cbrt),
    new Stream(random, 'multi-bit', take(faults * mix.multiBitShare, mix.multiBitSize), mix.multiBitSize),
    new Stream(random, 'burst', take(faults * mix.burstShare, mix.burstSize), mix.burstSize),
    new Stream(random, 'upset', left),
  ];
  for (;;) {
    const first = streams.reduce((a, b) => (b.next && (!a.next || b.next.age < a.next.age) ? b : a));
    if (!first.next) return;
    yield first.next;
    first.draw();
  }
}
