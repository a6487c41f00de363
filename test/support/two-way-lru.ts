const SETS = 128n;

/** A plain 16 KB two-way write-back LRU cache, which shares nothing with the simulator. */
export class TwoWayLru {
  readonly counts = { accesses: 0, hits: 0, misses: 0, writebacks: 0 };
  /** Whether each line is dirty, least recently used first. */
  private readonly sets = Array.from({ length: Number(SETS) }, () => new Map<bigint, boolean>());

  access(address: bigint, size: number, writes: boolean) {
    for (let next = address / 64n; next <= (address + BigInt(size) - 1n) / 64n; next++) {
      const line = BigInt.asUintN(58, next);
      const set = this.sets[Number(line % SETS)];
      const dirty = set.get(line) || writes;
      this.counts.accesses++;
      this.counts[set.delete(line) ? 'hits' : 'misses']++;
      set.set(line, dirty);
      if (set.size <= 2) continue;
      const [[oldest, wasDirty]] = set;
      set.delete(oldest);
      if (wasDirty) this.counts.writebacks++;
    }
  }

  /** With no address, every line. */
  copyBack(address?: bigint) {
    for (const [set, line] of this.lines(address)) {
      if (set.get(line)) this.counts.writebacks++;
      set.set(line, false);
    }
  }

  invalidate(address?: bigint) {
    for (const [set, line] of this.lines(address)) set.delete(line);
  }

  finish() {
    this.copyBack();
    return this.counts;
  }

  private lines(address?: bigint) {
    const lines = this.sets.flatMap((set) => [...set.keys()].map((line) => [set, line] as const));
    return lines.filter(([, line]) => address === undefined || line === address / 64n);
  }
}
