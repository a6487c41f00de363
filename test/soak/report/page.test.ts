import { expect, test } from 'vitest';
import { planCampaign, WHOLE } from '../../../src/soak/campaign.js';
import { noFindings } from '../../../src/soak/findings.js';
import { reportPage } from '../../../src/soak/report/page.js';
import { resultOf } from '../../../src/soak/result.js';

const CRASH = { rule: 'crash', detail: '', device: 1, atMs: 0, accesses: [] };

async function result(driver, violations) {
  const campaign = await planCampaign({ seed: 1, faults: 1, driver });
  return resultOf({ version: '1', campaign, shard: WHOLE, partial: false }, { ...noFindings(), violations });
}

test.each([
  [[], [], false],
  [[CRASH], [], true],
  [[], [CRASH], true],
])('the comparison says when either side stopped early (%#)', async (ours, theirs, said) => {
  const page = reportPage(await result('reference', ours), await result('none', theirs));
  expect(page.includes('ran fewer jobs')).toBe(said);
});
