import { expect, test } from 'vitest';
import { l3dpf, l3dpfJson } from '../support/command.js';

const cost = (words) => l3dpfJson(['cost', ...words.split(' ')]);

test('an error costs the recovery and the work that it kills, so a later one in a job costs more', async () => {
  const { undisturbedNs, meanCostNs, strikes } = await cost('--jobs 1 --lines 256 --strikes 2');
  const [early, late] = strikes;
  expect(early.atNs / undisturbedNs).toBeCloseTo(0.25, 1);
  expect(late.atNs / undisturbedNs).toBeCloseTo(0.75, 1);
  for (const { atNs, killedJobs, recoveryNs, costNs } of strikes) {
    expect(killedJobs).toBe(1);
    // 32 remap registers are written and read back, at 500 ns each.
    expect(recoveryNs).toBeGreaterThan(32_000);
    // The only job starts again from nothing, so all the time before the error is lost.
    expect(Math.abs(costNs - recoveryNs - atNs)).toBeLessThan(10_000);
  }
  expect(meanCostNs).toBe(Math.round((early.costNs + late.costNs) / 2));
});

test.each(['--jobs 1 --lines 8', '--workload mixed --sku gt1 --jobs 9 --lines 8'])(
  'every error strikes running work, even when the driver takes longer than the jobs: %s',
  async (words) => {
    const { undisturbedNs, strikes } = await cost(`${words} --strikes 6`);
    expect(strikes.filter(({ atNs, killedJobs }) => killedJobs === 0 || atNs >= undisturbedNs)).toEqual([]);
    expect(new Set(strikes.map(({ atNs }) => atNs)).size).toBeGreaterThan(3);
  },
);

test('the figures repeat exactly, and follow the assumed latencies', async () => {
  const words = '--workload mixed --sku gt1 --lines 16 --strikes 3';
  const [first, again, slower] = await Promise.all([words, words, `${words} --latency memory=1000`].map(cost));
  expect(again).toEqual(first);
  expect(slower.undisturbedNs).toBeGreaterThan(first.undisturbedNs + 4 * 16 * 850);
});

test('people get a summary and the caveat', async () => {
  const { stdout } = await l3dpf(['cost', '--jobs', 1, '--lines', 1]);
  expect(stdout).toMatch(/One error adds [\d,]+ µs on average.*\nThe model is approximate/);
});

test.each(['--jobs 0', '--lines 4097', '--workload none'])('%s is refused', async (words) => {
  expect(await l3dpf(['cost', ...words.split(' ')])).toMatchObject({ status: 2, stdout: '' });
});
