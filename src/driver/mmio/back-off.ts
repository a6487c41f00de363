const FREE_FAILURES = 3;
const SHORTEST_NS = 1e6;
const LONGEST_NS = 1e9;
const MAX_FAILURES = FREE_FAILURES + 1 + Math.ceil(Math.log2(LONGEST_NS / SHORTEST_NS));

/** How long to wait before running killed work again. Each failure doubles it, and each success halves it. */
export class BackOff {
  private failures = 0;

  /** Gives the nanoseconds to wait, which are none for the first few. */
  fail(): number {
    this.failures = Math.min(this.failures + 1, MAX_FAILURES);
    if (this.failures <= FREE_FAILURES) return 0;
    return Math.min(SHORTEST_NS * 2 ** (this.failures - FREE_FAILURES - 1), LONGEST_NS);
  }

  succeed(jobs: number): void {
    this.failures = Math.max(this.failures - jobs, 0);
  }
}
