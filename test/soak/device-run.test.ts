import { describe, expect, test } from 'vitest';
import { Driver } from '../../src/driver/mmio/driver.js';
import { Gpu } from '../../src/gpu/gpu.js';
import { checkConvergence } from '../../src/soak/checkers/convergence.js';
import { DRIVERS } from '../../src/soak/drivers/drivers.js';
import { temporaryFile } from '../support/command.js';
import { rulesBrokenBy, soak } from './rig.js';

const sum = (counts) => Object.values<number>(counts).reduce((total, count) => total + count);

describe('the reference driver', () => {
  test('passes the default profile, which brings about every kind of fault, outcome and mishap', async () => {
    const { tally, violations } = await soak({ faults: 2000 });
    expect(violations).toEqual([]);
    const { kinds, outcomes, mishaps, devices, subbanksBeyondRepair, jobs } = tally;
    const counts = { ...kinds, ...outcomes, ...mishaps, gt1: devices.gt1, timed: devices.timed, subbanksBeyondRepair };
    expect(Object.keys(counts).filter((name) => counts[name] === 0)).toEqual([]);
    expect([sum(kinds), sum(outcomes), jobs.corrupted]).toEqual([2000, 2000, 0]);
    expect(subbanksBeyondRepair).toBe(tally.verdicts.beyondRepair);
    expect([sum(tally.errorsByWay), sum(tally.resetsByPeriod)]).toEqual([tally.errors, tally.resets]);
  });

  test.each(['field', 'hostile', 'wear-out'])('passes the profile %s', async (profileName) => {
    const { tally, violations } = await soak({ faults: 200, profileName });
    expect([violations, sum(tally.outcomes)]).toEqual([[], 200]);
  });

  test('passes a life long enough for old events to be dropped', async () => {
    const quickToFind = { provoked: 1, aimed: 0, jobs: 1, jobLines: 1, timed: 0, burstShare: 0, rc6: 0 };
    const profileName = temporaryFile('p.json', JSON.stringify(quickToFind));
    const { tally, violations } = await soak({ faults: 1400, devices: 1, profileName });
    expect(tally.errors).toBeGreaterThan(1100);
    expect(violations).toEqual([]);
  });

  test('lets double flips through, and they are counted as escapes', async () => {
    const text = 'multiBitShare: 1\nmultiBitSize: 2\nburstShare: 0\ndefectShare: 0\naimed: 1';
    const { tally, violations } = await soak({ faults: 200, profileName: temporaryFile('p.yaml', text) });
    expect(violations).toEqual([]);
    expect(tally.jobs.escaped).toBeGreaterThan(5);
    expect(tally.outcomes.escaped).toBeGreaterThanOrEqual(2 * tally.jobs.escaped);
  });
});

test('with no driver the same faults and jobs come, and jobs are corrupted', async () => {
  const [ours, none] = [await soak({ faults: 300 }), await soak({ faults: 300, driver: 'none' })];
  expect([none.tally.kinds, sum(none.tally.jobs)]).toEqual([ours.tally.kinds, sum(ours.tally.jobs)]);
  expect(none.tally.jobs.corrupted).toBeGreaterThan(20);
  expect([none.violations, none.tally.spareUse.slice(1)]).toEqual([[], [0, 0]]);
});

const CAUGHT_BY = {
  'forgets-remap': 'not-top-two',
  'resets-before-reading': 'error-lost',
  'writes-0x2000': 'reporting-disabled',
  'skips-ungating': 'dop-gated-access',
  'leaves-clock-ungated': 'dop-left-ungated',
  'forgets-render-mask': 'job-stranded',
  'never-polls': 'corrupt-job-accepted',
  'keeps-first-two': 'not-top-two',
  'spends-both-spares': 'duplicate-remap',
  'recounts-restored': 'event-without-error',
};

test.each(Object.keys(DRIVERS).filter((name) => DRIVERS[name].broken))('%s is caught', async (driver) => {
  const { tally, violations } = await soak({ faults: 5000, driver }, { untilViolation: true });
  expect(violations.map(({ rule }) => rule)).toEqual([CAUGHT_BY[driver]]);
  expect(violations[0].accesses.length).toBeGreaterThan(5);
  expect(sum(tally.outcomes)).toBe(tally.faults);
});

test('the faults that a violation cuts off are not counted', async () => {
  // It breaks a rule as it starts, before any fault.
  const { tally } = await soak({ faults: 100, driver: 'skips-ungating' });
  expect([tally.devices.violating, tally.faults, sum(tally.outcomes)]).toEqual([1, 0, 0]);
});

describe('the rules that no shipped driver breaks also bite:', () => {
  const tampering = (sql) => (parts) => {
    const onRecovery = (recovery) => {
      parts.onRecovery(recovery);
      parts.ledger.store.database.exec(sql);
    };
    return new Driver({ ...parts, onRecovery });
  };

  test('a count that moves with no event', async () => {
    const build = tampering(
      'INSERT OR IGNORE INTO row_counts (device, slice, bank, subbank, row, count, last_event) VALUES (1, 0, 0, 0, 2047, 1, 0)',
    );
    expect(
      await rulesBrokenBy(build, { profileName: temporaryFile('p.yaml', 'driverDeaths: 0\nstorageOutages: 0') }),
    ).toEqual(['counts-differ']);
  });

  test('a bad spare that the status hides', async () => {
    const build = tampering('UPDATE spares SET acknowledged = errors; UPDATE row_counts SET acknowledged = count');
    expect(await rulesBrokenBy(build, { profileName: temporaryFile('p.yaml', 'storageOutages: 0') })).toEqual([
      'failing-not-reported',
    ]);
  });

  test('a sub-bank that is called failing with no error to show for it', async () => {
    const build = (parts) => {
      parts.ledger.store.database.exec('REPLACE INTO spares VALUES (1, 0, 0, 0, 1, NULL, 1000, 0, 0)');
      return new Driver(parts);
    };
    expect(await rulesBrokenBy(build, { faults: 1 })).toEqual(['false-verdict']);
  });

  test('a remap that the silicon ignores', async () => {
    const build = (parts) => {
      parts.mmio.gpu.array.remap = () => {};
      return new Driver(parts);
    };
    expect(await rulesBrokenBy(build, {}, { broken: true })).toEqual(['error-lost']);
  });

  test.each([
    [[5, 5, 6], ['resets-go-on']],
    [[5, 6, 7], []],
  ])('endless resets with defects in rows %j', (rows, rules) => {
    const gpu = new Gpu();
    for (const [bit, row] of rows.entries()) gpu.plant({ kind: 'stuck-1', bank: 1, subbank: 2, row, bit });
    const status = () => ({ subbanks: [{ bank: 1, subbank: 2, health: 'failing' }] });
    const broken = [];
    checkConvergence({ gpu, status, causesReset: () => true, countsOf: () => ({ first: 9, spares: [0, 0] }) }, (rule) =>
      broken.push(rule),
    );
    expect(broken).toEqual(rules);
  });

  test('a fault that the silicon loses', async () => {
    const build = (parts) => {
      parts.mmio.gpu.plant = () => {};
      return new Driver(parts);
    };
    expect(await rulesBrokenBy(build)).toEqual(['outcomes-do-not-add-up']);
  });

  test("a stale parity interrupt that swallows a job's interrupt", async () => {
    class Swallowing extends Driver {
      override onInterrupt() {
        if (this.engine.takeInterrupts() & 0x20) this.recovery.recover('interrupt');
        else this.retire();
        this.feed();
      }
    }
    expect(await rulesBrokenBy((parts) => new Swallowing(parts))).toEqual(['job-stranded']);
  });

  test('a driver that never returns', async () => {
    const build = (parts) => Object.assign(new Driver(parts), { onInterrupt: () => parts.mmio.read(0x44018) });
    expect(await rulesBrokenBy(build)).toEqual(['crash']);
  });
});
