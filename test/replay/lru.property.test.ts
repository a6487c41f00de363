// With two ways and no hash, pseudo-LRU is true LRU, so every count must equal a plain model's.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { TwoWayLru } from '../support/two-way-lru.js';
import { replayed } from './rig.js';

type Step = [letter: string, address: bigint, size: number];

async function compare(steps: Step[]) {
  const model = new TwoWayLru();
  for (const [letter, address, size] of steps) {
    if (letter === 'c') model.copyBack(size ? address : undefined);
    else if (letter === 'v') model.invalidate(size ? address : undefined);
    else model.access(address, size, letter === 'w');
  }
  const lines = steps.map(([letter, address, size]) => `${letter} ${address.toString(16)} ${size.toString(16)}`);
  expect(await replayed(lines)).toMatchObject(model.finish());
}

// Few tags and few sets, so that lines meet. The bases differ only in high bits, or sit just below a carry.
const bases = fc.constantFrom(
  0n,
  0x2000n,
  0x1000000n,
  2n ** 31n,
  2n ** 32n,
  2n ** 53n,
  2n ** 63n,
  -0x80n,
  2n ** 32n - 0x80n,
);
const addresses = fc.tuple(bases, fc.bigInt(0n, 0x13fn)).map(([base, offset]) => BigInt.asUintN(64, base + offset));
const sizes = fc.oneof(
  { weight: 30, arbitrary: fc.integer({ min: 1, max: 130 }) },
  fc.integer({ min: 1, max: 20_000 }),
);
const steps = fc.oneof(
  { weight: 12, arbitrary: fc.tuple(fc.constantFrom(...'rwim'), addresses, sizes) },
  fc.tuple(fc.constantFrom(...'cv'), addresses, fc.constantFrom(0, 1, 4, 64, 200)),
);

test('any trace gives the counts of a 16 KB two-way LRU cache', async () => {
  const property = fc.asyncProperty(fc.array(steps, { maxLength: 150, size: 'max' }), compare);
  await fc.assert(property, { seed: 3, numRuns: Number(process.env.FUZZ_RUNS ?? 200) });
});

test('so does a trace with more pages than the graphics address space holds', async () => {
  const page = (number: number) => BigInt(number) * 0x1_0003_0000n + BigInt(number % 61) * 64n;
  const wide = Array.from({ length: 150_000 }, (_, index): Step[] => [
    ['w', page(index), 4],
    ['r', page(Math.max(index - (index % 97), 0)), 4],
  ]);
  await compare(wide.flat());
});
