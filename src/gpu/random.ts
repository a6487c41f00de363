/** A small seeded generator (a Weyl sequence through `scramble`), so that every run replays exactly. */
export class Random {
  private state: number;

  constructor(seed: number) {
    this.state = scramble(scramble(seed) ^ Math.floor(seed / 2 ** 32));
  }

  uint32(): number {
    this.state = (this.state + 0x9e3779b9) | 0;
    return scramble(this.state);
  }

  /** From 0 up to, and not including, 1. */
  fraction(): number {
    return this.uint32() / 2 ** 32;
  }

  below(bound: number): number {
    return Math.floor(this.fraction() * bound);
  }

  chance(probability: number): boolean {
    return this.fraction() < probability;
  }

  pick<T>(choices: readonly T[]): T {
    return choices[this.below(choices.length)];
  }
}

/** A one-to-one mix of 32 bits, with MurmurHash3's constants. */
export function scramble(value: number): number {
  let mixed = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
  return (mixed ^ (mixed >>> 16)) >>> 0;
}
