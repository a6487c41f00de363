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
    this.times = [...this.times.slice(-this.errors).filter((earlier) => earlier > time - this.spanMs), time];
    return this.times.length === this.errors;
  }
}
