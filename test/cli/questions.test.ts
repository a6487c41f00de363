// An operator's everyday questions, each asked as one command and as one request.
import { parse } from 'csv-parse/sync';
import { expect, test } from 'vitest';
import { simulatedDevice } from '../../src/history/devices.js';
import { l3dpf, l3dpfJson } from '../support/command.js';
import { startDaemon } from '../support/daemon.js';
import { recorded } from '../support/recorded.js';

/** `lab1` has a bad spare, and `sim-gt2` has more errors but is repaired. */
function twoMachines() {
  const lab = recorded({ ...simulatedDevice('gt1'), name: 'lab1' });
  const own = recorded(simulatedDevice('gt2'), lab.stateDir);
  for (const [machine, time, bank, row, times, failedSpare] of [
    [own, '2026-01-31T23:30Z', 3, 10, 5],
    [lab, '2026-02-10T08:00Z', 1, 30, 1],
    [lab, '2026-03-01T00:30Z', 1, 30, 2, 0],
    [own, '2026-03-01T23:30Z', 3, 10, 1],
    [own, '2026-03-02T00:30Z', 3, 20, 3],
  ]) {
    machine.clock.now = Date.parse(time);
    machine.fail(bank, 2, row, times, failedSpare);
  }
  // Far from UTC, where a local date would be another day.
  return { stateDir: lab.stateDir, env: { TZ: 'Pacific/Auckland' } };
}

const queryOf = (flags: string) =>
  flags
    .split(/(?:^| )--/)
    .slice(1)
    .map((flag) => flag.split(' '))
    .map(([name, value = 'true']) => `${name.replace(/-./g, (part) => part[1].toUpperCase())}=${value}`)
    .join('&');

test('each command and its route give the same whole answer', async () => {
  const options = twoMachines();
  const daemon = await startDaemon(options);
  const routes = { history: 'events', rows: 'rows', summary: 'days', timeline: 'timeline' };
  for (const [command, flags, expected] of [
    [
      'rows',
      '--since 2026-03-01 --until 2026-03-31',
      [
        { row: 20, count: 3, lifetime: 3 },
        { row: 10, count: 1, lifetime: 6, firstError: '2026-01-31T23:30:00.000Z' },
      ],
    ],
    [
      'rows',
      '--all-devices --since 2026-03-01 --until 2026-03-01',
      [
        { device: 'lab1', count: 2, spareErrors: 2, verdict: 'unproven' },
        { device: 'sim-gt2', count: 1, spareErrors: 0, verdict: 'defect' },
      ],
    ],
    [
      'summary',
      '--by week --since 2026-03-01',
      [
        { week: '2026-W09', errors: 1 },
        { week: '2026-W10', errors: 3 },
      ],
    ],
    [
      'summary',
      '--by month --all-devices',
      [
        { month: '2026-01', errors: 5 },
        { month: '2026-02', errors: 1 },
        { month: '2026-03', errors: 6 },
      ],
    ],
    [
      'summary',
      '--by device',
      [
        { device: 'lab1', errors: 3, health: 'failing' },
        { device: 'sim-gt2', errors: 9, health: 'repaired' },
      ],
    ],
    [
      'summary',
      '--by subbank --device lab1 --on-spare --unacknowledged',
      [{ slice: 0, bank: 1, subbank: 2, errors: 2 }],
    ],
    [
      'summary',
      '--action remapped --all-devices --bank 3',
      [
        { day: '2026-01-31', errors: 1 },
        { day: '2026-03-02', errors: 1 },
      ],
    ],
    [
      'history',
      '--all-devices --action remapped',
      [
        { device: 'sim-gt2', row: 20 },
        { device: 'lab1', row: 30 },
        { device: 'sim-gt2', row: 10 },
      ],
    ],
    [
      'timeline',
      '--all-devices --kind spare-given',
      [
        { device: 'sim-gt2', row: 10 },
        { device: 'lab1', row: 30 },
        { device: 'sim-gt2', row: 20 },
      ],
    ],
    [
      'timeline',
      '--device lab1 --kind health,spare-given,spare-taken',
      [{ kind: 'spare-given' }, { health: 'repaired' }, { health: 'failing' }],
    ],
    ['timeline', '--all-devices --bank 3 --row 20', [{ device: 'sim-gt2', kind: 'spare-given', spare: 1 }]],
  ]) {
    const answer = await l3dpfJson([command, ...flags.split(' ')], options);
    expect(answer, `${command} ${flags}`).toMatchObject(expected);
    expect(await daemon.get(`${routes[command]}?${queryOf(flags)}`)).toMatchObject(answer);
  }
  const then = await daemon.get('status?device=lab1&at=2026-02-20');
  expect(then).toMatchObject({ device: 'lab1', health: 'repaired', sparesLeft: 31 });
  expect(await l3dpfJson(['status', '--device', 'lab1', '--at', '2026-02-20'], options)).toMatchObject(then);
  expect(await daemon.get('devices')).toEqual(await daemon.json('devices'));

  const { paths } = await daemon.get('openapi.json');
  for (const [command, route] of Object.entries(routes)) {
    const help = (await daemon.run(command, '--help')).stdout.split('Global Options')[0];
    const flags = [...help.matchAll(/^ {2}(?:-\w, )?(--[\w-]+)/gm)].map(([, flag]) => flag);
    const taken = paths[`/api/v1/${route}`].get.parameters.map(({ name }) => `${name}=true`);
    expect(flags.filter((flag) => !taken.includes(queryOf(flag)) && !/csv|follow|help/.test(flag))).toEqual([]);
  }
});

test('people see the quiet months too, and whose each line is', async () => {
  const options = twoMachines();
  const text = async (line: string) => (await l3dpf(line.split(' '), options)).stdout;
  expect(await text('summary --by month')).toMatch(
    /\n2026-01 +5 +#{40}\n2026-02 +0\n2026-03 +4 +#{32}\n9 errors in all/,
  );
  expect(await text('summary --by device')).toMatch(/^device +errors +health.*\nlab1 +3 +failing/);
  await text('ack --device lab1');
  expect(await text('summary --by device')).toMatch(/^device .*\nlab1 +3 +repaired.*acknowledged/);
  expect(await text('rows --all-devices')).toMatch(
    /\n +1 +2 +lab1 +0 +1 +2 +30 +spare 0 +2026-02-10 .*could be chance\n.*the spare's fault/,
  );
  expect(await text('history --all-devices --on-spare')).toMatch(/Z +lab1 +0 +1 +2 +30 /);
  const records = parse(await text('history --all-devices --csv --action remapped'), { columns: true });
  expect(records.map(({ device }) => device)).toEqual(['sim-gt2', 'lab1', 'sim-gt2']);
  for (const line of [
    'rows --all-devices --device lab1',
    'rows --device lab1 -b 3',
    'summary --by year',
    'timeline --kind health,',
    'rows --since 1d --until 3d',
  ]) {
    expect(await l3dpf(line.split(' '), options), line).toMatchObject({ status: 2, stdout: '' });
  }
});
