import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Random } from '../../src/gpu/random.js';
import { arrivals } from '../../src/machine/faults/arrivals.js';
import { chooseMix, loadProfile } from '../../src/machine/faults/profile.js';
import { devicesOf, faultsOf, planCampaign } from '../../src/soak/campaign.js';
import { scheduleFor } from '../../src/soak/fault-schedule.js';
import { temporaryFile } from '../support/command.js';

const profile = await loadProfile('default');
const plain = { ...chooseMix(profile, new Random(1)), multiBitShare: 0, burstShare: 0, defectShare: 0 };

/** The Kolmogorov-Smirnov statistic, scaled so that a true model stays under 1.63 in 99 cases of 100. */
function misfit(samples: number[], distribution: (value: number) => number) {
  const sorted = samples.toSorted((a, b) => a - b);
  const gaps = sorted.map((value, rank) => Math.abs(distribution(value) - (rank + 0.5) / sorted.length));
  return Math.max(...gaps) * Math.sqrt(sorted.length);
}

describe('arrivals', () => {
  test('bring exactly the faults asked for, in order, within the life', () => {
    const property = fc.property(fc.nat(400), fc.nat(), (faults, seed) => {
      const random = new Random(seed);
      const all = [...arrivals(faults, chooseMix(profile, random), random)];
      expect(all.reduce((sum, arrival) => sum + arrival.faults, 0)).toBe(faults);
      expect(all.every(({ age }, index) => age >= (all[index - 1]?.age ?? 0) && age <= 1)).toBe(true);
    });
    fc.assert(property, { seed: 4 });
  });

  test('of upsets have the exponential gaps of a Poisson process', () => {
    const ages = [...arrivals(5000, plain, new Random(2))].map(({ age }) => age);
    const gaps = ages.map((age, index) => age - (ages[index - 1] ?? 0));
    expect(misfit(gaps, (gap) => 1 - Math.exp(-5000 * gap))).toBeLessThan(1.63);
  });

  test('of worn defects come at a rate that grows with the square of age', () => {
    const mix = { ...plain, defectShare: 1, mostDefects: 2000, ageing: 1 };
    const ages = [...arrivals(2000, mix, new Random(3))].map(({ age }) => age);
    expect(misfit(ages, (age) => age ** 3)).toBeLessThan(1.63);
    expect(misfit(ages, (age) => age)).toBeGreaterThan(10);
  });
});

describe('a campaign', () => {
  test('gives every device to one shard, and every fault to one device', async () => {
    const base = await planCampaign({ seed: 1, faults: 1 });
    const sizes = [fc.integer({ min: 1, max: 1e12 }), fc.integer({ min: 1, max: 500 }), fc.nat()] as const;
    const property = fc.property(...sizes, (faults, devices, pick) => {
      const campaign = { ...base, faults, devices };
      const count = 1 + (pick % devices);
      const ranges = Array.from({ length: count }, (_, at) => devicesOf(campaign, { index: at + 1, count }));
      expect(ranges.map(({ first }) => first)).toEqual([1, ...ranges.slice(0, -1).map(({ last }) => last + 1)]);
      expect(ranges.at(-1).last).toBe(devices);
      expect(ranges.reduce((sum, range) => sum + faultsOf(campaign, range), 0)).toBe(faults);
    });
    fc.assert(property, { seed: 4 });
  });

  test('lasts 250,000 hours for each upset of a 4 Mbit L3 at 1,000 FIT per Mbit, over the acceleration', async () => {
    const profileName = temporaryFile('p.yaml', 'fit: 1000\nacceleration: 50\ngt1: 0\ndefectShare: 0');
    const { durationMs } = await planCampaign({ seed: 1, faults: 30, devices: 3, profileName });
    expect(durationMs / 3_600_000).toBe((10 * 250_000) / 50);
  });

  test('flips neighbouring bits of one row at one moment in a multi-bit upset', async () => {
    const text = 'multiBitShare: 1\nburstShare: 0\ndefectShare: 0\nmultiBitSize: 3';
    const campaign = await planCampaign({ seed: 1, faults: 300, devices: 1, profileName: temporaryFile('p', text) });
    const episodes = [...scheduleFor(campaign, 1).episodes];
    expect(episodes).toHaveLength(100);
    for (const { faults } of episodes) {
      const { fault } = faults[0];
      expect(faults.slice(1)).toEqual([1, 2].map((up) => ({ afterNs: 0, fault: { ...fault, bit: fault.bit + up } })));
      expect(fault.bit).toBeLessThanOrEqual(62);
    }
  });

  test('puts clustered defects in one sub-bank, and no more of them than the profile allows', async () => {
    const text = 'defectShare: 0.5\nmostDefects: 9\nclustered: 1';
    const campaign = await planCampaign({ seed: 1, faults: 500, devices: 1, profileName: temporaryFile('p', text) });
    const faults = [...scheduleFor(campaign, 1).episodes].flatMap(({ faults }) => faults.map(({ fault }) => fault));
    const places = faults.filter(({ kind }) => kind !== 'transient').map(({ bank, subbank }) => `${bank} ${subbank}`);
    expect(places).toEqual(new Array(9).fill(places[0]));
  });
});

test.each([
  ['aimd: 1', /:1: unknown key "aimd"/],
  ['\naimed: 1.5', /:2: aimed: 1.5 is too large/],
  ['jobs: [3, 1]', /:1: jobs: put the lower end of the range first/],
  ['jobs: 1.5', /:1: jobs: /],
  ['aimed:', /:1: aimed: found nothing: use a number, or a list/],
  ['fit: 0', /:1: fit: 0 is too small/],
  ['burstShare: 0.9', /can reach 0.1 \+ 0.9 \+ 0.08: keep their sum to 1/],
])('the profile %j is refused', async (text, message) => {
  await expect(loadProfile(temporaryFile('p.yaml', text))).rejects.toThrow(message);
});
