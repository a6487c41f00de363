import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { planCampaign } from '../../../src/soak/campaign.js';
import { runSchedule } from '../../../src/soak/device-run.js';
import { DRIVER_NAMES, DRIVERS } from '../../../src/soak/drivers/drivers.js';
import { scheduleFor } from '../../../src/soak/fault-schedule.js';
import { caseOf, runCase, sizeOf } from '../../../src/soak/repro/case.js';
import { readCase } from '../../../src/soak/repro/read.js';
import { shrink, signatureOf } from '../../../src/soak/repro/shrink.js';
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

test('one crash does not slip into another', async () => {
  const { shrink } = await import('../../../dist/soak/repro/shrink.js');
  // The line that fails depends on the job's context, which the shrinker would like to make 0.
  const driver = temporaryFile(
    'driver.sh',
    `while echo idle && read ok event handle context rest; do
      [ "$event" = job ] || continue
      [ "$context" = 0x00100000 ] && line=10 || line=20
      echo "driver.c:$line: process $$ failed an assertion" >&2; exit 1
    done`,
  );
  const job = '{ kernel: rendering, ways: "urb=32,ro=32", lines: 2, context: 1 }';
  const subject = await readCase(
    temporaryFile('case.yaml', `driverCommand: sh ${driver}\nepisodes: [{}, { jobs: [${job}, ${job}] }]`),
  );
  const how = { settings: { timeoutMs: 60_000 }, stopped: () => false, onTrial() {} };
  const { runCase } = await import('../../../dist/soak/repro/case.js');
  const shrunk = await shrink([{ subject, violation: runCase(subject, how.settings).violations[0] }], how);
  expect(shrunk).toMatchObject({ flaky: false, subject: { episodes: [{ jobs: [{ context: 1, lines: 1 }] }] } });
  expect(shrunk.violation.stderr).toEqual([expect.stringMatching(/^driver.c:20:/)]);
});

test.each([
  [
    'Python',
    [
      'Traceback (most recent call last):',
      '  File "d.py", line 90, in main',
      '  File "d.py", line LINE, in serve',
      'KeyError: NUMBER',
    ],
  ],
  [
    'Node',
    ['TypeError: row NUMBER', '    at serve (/d.js:LINE:3)', '    at main (/d.js:90:1)', '', 'Node.js v20.20.2'],
  ],
  [
    'AddressSanitizer',
    [
      '==NUMBER==ERROR: AddressSanitizer: SEGV',
      '    #1 0x55 in main d.c:90',
      'SUMMARY: AddressSanitizer: SEGV d.c:LINE in serve',
    ],
  ],
])('the crashes of %s are told apart by their place, and not by other numbers', (_, lines) => {
  const signature = (line, number) =>
    signatureOf({
      rule: 'driver-exited',
      detail: 'it exited with status 1',
      stderr: lines.map((one) => one.replace('LINE', line).replace('NUMBER', number)),
    });
  expect([signature(12, 5) === signature(12, 6), signature(12, 5) === signature(13, 5)]).toEqual([true, false]);
});

test.each([
  ['only once', '[ $runs = 1 ]'],
  ['every other time', '[ $((runs % 2)) = 1 ]'],
])('a driver that fails %s leaves the whole case, with its time-out', async (_, fails) => {
  const [file, count] = ['case.yaml', 'runs'].map((name) => join(temporaryFolder(), name));
  const driver = `echo >> ${count}; runs=$(($(wc -l < ${count}))); while echo idle && read ok event rest; do [ $event = job ] && ${fails} && exit 9; done`;
  const words = ['--faults', 1, '--driver-command', driver, '--driver-timeout', '90s', '--repro', file];
  const { repro } = JSON.parse((await l3dpf(['soak', ...words, '--json'])).stdout);
  expect(repro).toMatchObject({ rule: 'driver-exited', flaky: true, faults: 1 });
  const { episodes } = scheduleFor(await planCampaign({ seed: 1, faults: 1 }), 1);
  expect(await readCase(file)).toMatchObject({ driverTimeoutMs: 90_000, episodes: [...episodes] });
});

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
