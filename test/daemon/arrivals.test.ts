// Faults that arrive by themselves, and those injected at random.

import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { Arrivals, planArrivals } from '../../src/daemon/arrivals.js';
import { readConfig } from '../../src/daemon/config.js';
import { parseFaultRate } from '../../src/daemon/fault-rate.js';
import { l3dpf, temporaryFile } from '../support/command.js';
import { eventually, startDaemon } from '../support/daemon.js';

const [HOUR, DAY] = [3_600_000, 86_400_000];
const IDLE = ['--workload', 'none'];
const UPSETS_ONLY = 'defectShare: 0\nburstShare: 0\nmultiBitShare: 0\n';
const placeOf = ({ bank, subbank, row }) => `${bank} ${subbank} ${row}`;

describe('on a clock that the test moves', () => {
  afterEach(() => void vi.useRealTimers());

  async function arriving(rate: string, profile: string, { seed = 1, start = 1, planted = [] } = {}) {
    vi.useRealTimers();
    const plan = await planArrivals(parseFaultRate(rate), temporaryFile('profile.yaml', profile));
    vi.useFakeTimers();
    const target = {
      banks: 2,
      workload: 'none',
      defects: () => planted.filter(({ kind }) => kind !== 'transient'),
      plant: (fault) => planted.push({ ...fault, time: performance.now() }),
    } as const;
    return { planted, defects: target.defects, arrivals: new Arrivals(target, { ...plan, seed }, start) };
  }

  test('they keep their mean rate for months, with the gaps of a Poisson process', async () => {
    const { planted, arrivals } = await arriving('2/1h', UPSETS_ONLY);
    vi.advanceTimersByTime(100 * DAY);
    expect(Math.abs(planted.length - 4800)).toBeLessThan(100);
    expect(arrivals.status().faults).toBe(planted.length);
    const long = planted.slice(1).filter(({ time }, index) => time - planted[index].time > HOUR / 2);
    expect(long.length / planted.length).toBeCloseTo(Math.exp(-1), 1);
    expect(new Set(planted.map(({ bank }) => bank))).toEqual(new Set([0, 1]));
  });

  test('a gap of more than 25 days does not overflow the timer', async () => {
    const { planted } = await arriving('1/1000y', UPSETS_ONLY);
    vi.advanceTimersByTime(60 * DAY);
    expect(planted).toEqual([]);
  });

  test('those that were due while the process stood still are not made up', async () => {
    const { planted } = await arriving('10/1s', UPSETS_ONLY);
    const running = performance.now.bind(performance);
    vi.spyOn(performance, 'now').mockImplementation(() => running() + DAY);
    vi.advanceTimersByTime(10_000);
    expect(Math.abs(planted.length - 100)).toBeLessThan(30);
  });

  test("defects stop at the profile's limit, across a restart too, and keep to one weak sub-bank", async () => {
    const profile = 'defectShare: 0.2\nmostDefects: 12\nclustered: 1\n';
    const { planted, defects } = await arriving('1/1s', profile);
    vi.advanceTimersByTime(30_000);
    expect(defects().length).toSatisfy((count) => count > 0 && count < 12);
    await arriving('1/1s', profile, { start: 2, planted });
    vi.advanceTimersByTime(HOUR);
    expect(defects()).toHaveLength(12);
    expect(new Set(defects().map(({ bank, subbank }) => `${bank} ${subbank}`)).size).toBe(1);
  });

  test('a seed repeats its first start, and a later start hits other rows', async () => {
    const places = async (options) => {
      const { planted } = await arriving('1/1s', UPSETS_ONLY, options);
      vi.advanceTimersByTime(50_000);
      return planted.map(placeOf);
    };
    const first = await places({});
    expect(await places({})).toEqual(first);
    for (const other of [{ start: 2 }, { seed: 2 }]) {
      expect((await places(other)).filter((place) => first.includes(place))).toEqual([]);
    }
  });
});

test.each([
  ['10/1m', 1 / 6],
  ['30/m', 0.5],
  ['0.5 / 2s', 0.25],
  ['9/1h30m', 1 / 600],
  ['1/0.5s', 2],
])('the rate %s', (text, perSecond) => {
  expect(parseFaultRate(text).perSecond).toBeCloseTo(perSecond, 9);
});

test.each([
  ['daemon --fault-rate 10', /"10" is no fault rate/],
  ['daemon --fault-rate 0/1m', /is no fault rate/],
  ['daemon --fault-rate 1/0s', /too fast/],
  ['daemon --fault-rate 1/1x', /no span of time/],
  ['daemon --fault-rate 1/1m --profile calm', /no profile "calm"/],
  ['daemon --profile field', /add --fault-rate/],
  ['daemon --fault-rate 1/1m --backend i915', /--fault-rate is for the simulated GPU/],
  ['inject --random -b 1', /--random.* cannot be used with .*--bank/],
  ['inject -b 1 -s 2 -r 3 --count 2', /add --random/],
  ['inject -b 1 -s 2', /--row is required/],
])('%s is refused', async (line, message) => {
  expect(await l3dpf(line.split(' '))).toMatchObject({ status: 2, stderr: expect.stringMatching(message) });
});

test("a profile's path in a configuration starts from that file's folder", async () => {
  const file = temporaryFile('l3dpf.yaml', 'faultRate: 10/1m\nprofile: calm.yaml\nseed: "7"\n');
  writeFileSync(join(dirname(file), 'calm.yaml'), UPSETS_ONLY);
  expect(await readConfig(file)).toMatchObject({ profile: join(dirname(file), 'calm.yaml'), seed: 7 });
  expect((await l3dpf(['daemon', '--check-config', '--config', file])).status).toBe(0);
});

test('a patrol finds the faults that arrive, and the device keeps its seed', async () => {
  const config = { faultRate: '500/1s', profile: 'field', schedules: { patrol: { cron: '* * * * * *' } } };
  const daemon = await startDaemon({ flags: [...IDLE, '--seed', 5], config });
  await eventually(async () => (await daemon.get('events')).length > 0);
  expect((await daemon.run('status')).stdout).toMatch(/Faults arrive at 500\/1s \(profile field, seed 5\): [1-9]/);
  const defects = await daemon.get('faults');
  await daemon.stop('SIGKILL');
  const again = await startDaemon({ stateDir: daemon.stateDir, config });
  expect((await again.get('status')).silicon.arrivals.seed).toBe(5);
  expect(await again.get('faults')).toEqual(expect.arrayContaining(defects));
});

test('the API starts and stops arrivals, which the workload finds', async () => {
  const daemon = await startDaemon({ flags: ['--workload', 'rendering'] });
  // The second is in the daemon's working folder.
  for (const profile of ['../x.yaml', 'docs']) {
    const { body } = await daemon.api('POST', 'arrivals', { rate: '1/1m', profile });
    expect(body.error).toMatch(/^profile.*default.*field/);
  }
  await daemon.api('POST', 'arrivals', { rate: '20/1s', profile: 'field', seed: 3 });
  await eventually(async () => (await daemon.get('status')).errors > 0);
  expect((await daemon.api('DELETE', 'arrivals')).body).toEqual({ stopped: true });
  expect(await daemon.get('status')).toMatchObject({ silicon: { arrivals: null }, jobs: { corrupt: 0 } });
});

test('inject --random gives the places of its seed, however the requests divide them', async () => {
  const [one, other] = [await startDaemon(), await startDaemon()];
  expect(await one.json('inject', '--random', '--count', 130, '--seed', 4)).toEqual({ injected: 130, detected: 130 });
  await other.api('POST', 'faults/random', { count: 130, seed: 4 });
  const [places, others] = [await one.get('events?limit=1000'), await other.get('events?limit=1000')];
  expect(places.map(placeOf)).toEqual(others.map(placeOf));
  expect(new Set(places.map(placeOf)).size).toBeGreaterThan(125);
  expect(await one.json('inject', '--random', '--kind', 'stuck-0', '--latent')).toEqual({ injected: 1, detected: 0 });
  expect(await one.get('faults/findings')).toMatchObject([{ kind: 'stuck-0', errors: 0, verdict: null }]);
});

test('latent defects are stored together, at the places that the seed gives to provoked ones', async () => {
  const [one, other] = [await startDaemon(), await startDaemon()];
  const faults = { count: 30, seed: 4, kind: 'stuck-1' };
  await one.api('POST', 'faults/random', { ...faults, latent: true });
  await other.api('POST', 'faults/random', faults);
  await one.stop('SIGKILL');
  const stored = await (await startDaemon({ stateDir: one.stateDir })).get('faults');
  expect(stored).toHaveLength(30);
  expect(stored).toEqual(await other.get('faults'));
});

test('faults clear takes out one row or one spare, and never everything for half a place', async () => {
  const daemon = await startDaemon();
  const faults = [
    [2, 100],
    [2, 100, { bit: 5 }],
    [2, 100, { spare: 1 }],
    [2, 101],
    [3, 100],
  ];
  for (const [subbank, row, rest] of faults)
    await daemon.inject(1, subbank, row, { kind: 'stuck-1', latent: true, ...rest });
  for (const half of ['-b 1', '-b 1 -s 2', '-r 100', '-b 1 -s 2 -r 2048', '-b 1 -s 2 --spare 2']) {
    expect((await daemon.run('faults', 'clear', ...half.split(' '))).status, half).toBe(2);
  }
  expect(await daemon.json('faults', 'clear', '-b', 1, '-s', 2, '-r', 100)).toEqual({ cleared: 2 });
  expect(await daemon.json('faults', 'clear', '-b', 1, '-s', 2, '--spare', 1)).toEqual({ cleared: 1 });
  await daemon.stop('SIGKILL');
  expect((await (await startDaemon({ stateDir: daemon.stateDir })).get('faults')).map(placeOf)).toEqual([
    '1 2 101',
    '1 3 100',
  ]);
});
