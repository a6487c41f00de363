import { expect, test } from 'vitest';
import { planCampaign, WHOLE } from '../../../src/soak/campaign.js';
import { noFindings } from '../../../src/soak/findings.js';
import { reportPage } from '../../../src/soak/report/page.js';
import { rulesFor } from '../../../src/soak/report/rules-checked.js';
import { resultOf } from '../../../src/soak/result.js';

const CRASH = { rule: 'crash', detail: '', device: 1, atMs: 0, accesses: [] };

async function result(driver, violations, driverCommand = undefined) {
  const campaign = await planCampaign({ seed: 1, faults: 1, driver, driverCommand });
  return resultOf(
    { version: '1', campaign, shard: WHOLE, partial: false, rules: rulesFor(campaign) },
    { ...noFindings(), violations },
  );
}

test.each([
  [[], [], false],
  [[CRASH], [], true],
  [[], [CRASH], true],
])('the comparison says when either side stopped early (%#)', async (ours, theirs, said) => {
  const page = reportPage(await result('reference', ours), await result('none', theirs));
  expect(page.includes('ran fewer jobs')).toBe(said);
});

test.each([
  ['reference', [], 'good">Passed'],
  ['reference', [CRASH], 'bad">Failed'],
  ['none', [], 'plain">Baseline'],
])('only a pass is green: %s with %j', async (driver, violations, verdict) => {
  expect(reportPage(await result(driver, violations))).toContain(`<p class="verdict ${verdict}`);
});

test('the report of a failed run names the driver, the rules that were checked, and the saved case', async () => {
  const failed = await result('outside', [{ ...CRASH, stderr: ['<boom>'] }], './my-driver');
  const page = reportPage(failed, undefined, undefined, {
    file: 'a case.yaml',
    rule: 'crash',
    faults: 1,
    jobs: 2,
    mishaps: 0,
  });
  expect(/<title>.*<\/title>/.exec(page)[0]).toContain('./my-driver');
  expect(page).toContain('l3dpf soak replay &#39;a case.yaml&#39; --trace');
  expect(page).toContain('&#60;boom&#62;');
  expect(page).toContain('Not run: 1 more fault.');
  // Nothing judges an outside driver's health, for it reports none.
  expect(['error-lost', 'bad-request', 'false-verdict'].map((rule) => page.includes(`<code>${rule}<`))).toEqual([
    true,
    true,
    false,
  ]);
});
