import { writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { planCampaign } from '../../../src/soak/campaign.js';
import { scheduleFor } from '../../../src/soak/fault-schedule.js';
import { runCase } from '../../../src/soak/repro/case.js';
import { readCase } from '../../../src/soak/repro/read.js';
import { caseText } from '../../../src/soak/repro/write.js';
import { InputError } from '../../../src/text/refusal.js';
import { temporaryFile } from '../../support/command.js';
import { fuzz } from '../../support/fuzz.js';

const SETTINGS = { timeoutMs: 1 };
const read = (text: string) => readCase(temporaryFile('case.yaml', text));

async function drawnCase(device: number, faults: number) {
  const campaign = await planCampaign({ seed: 4, faults: 100 * faults, devices: 100, profileName: 'hostile' });
  const { sku, timed, programBy, gpuSeed, episodes } = scheduleFor(campaign, device);
  return { driver: 'reference', device: { sku, timed, programBy, gpuSeed }, episodes: [...episodes] } as const;
}

test('whatever a campaign draws is written and read back to the same run, access for access', async () => {
  for (let device = 1; device <= 4; device++) {
    const drawn = await drawnCase(device, 60);
    const back = await read(caseText(drawn, ['A heading']));
    const withoutTests = ({ episodes }) =>
      episodes.map((episode) => ({ ...episode, provoked: episode.provoked.length }));
    expect(withoutTests(back)).toEqual(withoutTests(drawn));
    expect(runCase(back, SETTINGS).checksum).toBe(runCase(drawn, SETTINGS).checksum);
  }
});

test('a driver command stays text', async () => {
  const driverCommand = `a: 'b' #"c" - [d] *e`;
  const text = caseText({ ...(await drawnCase(1, 1)), driver: 'outside', driverCommand }, []);
  expect(await read(text)).toMatchObject({ driver: 'outside', driverCommand });
});

const inEpisode = (line: string) => `sku: gt1\nepisodes:\n  - ${line}\n`;
const STUCK = '{ kind: stuck-0, bank: 0, subbank: 0, row: 1 }';

test.each([
  ['', /:1: episodes: it is missing/],
  ['format: 2\nepisodes: []', /:1: format: this l3dpf reads format 1/],
  ['driver: mine\nepisodes: []', /:1: driver: found "mine": use reference, /],
  ['driver: none\ndriverCommand: x\nepisodes: []', /:2: there is a driver already/],
  ['episodes:\n  - at: 2s\n  - at: 1s', /:3: this is before the episode above/],
  [inEpisode('fault: []'), /:3: episodes\[0\]: unknown key "fault": use at, jobs, faults/],
  [inEpisode('faults: [{ bank: 2, subbank: 0, row: 1 }]'), /:3: bank 2 is out of range/],
  [inEpisode('tests: [{ bank: 0, subbank: 0, row: 2048 }]'), /:3: row 2048 is out of range/],
  [inEpisode('faults: [{ bank: 0, subbank: 0 }]'), /:3: .*give either a row or a spare/],
  [inEpisode(`faults:\n      - ${STUCK}\n      - ${STUCK}`), /:5: bit 0 of .* has a defect already/],
  [inEpisode('lateInterrupt: 40'), /:3: .*"40" is no span of time: use a number and ns, us/],
  [inEpisode('resetTakes: 1y'), /:3: .*use at most 1s/],
  [inEpisode('jobs: [{ kernel: compute, ways: "urb=32,ro=32", lines: 1 }]'), /:3: .*needs SLM/],
  [inEpisode('jobs: [{ kernel: rendering, ways: "ro=32", lines: 1 }]'), /:3: .*needs URB ways/],
  [inEpisode('jobs: [{ kernel: rendering, ways: "urb=60,ro=32", lines: 1 }]'), /:3: .*is illegal/],
  [inEpisode('deaths: [{ after: lunch }]'), /:3: .*found "lunch": use start, /],
])('%j is refused, with its line', async (text, message) => {
  await expect(read(text)).rejects.toThrow(message);
});

test('a list whose items have all been commented out is empty', async () => {
  expect((await read(inEpisode(`faults:\n      # - ${STUCK}`))).episodes).toMatchObject([{ faults: [] }]);
});

test('an edited file is refused with its line, or runs with no crash', async () => {
  const texts = await Promise.all([1, 2, 3, 4].map(async (device) => caseText(await drawnCase(device, 5), [])));
  const path = temporaryFile('case.yaml', '');
  const word = fc.oneof(
    fc.constantFrom(
      '',
      '0',
      '1',
      '3',
      '64',
      '-1',
      '1e99',
      '0us',
      '1s',
      '1000y',
      'null',
      'true',
      '[]',
      'stuck-1',
      'rc6',
      'compute',
      'spare',
    ),
    fc.string({ maxLength: 3 }),
  );
  const edits = fc.array(fc.tuple(fc.nat(), word), { minLength: 1, maxLength: 2 });
  const property = fc.asyncProperty(fc.constantFrom(...texts), edits, async (text, changes) => {
    // The odd parts are the values, and the even ones all that lies between.
    const parts = text.split(/(?<=[:=] ?)([\w-]+)/);
    for (const [at, value] of changes) parts[(at % (parts.length - 1)) | Number(at % 8 > 0)] = value;
    writeFileSync(path, parts.join(''));
    const subject = await readCase(path).catch((error) => {
      expect([error instanceof InputError, error.message]).toEqual([true, expect.stringMatching(/case\.yaml:\d+: /)]);
    });
    const [violation] = subject ? runCase(subject, SETTINGS).violations : [];
    expect(['crash', 'outcomes-do-not-add-up'], violation?.detail).not.toContain(violation?.rule);
  });
  await fuzz(property, { seed: 13, runs: 150 });
});
