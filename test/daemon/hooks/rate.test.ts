import fc from 'fast-check';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Rate } from '../../../src/daemon/hooks/rate.js';

const [MINUTE, DAY] = [60_000, 86_400_000];

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

test('a rate trips exactly when a count of the whole window reaches it, however the clock is set', () => {
  const step = fc.record({
    gap: fc.nat(12),
    clockStep: fc.constantFrom(0, 0, 0, DAY, -DAY, 5 * MINUTE, -7 * MINUTE),
    rereads: fc.boolean(),
  });
  const property = fc.property(fc.integer({ min: 1, max: 5 }), fc.array(step, { size: 'medium' }), (n, steps) => {
    const rate = new Rate(n, 20 * MINUTE, []);
    const errors: { elapsed: number; stored: number }[] = [];
    let elapsed = 0;
    for (const { gap, clockStep, rereads } of steps) {
      // No two errors are stored with one time.
      vi.advanceTimersByTime(gap * MINUTE + 1);
      elapsed += gap * MINUTE + 1;
      vi.setSystemTime(Date.now() + clockStep);
      const stored = errors
        .map((error) => error.stored)
        .filter((time) => time <= Date.now() && time > Date.now() - 20 * MINUTE);
      if (rereads) expect(rate.recount(stored)).toBe(false);
      const before = errors.filter((error) => elapsed - error.elapsed < 20 * MINUTE).length;
      errors.push({ elapsed, stored: Date.now() });
      expect(rate.count(Date.now())).toBe(before < n && before + 1 >= n);
    }
  });
  fc.assert(property, { seed: 5 });
});

test('stored errors from before the clock was set far back neither trip a rate nor hide it', () => {
  const rate = new Rate(3, MINUTE, [Date.now() + DAY, Date.now() + DAY + 1]);
  expect([1, 2, 3].map(() => rate.count(Date.now()))).toEqual([false, false, true]);
});
