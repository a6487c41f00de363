/** When an error came, by the wall clock and by the monotonic one. */
interface Moment {
  readonly wall: number;
  readonly steady: number;
}

/** The two clocks have not drifted this far apart unless the wall clock was set. */
const STEP_MS = 1000;

/**
 * Watches for `errors` errors within a span. It trips on reaching them, and again only after falling below. The span
 * is measured on the monotonic clock, so setting the wall clock neither hides errors nor brings old ones back.
 */
export class Rate {
  /** The latest errors, oldest first. */
  private moments: readonly Moment[];
  private offset = Date.now() - performance.now();
  /** The wall clock has been set, so stored times up to this one no longer say how long ago an error was. */
  private doubtfulUntil = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly errors: number,
    private readonly spanMs: number,
    /** The times of the latest stored errors. */
    times: readonly number[],
    /** It has tripped already. Errors that nobody was told of do not count as that. */
    public tripped = false,
  ) {
    this.moments = times.map(momentOf);
  }

  /** Counts an error that has just come, and says whether the rate trips. */
  count(time: number): boolean {
    this.noticeStep();
    return this.goOnFrom([...this.moments, { wall: time, steady: performance.now() }]);
  }

  /** Goes on from the stored errors, after an import or the like, and says whether the rate trips. */
  recount(times: readonly number[]): boolean {
    this.noticeStep();
    const earlier = this.moments.filter(({ wall }) => wall <= this.doubtfulUntil);
    const stored = times.filter((time) => time > this.doubtfulUntil).map(momentOf);
    return this.goOnFrom([...earlier, ...stored].sort((a, b) => a.steady - b.steady));
  }

  private noticeStep(): void {
    const [before, now] = [this.offset, performance.now()];
    this.offset = Date.now() - now;
    if (Math.abs(this.offset - before) > STEP_MS) this.doubtfulUntil = Math.max(this.doubtfulUntil, now + before);
  }

  private goOnFrom(moments: readonly Moment[]): boolean {
    const held = this.tripped && this.within(this.moments).length === this.errors;
    this.moments = this.within(moments);
    this.tripped = this.moments.length === this.errors;
    return this.tripped && !held;
  }

  private within(moments: readonly Moment[]): Moment[] {
    const now = performance.now();
    return moments.filter(({ steady }) => Math.abs(now - steady) < this.spanMs).slice(-this.errors);
  }
}

function momentOf(wall: number): Moment {
  return { wall, steady: performance.now() - (Date.now() - wall) };
}
