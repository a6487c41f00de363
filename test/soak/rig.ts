import { planCampaign } from '../../src/soak/campaign.js';
import { runSchedule } from '../../src/soak/device-run.js';
import { DRIVERS } from '../../src/soak/drivers/drivers.js';
import { scheduleFor } from '../../src/soak/fault-schedule.js';
import { combine, noFindings } from '../../src/soak/findings.js';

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
