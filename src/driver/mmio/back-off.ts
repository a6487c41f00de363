const FREE_SETBACKS = 3;
const SHORTEST_NS = 1e6;
const LONGEST_NS = 1e9;
const MOST_SETBACKS = FREE_SETBACKS + 1 + Math.ceil(Math.log2(LONGEST_NS / SHORTEST_NS));

/** How long to rest before running killed work again. Each setback doubles it, and each success halves it. */
export class BackOff {
  private setbacks = 0;

  /** Gives the nanoseconds to rest, which are none for the first few. */
  setback(): number {
    this.setbacks = Math.min(this.setbacks + 1, MOST_SETBACKS);
    if (this.setbacks <= FREE_SETBACKS) return 0;
    return Math.min(SHORTEST_NS * 2 ** (this.setbacks - FREE_SETBACKS - 1), LONGEST_NS);
  }

  succeed(jobs: number): void {
    this.setbacks = Math.max(this.setbacks - jobs, 0);
  }
}
