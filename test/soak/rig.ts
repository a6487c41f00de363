import { planCampaign } from '../../src/soak/campaign.js';
import { runSchedule } from '../../src/soak/device-run.js';
import { DRIVERS } from '../../src/soak/drivers/drivers.js';
import { scheduleFor } from '../../src/soak/fault-schedule.js';
import { combine, noFindings } from '../../src/soak/findings.js';
import { reportOf } from '../../src/soak/verify/report.js';
import { ALL_SITUATIONS } from '../../src/soak/verify/trial.js';
import { verify } from '../../src/soak/verify/verify.js';

/** Runs the pool's work on this thread. */
const INLINE_POOL = {
  async run(work, plan, items) {
    let total = work.empty();
    for (const item of items) {
      const result = work.run(plan, item, { pace: () => true, stopped: () => false });
      total = work.combine(total, result);
      if (work.endsRun(plan, result)) return { total, end: 'ended' };
    }
    return { total, end: 'finished' };
  },
};

/** `verify` with --fail-fast, on a built-in driver's name or on an entry. Gives the report. */
export async function verified(driver, { depth = 1, situations = ALL_SITUATIONS.map(({ name }) => name) } = {}) {
  const choice = { driver: typeof driver === 'string' ? driver : 'under-test' };
  DRIVERS[choice.driver] ??= { summary: '', broken: false, ...driver };
  try {
    const bound = { depth, situations };
    return reportOf(await verify(INLINE_POOL, { driver: choice, failFast: true }, bound), choice, bound);
  } finally {
    delete DRIVERS['under-test'];
  }
}

export async function soak(request, { driver = undefined, untilViolation = false } = {}) {
  const campaign = await planCampaign({ seed: 1, ...request });
  let findings = noFindings();
  for (let device = 1; device <= campaign.devices && !(untilViolation && findings.violations[0]); device++) {
    const entry = driver ?? DRIVERS[campaign.driver];
    findings = combine(findings, runSchedule(scheduleFor(campaign, device), entry, { device }));
  }
  return findings;
}

/** The first rule that a driver breaks, in the default campaign unless `request` says otherwise. */
export async function rulesBrokenBy(build, request = {}, traits = {}) {
  const driver = { summary: '', broken: false, build, ...traits };
  const { violations } = await soak({ faults: 5000, ...request }, { driver, untilViolation: true });
  return violations.map(({ rule }) => rule);
}
