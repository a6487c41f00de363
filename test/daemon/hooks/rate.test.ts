import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Rate } from '../../../src/daemon/hooks/rate.js';

test('a rate trips exactly when a count of the whole window reaches it', () => {
  const property = fc.property(fc.integer({ min: 1, max: 5 }), fc.array(fc.nat(12), { size: 'medium' }), (n, gaps) => {
    const rate = new Rate(n, 20, []);
    const times: number[] = [];
    for (const gap of gaps) {
      const now = (times.at(-1) ?? 0) + gap;
      const before = times.filter((time) => now - time < 20).length;
      times.push(now);
      expect(rate.count(now)).toBe(before < n && before + 1 >= n);
    }
  });
  fc.assert(property, { seed: 5 });
});

test('errors from before the clock was set far back neither trip a rate nor hide it', () => {
  const rate = new Rate(3, 20, [1000, 1001]);
  expect([1, 2, 3].map((time) => rate.count(time))).toEqual([false, false, true]);
});
