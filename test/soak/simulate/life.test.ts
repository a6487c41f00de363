import { expect, test } from 'vitest';
import { IN_MEMORY, openHistory } from '../../../src/history/store/database.js';
import { simulate } from '../../../src/index.js';
import { simulatedStore } from '../../../src/machine/machine.js';
import { Life } from '../../../src/soak/simulate/life.js';
import { lifeOf, POLICIES, POLICY_NAMES, planStudy } from '../../../src/soak/simulate/study.js';
import { temporaryFile } from '../../support/command.js';

const HOURS_A_YEAR = 8760;
const DAY_MS = 86_400_000;

/** Nothing but defects, spread evenly over the rows of a GT2, which has 4 Mbit. */
function evenDefects(defectsAYear: number, more = {}) {
  const none = {
    multiBitShare: 0,
    burstShare: 0,
    ageing: 0,
    clustered: 0,
    badSpares: 0,
    aimed: 0,
    provoked: 0,
    gt1: 0,
  };
  const rate = { fit: (1e9 * defectsAYear) / (4 * HOURS_A_YEAR), acceleration: 1 };
  const profile = { ...none, ...rate, defectShare: 1, mostDefects: 256, jobs: 1, jobLines: 1, ...more };
  return temporaryFile('even.json', JSON.stringify(profile));
}

const memoryStore = () => simulatedStore(openHistory(IN_MEMORY), 'gt2');

function expectShare(share: number, chance: number, devices: number) {
  expect(Math.abs(share - chance)).toBeLessThan(3 * Math.sqrt((chance * (1 - chance)) / devices));
}

test('under the top two, a GT2 survives as the Poisson distribution says', async () => {
  const [devices, meanAYear] = [600, 0.25];
  const { policies } = await simulate({ duration: '3y', devices, profile: evenDefects(32 * meanAYear) });
  expect(policies[0].survival.map(({ years }) => years)).toEqual([1, 2, 3]);
  for (const { years, share } of policies[0].survival) {
    const m = meanAYear * years;
    expectShare(share, (Math.exp(-m) * (1 + m + (m * m) / 2)) ** 32, devices);
  }
});

test('with no remapping it survives until its first defect, which comes late if it comes with age', async () => {
  const devices = 600;
  for (const ageing of [0, 1]) {
    const profile = evenDefects(2, { ageing, defectShare: 0.5 });
    const { policies } = await simulate({ duration: '2y', devices, profile, policies: ['none'] });
    const [first, second] = policies[0].survival;
    expectShare(first.share, Math.exp(ageing ? -2 / 8 : -1), devices);
    expectShare(second.share, Math.exp(-2), devices);
  }
});

test("the interval is Wilson's", async () => {
  const { policies } = await simulate({ duration: '1d', devices: 10, profile: evenDefects(0.001) });
  // For 10 of 10, the tables give 0.7225 to 1.
  expect(policies[0].survival).toEqual([{ years: 1 / 365, share: 1, low: expect.closeTo(0.7225, 4), high: 1 }]);
});

test.each(POLICY_NAMES)('under %s, a device survives if its real GPU and driver come to rest', async (name) => {
  const mix = { defectShare: 0.3, clustered: 0.7, badSpares: 0.3, aimed: 0, provoked: 0.5, intermittent: 0 };
  const study = await planStudy({ duration: '1y', devices: 40, seed: 2, profile: evenDefects(8, mix) });
  const verdicts = new Set();
  for (let device = 1; device <= study.devices; device++) {
    const life = new Life(study, lifeOf(study, device), POLICIES[name], { store: memoryStore(), endMs: 1e12 });
    const { survivors } = life.live();
    const { machine } = life;
    // Two stuck bits in one row can cancel under the test patterns, though not under real data.
    const cells = machine.gpu.array.defects().map(({ bank, subbank, row, spare }) => `${[bank, subbank, row, spare]}`);
    if (new Set(cells).size < cells.length) continue;
    const quiet = () => {
      const rows = machine.gpu.array.defects().map((defect) => {
        const row =
          defect.spare === undefined ? defect.row : machine.ledger.slots({ slice: 0, ...defect })[defect.spare];
        return { ...defect, row };
      });
      return rows.flatMap((each) => (each.row === null ? [] : machine.provoke(each))).length === 0;
    };
    const rests = Array.from({ length: 40 }).some(quiet);
    expect([device, survivors[0]]).toEqual([device, Number(rests)]);
    verdicts.add(rests);
  }
  expect(verdicts.size).toBe(2);
});

test('a daily patrol finds each stuck row at the next midnight, and then leaves it alone', async () => {
  const profile = evenDefects(12, { intermittent: 0 });
  const study = await planStudy({ duration: '1y', devices: 1, seed: 1, profile, patrol: '1d' });
  const store = memoryStore();
  new Life(study, lifeOf(study, 1), POLICIES['top-two'], { store, endMs: study.durationMs }).live();
  const arrived = [...lifeOf(study, 1).episodes].map(({ atMs, faults: [{ fault }] }) => ({
    day: Math.ceil(atMs / DAY_MS),
    row: fault.row,
  }));
  const found = store.database.prepare('SELECT time, row FROM events ORDER BY id').all();
  expect(arrived.length).toBeGreaterThan(2);
  expect(found.map(({ time, row }) => ({ day: Math.round(time / DAY_MS), row }))).toEqual(arrived);
});

test('no mishap is staged, however hostile the profile', async () => {
  const study = await planStudy({ duration: '2y', devices: 1, seed: 1, profile: 'hostile' });
  const episodes = [...lifeOf(study, 1).episodes];
  expect(episodes.length).toBeGreaterThan(10);
  for (const episode of episodes) {
    expect(episode).toMatchObject({ hostEvent: null, crashPoints: [], stalls: [], storageOutage: false });
    expect(episode.quirks).toMatchObject({ parityInterruptDelayNs: 0, failingResets: { render: 0, full: 0 } });
  }
});

test("a user's policy meets the same faults, and a wrong answer from it is named", async () => {
  const options = { duration: '1y', devices: 5, profile: 'wear-out' };
  const never = (_counts, remaps) => remaps;
  const { policies } = await simulate({ ...options, policies: ['none', never, 'top-two'] });
  expect(policies[1]).toEqual({ ...policies[0], policy: 'never' });
  expect(policies[2].errors).toBeLessThan(policies[0].errors);
  await expect(simulate({ ...options, policies: [() => [7, 7]] })).rejects.toThrow('the policy gave [7,7]');
  await expect(simulate({ ...options, policies: ['best'] })).rejects.toThrow(/policies.*top-two/);
});
