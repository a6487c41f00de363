export const ABSENT = -1;

const BUCKET_BITS = 16;

/** Which tag each line holds. A chained hash index stands in for the hardware's 64 comparators. */
export class TagArray {
  private readonly tags: Int32Array;
  private readonly next: Int16Array;
  private readonly buckets = new Int16Array(1 << BUCKET_BITS).fill(ABSENT);
  /** How many lines are valid. */
  size = 0;

  constructor(lines: number) {
    this.tags = new Int32Array(lines);
    this.next = new Int16Array(lines);
  }

  find(tag: number): number {
    let line = this.buckets[bucketOf(tag)];
    while (line !== ABSENT && this.tags[line] !== tag) line = this.next[line];
    return line;
  }

  tagOf(line: number): number {
    return this.tags[line];
  }

  insert(line: number, tag: number): void {
    const bucket = bucketOf(tag);
    this.tags[line] = tag;
    this.next[line] = this.buckets[bucket];
    this.buckets[bucket] = line;
    this.size++;
  }

  remove(line: number): void {
    const bucket = bucketOf(this.tags[line]);
    let before = this.buckets[bucket];
    this.size--;
    if (before === line) {
      this.buckets[bucket] = this.next[line];
      return;
    }
    while (this.next[before] !== line) before = this.next[before];
    this.next[before] = this.next[line];
  }

  clear(): void {
    if (this.size > 0) this.buckets.fill(ABSENT);
    this.size = 0;
  }
}

/** Neighbouring lines get neighbouring buckets, so they never collide. Each run of them starts at a scattered place. */
function bucketOf(tag: number): number {
  const start = Math.imul(tag >>> (BUCKET_BITS + 1), 0x9e3779b1) >>> (32 - BUCKET_BITS);
  return (start + (tag >>> 1)) & ((1 << BUCKET_BITS) - 1);
}
