import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { planCampaign } from '../../../src/soak/campaign.js';
import { runSchedule } from '../../../src/soak/device-run.js';
import { DRIVER_NAMES, DRIVERS } from '../../../src/soak/drivers/drivers.js';
import { scheduleFor } from '../../../src/soak/fault-schedule.js';
import { caseOf, runCase, sizeOf } from '../../../src/soak/repro/case.js';
import { readCase } from '../../../src/soak/repro/read.js';
import { shrink } from '../../../src/soak/repro/shrink.js';
import { caseText } from '../../../src/soak/repro/write.js';
import { l3dpf, l3dpfJson, temporaryFile, temporaryFolder } from '../../support/command.js';

const settings = { timeoutMs: 1 };
const rulesBroken = (subject) => runCase(subject, settings).violations.map(({ rule }) => rule);

test.each(DRIVER_NAMES.filter((name) => DRIVERS[name].broken))(
  '%s comes down to six faults or fewer, each needed',
  async (driver) => {
    const campaign = await planCampaign({ seed: 1, faults: 5000, driver });
    const violations = [];
    for (let device = 1; device <= campaign.devices && violations.length === 0; device++) {
      violations.push(...runSchedule(scheduleFor(campaign, device), DRIVERS[driver], { device }).violations);
    }
    const failures = violations.map((violation) => ({ subject: caseOf(campaign, violation), violation }));
    const { subject: smallest } = await shrink(failures, {
      settings,
      stopped: () => false,
      onTrial() {},
    });
    const subject = await readCase(temporaryFile('case.yaml', caseText(smallest, [])));
    expect(sizeOf(subject).faults).toBeLessThanOrEqual(6);
    expect(rulesBroken(subject)).toEqual([violations[0].rule]);
    expect(rulesBroken({ ...subject, driver: 'reference' })).toEqual([]);
    for (const index of subject.episodes.keys()) {
      expect(rulesBroken({ ...subject, episodes: subject.episodes.toSpliced(index, 1) })).not.toEqual([
        violations[0].rule,
      ]);
    }
  },
);

test('--repro writes a file that replay fails on, with the same driver unless told otherwise', async () => {
  const file = join(temporaryFolder(), "a driver's case.yaml");
  const { status, stdout } = await l3dpf([
    'soak',
    '--driver',
    'forgets-remap',
    '--faults',
    100,
    '--repro',
    file,
    '--json',
  ]);
  const { repro, violations } = JSON.parse(stdout);
  const text = readFileSync(file, 'utf8');
  const count = (pattern) => text.match(pattern)?.length ?? 0;
  expect([status, repro]).toMatchObject([1, { file, faults: count(/{ kind:/g), jobs: count(/{ kernel:/g) }]);
  const again = await l3dpf(['soak', 'replay', file, '--json']);
  expect([again.status, JSON.parse(again.stdout).violations]).toMatchObject([1, [{ rule: violations[0].rule }]]);
  expect((await l3dpfJson(['soak', 'replay', file, '--driver', 'reference'])).violations).toEqual([]);
});

test('a campaign that passes writes no case', async () => {
  const file = join(temporaryFolder(), 'case.yaml');
  expect([(await l3dpfJson(['soak', '--faults', 5, '--repro', file])).repro, existsSync(file)]).toEqual([
    undefined,
    false,
  ]);
});

test('--trace tells a case that a person wrote, in order and with registers by name', async () => {
  const file = temporaryFile(
    'case.yaml',
    `episodes:
      - faults: [{ kind: stuck-1, bank: 1, subbank: 2, row: 100 }]
        tests: [{ bank: 1, subbank: 2, row: 100 }]`,
  );
  const { status, stdout } = await l3dpf(['soak', 'replay', file, '--trace']);
  const story = [
    'Episode 1',
    '* stuck-1 fault in bank 1 sub-bank 2 row 100, bit 0',
    '* parity latches an error in bank 1 sub-bank 2 row 100',
    'read L3CDERRST1 = 0x00192A80  (an error in bank 1 sub-bank 2 row 100)',
    'write GDRST = 0x00000002  (RENDER)',
    'write L3B0REG0 to L3B1REG1 = 0',
    'write L3B1REG2 = 0x00000C81  (spare 0: row 100)',
    'Passed',
  ];
  let from = 0;
  for (const line of story) {
    from = stdout.indexOf(line, from);
    expect(from, line).toBeGreaterThan(0);
  }
  expect(status).toBe(0);
});
