import { type Fabric, priorityOf, type Request } from './request.js';

const POOLS = 4;

/**
 * The requests that are ready for a bank's arrays. The highest priority with turns left goes first, 0 being the
 * highest (assumed), and a new round starts when no pool with work has any left. A pool with unlimited turns does
 * not hold the round open (manual 8.1.4), and has one more clock before the next (assumed).
 */
export class PriorityPools {
  /** From the one that has been ready longest. */
  private readonly ready: Request[] = [];
  private readonly turnsUsed: number[] = new Array(POOLS).fill(0);

  constructor(private readonly fabric: Fabric) {}

  get empty(): boolean {
    return this.ready.length === 0;
  }

  add(request: Request): void {
    const { priority } = this.fabric.settings;
    request.pool = request.step === 'evict' ? priority.eviction : priorityOf(request, priority);
    this.ready.push(request);
  }

  /** A pool that is out of turns still gets a clock that nobody else can use. */
  take(canGo: (request: Request) => boolean): Request | null {
    const { ready } = this;
    let roundEnds = true;
    let anyUnlimited = false;
    for (const { pool } of ready) {
      if (!this.isLimited(pool)) anyUnlimited = true;
      else if (this.hasTurns(pool)) roundEnds = false;
    }
    const lastClock = roundEnds && anyUnlimited;
    if (roundEnds && !lastClock) this.turnsUsed.fill(0);
    let best = -1;
    let bestRank = 2 * POOLS;
    for (let index = 0; index < ready.length; index++) {
      const { pool } = ready[index];
      const rank = this.hasTurns(pool) ? pool : POOLS + pool;
      if (rank >= bestRank || !canGo(ready[index])) continue;
      best = index;
      bestRank = rank;
    }
    if (best < 0) return null;
    const request = ready[best];
    // `splice` is several times slower.
    for (let index = best + 1; index < ready.length; index++) ready[index - 1] = ready[index];
    ready.pop();
    if (lastClock) this.turnsUsed.fill(0);
    else this.turnsUsed[request.pool]++;
    return request;
  }

  private isLimited(pool: number): boolean {
    return Number.isFinite(this.fabric.settings.turns[pool]);
  }

  private hasTurns(pool: number): boolean {
    return this.turnsUsed[pool] < this.fabric.settings.turns[pool];
  }
}
