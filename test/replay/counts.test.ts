import { describe, expect, test } from 'vitest';
import { gpuWith, replayed } from './rig.js';

const sweep = (bytes: number) => `r 0 ${bytes.toString(16)}`;

describe('counting', () => {
  test('an access counts once for each line that it covers', async () => {
    expect(await replayed(['r 0 40', 'r 3f 2', 'w 3f 42'])).toMatchObject({ accesses: 6, hits: 3, writebacks: 3 });
  });

  test("lackey's M is a load and then a store", async () => {
    expect(await replayed([' M 40,4'])).toMatchObject({ accesses: 2, hits: 1, misses: 1, writebacks: 1 });
  });

  test('a copy-back keeps the line, and an invalidation loses its write', async () => {
    const kept = await replayed(['w 0 4', 'c 0 4', 'c 0 0', 'r 0 4']);
    expect(kept).toMatchObject({ accesses: 2, hits: 1, writebacks: 1, dirtyAtEnd: 0 });
    expect(await replayed(['w 0 4', 'v 0 4', 'r 0 4'])).toMatchObject({ hits: 0, writebacks: 0 });
  });

  test('lines that are dirty at the end are written back', async () => {
    expect(await replayed(['w 0 4', 'w 2000 4', 'w 4000 4'])).toMatchObject({ writebacks: 3, dirtyAtEnd: 2 });
  });

  test('copy-backs and invalidations reach a low-bandwidth pool, which is in banks 0 and 2', async () => {
    const trace = ['w 0 4', 'c 0 4', 'w 40 4', 'v 40 4', 'w 80 4'];
    const result = await replayed(trace, gpuWith('slm=16,urb=8,dc=8,ro=32'));
    expect(result).toMatchObject({ writebacks: 2, dirtyAtEnd: 1 });
    expect(result.pools.map(({ misses }) => misses)).toEqual([2, 0, 1, 0]);
  });

  test('fetches go to the read-only pool, data to the DC pool, and address bits 7:6 pick the bank', async () => {
    const { pools } = await replayed(['i 40 4', 'i 44 4', 'w c0 4', 'm 100 4'], gpuWith('dc=16,ro=16'));
    expect(pools).toHaveLength(8);
    expect(pools.filter(({ misses }) => misses > 0)).toEqual([
      { pool: 'dc', bank: 0, hits: 0, misses: 1, writebacks: 0 },
      { pool: 'dc', bank: 3, hits: 0, misses: 1, writebacks: 1 },
      { pool: 'ro', bank: 1, hits: 1, misses: 1, writebacks: 0 },
    ]);
  });

  test('a client with no ways misses every time', async () => {
    const result = await replayed(['w 0 8', 'r 0 8', 'i 40 4', 'i 40 4'], gpuWith('urb=32,ro=32'));
    expect(result).toMatchObject({ accesses: 4, hits: 1, misses: 3, uncached: 2, writebacks: 0 });
  });

  test.each([
    ['gt2', 8192],
    ['gt1', 4096],
  ] as const)('on %s, each of 63 ways holds %i bytes, hashed or not', async (sku, wayBytes) => {
    const fits = sweep(63 * wayBytes);
    for (const hashed of [true, false]) {
      const { hits } = await replayed([fits, fits], gpuWith('all=63', hashed, { sku }));
      expect(hits).toBe((63 * wayBytes) / 64);
    }
  });
});

describe('the data', () => {
  test.each(['all=2', 'ro=2'])('under %s, a write changes its own bytes and no others', async (allocation) => {
    const gpu = gpuWith(allocation);
    for (const address of [0x38, 0x3c, 0x40, 0x44]) gpu.memory.write(address, 0xaaaaaaaa);
    await replayed(['w 3d 6'], gpu);
    const dwords = [0x38, 0x3c, 0x40, 0x44].map((address) => gpu.memory.read(address));
    // The second line's write is the trace's second, and stores a 2.
    expect(dwords).toEqual([0xaaaaaaaa, 0x000000aa, 0xaa000002, 0xaaaaaaaa]);
  });

  test('an aligned dword is written whole', async () => {
    const gpu = gpuWith('all=2');
    for (const address of [0x40, 0x44, 0x48]) gpu.memory.write(address, 0xaaaaaaaa);
    await replayed(['w 44 4'], gpu);
    expect([0x40, 0x44, 0x48].map((address) => gpu.memory.read(address))).toEqual([0xaaaaaaaa, 1, 0xaaaaaaaa]);
  });

  test('a read goes through the parity checker', async () => {
    const latchAfter = async (line: string) => {
      const gpu = gpuWith('all=2');
      gpu.array.plant({ kind: 'stuck-1', bank: 0, subbank: 1, row: 0, bit: 5 });
      await replayed([line], gpu);
      gpu.write(0x9424, 0);
      return gpu.read(0xb008);
    };
    expect(await latchAfter('r 0 8')).toBe(0x0080);
    expect(await latchAfter('r 0 9')).toBe(0x2180);
    expect(await latchAfter('r c 4')).toBe(0x2180);
  });
});
