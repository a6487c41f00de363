/** Watches for `errors` errors within a span. It trips on reaching them, and again only after falling below. */
export class Rate {
  constructor(
    private readonly errors: number,
    private readonly spanMs: number,
    /** The latest errors' times, oldest first. */
    private times: readonly number[],
    /** It has tripped already. Errors that nobody was told of do not count as that. */
    public tripped = false,
  ) {}

  /** Counts an error, and says whether the rate trips. */
  count(time: number): boolean {
    return this.recount([...this.times, time], time);
  }

  /** Goes on from other times, after an import or the like, and says whether the rate trips. */
  recount(times: readonly number[], now: number): boolean {
    const held = this.tripped && this.within(this.times, now).length === this.errors;
    this.times = this.within(times, now);
    this.tripped = this.times.length === this.errors;
    return this.tripped && !held;
  }

  private within(times: readonly number[], now: number): number[] {
    // After the clock has been set back, earlier errors lie in the future.
    return times.filter((time) => Math.abs(now - time) < this.spanMs).slice(-this.errors);
  }
}
