/** Watches for `errors` errors within a span. It trips on reaching them, and again only after falling below. */
export class Rate {
  /** The latest errors' times, oldest first. One more than the threshold tells "reached" from "still above". */
  private times: number[];

  constructor(
    private readonly errors: number,
    private readonly spanMs: number,
    earlier: readonly number[],
  ) {
    this.times = [...earlier];
  }

  /** Counts an error, and says whether it is the one that crosses the rate. */
  count(time: number): boolean {
    // After the clock has been set back, earlier errors lie in the future.
    const near = (earlier: number): boolean => Math.abs(time - earlier) < this.spanMs;
    this.times = [...this.times.slice(-this.errors).filter(near), time];
    return this.times.length === this.errors;
  }
}
