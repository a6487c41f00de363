/** Timers count down, so they stay exact after `Clock.now` has outgrown a double's nanoseconds (104 days). */
export class Timer {
  remaining = Number.POSITIVE_INFINITY;

  constructor(readonly fire: () => void) {}

  get running(): boolean {
    return this.remaining !== Number.POSITIVE_INFINITY;
  }

  start(ns: number): void {
    this.remaining = ns;
  }

  stop(): void {
    this.remaining = Number.POSITIVE_INFINITY;
  }
}

/** Simulated time. It jumps from one timer to the next, so idle time costs nothing. */
export class Clock {
  /** Nanoseconds since the GPU was made. */
  now = 0;
  private readonly timers: Timer[] = [];

  /** Whether no timer runs, so that passing time changes nothing. */
  get idle(): boolean {
    return !this.earliest().running;
  }

  timer(fire: () => void): Timer {
    const timer = new Timer(fire);
    this.timers.push(timer);
    return timer;
  }

  /** Lets `ns` pass, or less if `done` holds first. Returns the time that passed. */
  advance(ns: number, done?: () => boolean): number {
    let passed = 0;
    while (!done?.()) {
      const next = this.earliest();
      const due = next.running && next.remaining <= ns - passed;
      const step = due ? next.remaining : ns - passed;
      if (step === Number.POSITIVE_INFINITY) break;
      for (const timer of this.timers) timer.remaining -= step;
      this.now += step;
      if (!due) return ns;
      passed += step;
      next.stop();
      next.fire();
    }
    return passed;
  }

  private earliest(): Timer {
    let earliest = this.timers[0];
    for (const timer of this.timers) if (timer.remaining < earliest.remaining) earliest = timer;
    return earliest;
  }
}
