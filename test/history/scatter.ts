// Upsets on healthy silicon, as plain counters: no GPU, driver or history.
import { createHash } from 'node:crypto';

/** Fractions from 0 to 1, by Marsaglia's xorshift128. */
export function generator(seed: number) {
  const digest = createHash('md5').update(String(seed)).digest();
  let [x, y, z, w] = [0, 4, 8, 12].map((at) => digest.readInt32LE(at));
  return () => {
    const t = x ^ (x << 11);
    [x, y, z, w] = [y, z, w, w ^ (w >>> 19) ^ t ^ (t >>> 8)];
    return (w >>> 0) / 2 ** 32;
  };
}

/** Where an upset is found: a bank and a row. Every sub-bank of a line is read alike. */
export const SPREADS = {
  even: (next, banks) => [Math.floor(next() * banks), Math.floor(next() * 2048)],
  'on an eighth of the rows': (next, banks) => [Math.floor(next() * banks), Math.floor(next() * 256)],
  // With 50 flips waiting for each job, the one that it reads first.
  'mostly in the rows read first': (next, banks) => [
    Math.floor(next() * banks),
    Math.floor(2048 * (1 - next() ** 0.02)),
  ],
};

export function unfailedSpare(index: number) {
  return { slice: 0, bank: index >> 4, subbank: (index >> 1) & 7, spare: index & 1, errors: 0 };
}

/** The top two rows of each sub-bank have its spares, which take their upsets. */
export function counters(banks: number) {
  const rows = new Int32Array(banks * 8 * 2048);
  const served = new Int32Array(banks * 16).fill(-1);
  const spares = Array.from(served, (_, index) => unfailedSpare(index));
  const countOf = (spare) => (served[spare] < 0 ? 0 : rows[served[spare]]);
  return {
    rows,
    spares,
    hit(bank: number, subbank: number, row: number) {
      const first = (bank * 8 + subbank) * 2;
      const cell = first * 1024 + row;
      const lower = countOf(first + 1) < countOf(first) ? first + 1 : first;
      rows[cell]++;
      if (served[first] === cell) spares[first].errors++;
      else if (served[first + 1] === cell) spares[first + 1].errors++;
      else if (rows[cell] > countOf(lower)) served[lower] = cell;
    },
    /** Whether a spare, or a row that has none, has reached its limit. */
    failing({ rowLimit, spareLimit }) {
      const unserved = (count, cell) => count >= rowLimit && !served.includes(cell);
      return spares.some(({ errors }) => errors >= spareLimit) || rows.some(unserved);
    },
    counts: () => Array.from(rows.filter(Boolean)),
  };
}
