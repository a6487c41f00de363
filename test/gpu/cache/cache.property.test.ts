import fc from 'fast-check';
import { expect, test } from 'vitest';
import { FLUSH, NO_ERROR, pipeControl, powerUp, upTo, type Ways } from '../bus.js';

const sku = fc.constantFrom('gt1' as const, 'gt2' as const);
const stream = fc.constantFrom(...(['dc', 'inst', 'state', 'const', 'tex'] as const));
const dword = fc.integer({ min: 0, max: 0xffffffff });
/** Few sets and many tags, so that lines are evicted all the time. */
const address = fc
  .tuple(fc.nat(7), fc.nat(1), fc.constantFrom(0, 4, 60))
  .map(([tag, line, byte]) => tag * 0x22000000 + 64 * line + byte);
const few = fc.nat(3);
const ways = fc.oneof(
  fc.record<Ways>({ all: few, urb: few }),
  fc.record<Ways>({ dc: few, ro: few, slm: fc.constantFrom(0, 16) }),
  fc.record<Ways>({ dc: few, is: few, const: few, tex: few }),
);
const control = fc.constantFrom(1, 1, 1, 7, 0, 2);

const step = fc.oneof(
  { weight: 10, arbitrary: fc.record({ read: stream, address, control }) },
  { weight: 8, arbitrary: fc.record({ write: dword, address, control }) },
  { weight: 2, arbitrary: fc.record({ add: dword, address }) },
  { weight: 2, arbitrary: fc.record({ flush: stream }) },
  { weight: 1, arbitrary: fc.oneof(fc.record({ allocate: ways }), fc.record({ rc6: fc.constant(true) })) },
);

test('without faults, the cache equals flat memory', () => {
  const steps = fc.array(step, { maxLength: 300, size: 'max' });
  const property = fc.property(sku, ways, fc.boolean(), steps, (sku, ways, hashed, steps) => {
    const gpu = powerUp({ sku, alwaysCheck: hashed }).allocate(ways);
    if (!hashed) gpu.unhashed();
    const flat = new Map<number, number>();
    for (const step of steps) {
      if ('read' in step) {
        expect(gpu.l3.read(step.read, step.address, step.control)).toBe(flat.get(step.address) ?? 0);
      } else if ('write' in step) {
        gpu.l3.write('dc', step.address, step.write, step.control);
        flat.set(step.address, step.write);
      } else if ('add' in step) {
        const old = flat.get(step.address) ?? 0;
        expect(gpu.l3.atomic('dc', 'add', step.address, step.add)).toBe(old);
        flat.set(step.address, (old + step.add) % 2 ** 32);
      } else if ('flush' in step) gpu.run(pipeControl(FLUSH[step.flush]));
      else if ('allocate' in step) gpu.allocate(step.allocate);
      else gpu.rc6();
    }
    gpu.run(pipeControl(FLUSH.dc));
    expect([...flat.keys()].map((at) => gpu.memory.read(at))).toEqual([...flat.values()]);
    expect(gpu.takeError()).toBe(NO_ERROR);
  });
  fc.assert(property, { seed: 1, numRuns: 150 });
});

/** A binary tree over some ways, as the textbook draws it. An odd range has its extra way in the upper half. */
class Tree {
  private readonly halves: Tree[];
  private colder = 0;

  constructor(private readonly ways: number[]) {
    const middle = Math.floor(ways.length / 2);
    this.halves = middle > 0 ? [new Tree(ways.slice(0, middle)), new Tree(ways.slice(middle))] : [];
  }

  victim(): number {
    return this.halves.length > 0 ? this.halves[this.colder].victim() : this.ways[0];
  }

  touch(way: number) {
    const side = this.halves.findIndex((half) => half.ways.includes(way));
    if (side < 0) return;
    this.colder = 1 - side;
    this.halves[side].touch(way);
  }
}

function setOf(ways: number) {
  const tree = new Tree(upTo(ways));
  const tags: number[] = [];
  return (tag: number) => {
    const hit = tags.includes(tag);
    if (!hit) tags[tags.length < ways ? tags.length : tree.victim()] = tag;
    tree.touch(tags.indexOf(tag));
    return hit;
  };
}

test('each pool replaces as its own pseudo-LRU tree does, invalid ways first', () => {
  const split = fc.tuple(fc.nat(63), fc.nat(63), fc.nat(63)).map(([a, b, c]) => {
    const dc = 1 + (a % 63);
    const ro = 1 + (b % (64 - dc));
    return { dc, ro, urb: c % (65 - dc - ro) };
  });
  const accesses = fc.array(fc.tuple(fc.nat(1), fc.noBias(fc.nat(1000))), { minLength: 600, maxLength: 600 });
  const property = fc.property(sku, split, fc.nat(63), accesses, (sku, ways, line, accesses) => {
    const gpu = powerUp({ sku }).allocate(ways).unhashed();
    const pools = [
      { client: 'dc' as const, base: 0, tags: Math.ceil(1.4 * ways.dc), access: setOf(ways.dc) },
      { client: 'tex' as const, base: 1 << 24, tags: Math.ceil(1.4 * ways.ro), access: setOf(ways.ro) },
    ];
    const wrong = accesses.findIndex(([pool, pick]) => {
      const { client, base, tags, access } = pools[pool];
      return gpu.hits(client, base + 8192 * (pick % tags) + 64 * line) !== access(pick % tags);
    });
    expect(wrong).toBe(-1);
  });
  fc.assert(property, { seed: 2, numRuns: 100 });
});
