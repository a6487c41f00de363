import { expect, test } from 'vitest';
import { Random } from '../../src/gpu/random.js';
import { clusteredWilson } from '../../src/soak/interval.js';

/** Each device is its harmed jobs and all its jobs. */
function intervalOf(devices: number[][]) {
  const sum = (term) => devices.reduce((total, [x, n]) => total + term(x, n), 0);
  const moments = { xx: sum((x) => x * x), xn: sum((x, n) => x * n), nn: sum((_, n) => n * n) };
  return clusteredWilson(
    sum((x) => x),
    sum((_, n) => n),
    devices.length,
    moments,
  );
}

test("with one job a device it is Wilson's interval: 81 of 263 gives 0.255 to 0.366", () => {
  const { low, high } = intervalOf(Array.from({ length: 263 }, (_, device) => [Number(device < 81), 1]));
  expect([low, high]).toEqual([expect.closeTo(0.255, 2.7), expect.closeTo(0.366, 2.7)]);
});

test('jobs that share their fate add no certainty', () => {
  const fleet = (jobs) => Array.from({ length: 50 }, (_, device) => [device < 5 ? jobs : 0, jobs]);
  const { low, high } = intervalOf(fleet(1));
  expect(intervalOf(fleet(1000))).toEqual({ low: expect.closeTo(low, 9), high: expect.closeTo(high, 9) });
});

test('with no harm seen it allows for harm that takes whole devices', () => {
  // Student's t for 9 degrees of freedom is 2.262.
  expect(intervalOf(new Array(10).fill([0, 500]))).toEqual({ low: 0, high: expect.closeTo(5.117 / 15.117, 3) });
});

test('one device gives no interval', () => {
  expect(intervalOf([[3, 100]])).toBeNull();
});

test('it covers the true share in about 95% of fleets whose devices differ widely', () => {
  const random = new Random(4);
  const device = () => {
    const risk = random.chance(0.2) ? 0.45 : 0.0125;
    return [Array.from({ length: 40 }).filter(() => random.chance(risk)).length, 40];
  };
  const intervals = Array.from({ length: 500 }, () => intervalOf(Array.from({ length: 60 }, device)));
  const covering = intervals.filter(({ low, high }) => low <= 0.1 && high >= 0.1).length / intervals.length;
  expect(covering).toBeGreaterThan(0.92);
  expect(covering).toBeLessThan(0.98);
});
