const NEVER = Number.POSITIVE_INFINITY;
/** Timers are moved to a new origin after this long, so that they stay exact however old the GPU is. */
const LONGEST_ELAPSED_NS = 2 ** 40;

/** The time that the timers count from. `Clock.now` would not do: it outgrows a double's nanoseconds in 104 days. */
interface Origin {
  elapsed: number;
  /** No timer is due before this. */
  soonest: number;
}

export class Timer {
  /** From the origin. */
  due = NEVER;

  constructor(
    private readonly origin: Origin,
    readonly fire: () => void,
  ) {}

  get running(): boolean {
    return this.due !== NEVER;
  }

  get remaining(): number {
    return this.due - this.origin.elapsed;
  }

  start(ns: number): void {
    this.due = this.origin.elapsed + ns;
    if (this.due < this.origin.soonest) this.origin.soonest = this.due;
  }

  stop(): void {
    this.due = NEVER;
  }
}

/** Simulated time. It jumps from one timer to the next, so idle time costs nothing. */
export class Clock {
  /** Nanoseconds since the GPU was made. */
  now = 0;
  private readonly timers: Timer[] = [];
  private readonly origin: Origin = { elapsed: 0, soonest: NEVER };

  /** Whether no timer runs, so that passing time changes nothing. */
  get idle(): boolean {
    return !this.earliest().running;
  }

  timer(fire: () => void): Timer {
    const timer = new Timer(this.origin, fire);
    this.timers.push(timer);
    return timer;
  }

  /** Lets `ns` pass, or less if `done` holds first. Returns the time that passed. */
  advance(ns: number, done?: () => boolean): number {
    const { origin } = this;
    // Most register accesses end before any timer is due.
    if (done || origin.elapsed + ns >= origin.soonest) return this.fireTimers(ns, done);
    this.pass(ns);
    return ns;
  }

  private fireTimers(ns: number, done: (() => boolean) | undefined): number {
    let passed = 0;
    while (!done?.()) {
      const next = this.earliest();
      this.origin.soonest = next.due;
      const due = next.running && next.remaining <= ns - passed;
      const step = due ? next.remaining : ns - passed;
      if (step === NEVER) break;
      this.pass(step);
      if (!due) return ns;
      passed += step;
      next.stop();
      next.fire();
    }
    return passed;
  }

  private pass(ns: number): void {
    const { origin } = this;
    this.now += ns;
    origin.elapsed += ns;
    if (origin.elapsed < LONGEST_ELAPSED_NS) return;
    for (const timer of this.timers) timer.due -= origin.elapsed;
    origin.soonest -= origin.elapsed;
    origin.elapsed = 0;
  }

  private earliest(): Timer {
    const { timers } = this;
    let earliest = timers[0];
    for (let index = 1; index < timers.length; index++) if (timers[index].due < earliest.due) earliest = timers[index];
    return earliest;
  }
}
