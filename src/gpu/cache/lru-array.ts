import * as geometry from '../../spec/geometry.js';
import type { WayRange } from '../l3/ways.js';

// V8 folds a module's own constants into hot code, but not imported ones.
const { ROWS, SETS, WAYS } = geometry;

/**
 * Replacement: invalid ways first, then tree pseudo-LRU within the pool.
 *
 * A set's 64 ways are bits in a pair of words. Each tree node splits a range of ways and is named by the
 * first way of its upper half, so the trees of all pools share one pair. A set bit sends the search upwards.
 */
export class LruArray {
  private readonly valid: Int32Array;
  private readonly nodes: Int32Array;
  /** For each way, the nodes on its path, and those of them that point away from it by being set. */
  private readonly path = new Int32Array(2 * WAYS);
  private readonly away = new Int32Array(2 * WAYS);
  /** Each node's lower and upper child, and each pool's root by its first way. A leaf is its way, inverted. */
  private readonly children = new Int8Array(2 * WAYS);
  private readonly roots = new Int8Array(WAYS);
  /** Each pool's ways, by its first. */
  private readonly members = new Int32Array(2 * WAYS);
  private ranges: readonly WayRange[] | undefined;

  constructor(banks: number) {
    this.valid = new Int32Array(2 * banks * SETS);
    this.nodes = new Int32Array(2 * banks * SETS);
  }

  /** Grows one tree for each pool. */
  partition(ranges: readonly WayRange[]): void {
    if (ranges === this.ranges) return;
    this.ranges = ranges;
    this.path.fill(0);
    this.away.fill(0);
    this.members.fill(0);
    for (const { firstWay, ways } of ranges) {
      this.roots[firstWay] = this.grow(firstWay, firstWay + ways);
      for (let way = firstWay; way < firstWay + ways; way++) this.members[2 * firstWay + (way >> 5)] |= 1 << way;
    }
  }

  clear(): void {
    this.valid.fill(0);
    this.nodes.fill(0);
  }

  touch(line: number): void {
    const { nodes, path, away } = this;
    const at = pairOf(line);
    const way = wayOf(line) << 1;
    nodes[at] = (nodes[at] & ~path[way]) | away[way];
    nodes[at | 1] = (nodes[at | 1] & ~path[way | 1]) | away[way | 1];
  }

  isValid(line: number): boolean {
    const way = wayOf(line);
    return (this.valid[pairOf(line) + (way >> 5)] & (1 << way)) !== 0;
  }

  toggleValid(line: number): void {
    const way = wayOf(line);
    this.valid[pairOf(line) + (way >> 5)] ^= 1 << way;
  }

  /** The line that a pool gives up next in this set. */
  victim(bank: number, set: number, { firstWay }: WayRange): number {
    const at = 2 * (bank * SETS + set);
    const low = this.members[2 * firstWay] & ~this.valid[at];
    const high = this.members[2 * firstWay + 1] & ~this.valid[at + 1];
    const way = (low | high) === 0 ? this.coldest(at, firstWay) : lowestBitOfPair(low, high);
    return bank * ROWS + way * SETS + set;
  }

  /** `visit` may invalidate the line that it is given. */
  forEachValid(visit: (line: number) => void): void {
    const { valid } = this;
    for (let word = 0; word < valid.length; word++) {
      if (valid[word] === 0) continue;
      const set = word >> 1;
      const firstLine = Math.floor(set / SETS) * ROWS + (word & 1) * 32 * SETS + (set % SETS);
      for (let left = valid[word]; left !== 0; left &= left - 1) visit(firstLine + lowestBit(left) * SETS);
    }
  }

  private coldest(at: number, firstWay: number): number {
    const { nodes, children } = this;
    let next = this.roots[firstWay];
    while (next > 0) next = children[(next << 1) | ((nodes[at | (next >> 5)] >> next) & 1)];
    return ~next;
  }

  /** Gives the root. */
  private grow(low: number, high: number): number {
    if (high - low === 1) return ~low;
    const node = (low + high) >> 1;
    for (let way = low; way < high; way++) {
      this.path[2 * way + (node >> 5)] |= 1 << node;
      if (way < node) this.away[2 * way + (node >> 5)] |= 1 << node;
    }
    this.children[2 * node] = this.grow(low, node);
    this.children[2 * node + 1] = this.grow(node, high);
    return node;
  }
}

// A line's number is bank (2 bits), way (6 bits), set (5 bits).
export function bankOf(line: number): number {
  return line >> 11;
}

function wayOf(line: number): number {
  return (line >> 5) & (WAYS - 1);
}

function pairOf(line: number): number {
  return 2 * (bankOf(line) * SETS + (line & (SETS - 1)));
}

function lowestBit(word: number): number {
  return 31 - Math.clz32(word & (-word | 0));
}

function lowestBitOfPair(low: number, high: number): number {
  return low !== 0 ? lowestBit(low) : 32 + lowestBit(high);
}
