// Reports that are easy to take for duplicates, or to count twice: the count is right, or the import says why it may not be.
import { describe, expect, test } from 'vitest';
import { simulatedDevice } from '../../../src/history/devices.js';
import { kernelLine, listenerLine } from '../../support/logs.js';
import { CARD, history } from './rig.js';

const NOON = Date.parse('2025-03-03T12:00:00Z');
const at = (stamp: string, row = 100) => kernelLine(`${stamp} ivy kernel: `, { row });
const csv = (offsets: number[], more = '') =>
  `time,bank,subbank,row,device,backend\n${offsets.map((ms) => `${new Date(NOON + ms).toISOString()},1,2,100,${more || ','}\n`).join('')}`;

/** What the last text adds, and the doubts about it. */
async function last(texts: string[], { run } = history(CARD)) {
  for (const text of texts.slice(0, -1)) await run([text]);
  const result = await run(texts.slice(-1));
  return {
    imported: result.imported,
    ...Object.fromEntries(Object.entries(result.doubts).filter(([, count]) => count)),
  };
}

describe('errors apply in order of time', () => {
  const daysAgo = (days: number) => new Date(Date.now() - days * 86_400_000);
  test.each([
    ['a date', (days) => `${daysAgo(days).toISOString()} ivy kernel: `],
    [
      'a date with no year',
      (days) =>
        `${daysAgo(days)
          .toString()
          .replace(/^... (.{6}) \d+ (.{8}).*/, '$1 $2')} ivy kernel: `,
    ],
    ['the time since boot', (days) => `[${400 - days}.000001] `],
  ])('by %s, whichever file comes first', async (_, stamp) => {
    const lines = (...errors) => errors.map(([days, row]) => kernelLine(stamp(days), { row })).join('');
    const files = [lines([3, 200], [2, 300]), lines([350, 100], [349, 100])];
    for (const texts of [files, files.toReversed()]) {
      const { run, exported } = history(CARD);
      await run(texts);
      const events = JSON.parse(exported()).sort((a, b) => a.id - b.id);
      expect(events.map(({ row, spare }) => `${row} ${spare}`)).toEqual(['100 0', '100 0', '200 1', '300 null']);
    }
  });
});

describe('two errors in one second', () => {
  test.each([
    ['2025-03-03T09:13:32+0000', '2025-03-03T10:13:32+0100'],
    ['2025-03-03T09:13:32+0000', '2025-03-03T14:58:32+0545'],
    ['Mar  3 09:13:32', 'Mar  2 23:43:32'],
    ['Mar  3 09:13:00', 'Mar  3 09:12:59'],
  ])('at %s are two around a line stamped %s', async (stamp, other) => {
    expect(await last([`${at(stamp)}${other} ivy backup[9]: started\n${at(stamp)}`])).toEqual({
      imported: 2,
      alike: 1,
    });
  });

  test('on each side of a rotation look like one, and that is said', async () => {
    const [older, newer] = [
      at('Mar  3 08:01:07') + at('Mar  3 09:00:00'),
      at('Mar  3 09:00:00') + at('Mar  3 10:03:11'),
    ];
    expect(await last([older, newer])).toEqual({ imported: 1, coarse: 1 });
    expect(await last([older, older])).toEqual({ imported: 0 });
  });

  test.each([
    ['starts', [['08:01:07', '09:00:00'], ['10:03:11'], ['09:00:00', '10:03:11']]],
    ['ends', [['08:01:07'], ['09:00:00', '10:03:11'], ['08:01:07', '09:00:00']]],
  ])(
    'where a log %s whose other error is known too look like one, and both are said to be in doubt, once',
    async (_, files) => {
      const logs = files.map((times) => times.map((time) => at(`Mar  3 ${time}`)).join(''));
      expect(await last(logs)).toEqual({ imported: 0, coarse: 2 });
      expect(await last([...logs, logs[2]])).toEqual({ imported: 0 });
    },
  );

  test('may be one that two joined outputs share, and that is said', async () => {
    const log = ['08:01:07', '09:00:00', '09:00:00', '10:03:11'].map((time) => at(`Mar  3 ${time}`)).join('');
    expect(await last([log])).toEqual({ imported: 4, alike: 1 });
    expect(await last([log, log])).toEqual({ imported: 0 });
    expect(await last([csv([0, 5000, 5000, 9000])])).toEqual({ imported: 4, alike: 1 });
  });

  test('that syslog counted at the start of a file are two', async () => {
    const repeated = listenerLine('2025-03-03T09:00:00.123456Z ivy l3: message repeated 2 times: [ ');
    expect(await last([repeated])).toEqual({ imported: 2 });
  });
});

test('a copy that is joined on within seconds is found, and said to be in doubt', async () => {
  const log = ['00', '01', '02'].map((second) => at(`Mar  3 09:00:${second}`)).join('');
  expect(await last([log + log])).toEqual({ imported: 3, coarse: 3 });
});

test('a log that is printed newest first counts each line', async () => {
  const lines = Array.from({ length: 50 }, (_, index) => at(`Mar  3 09:${10 + (index >> 1)}:00`));
  expect(await last([lines.toReversed().join('')])).toEqual({ imported: 50, alike: 25 });
  expect(await last([lines.toReversed().join(''), lines.join('')])).toEqual({ imported: 0 });
});

test('a storm that two programs each saw part of is said to be in doubt', async () => {
  const stamps = Array.from({ length: 40 }, (_, index) => new Date(NOON + 400 * index).toISOString());
  const heard = stamps.slice(10).map((stamp) => listenerLine(`${stamp} ivy l3: `));
  const logged = stamps.slice(0, 30).map((stamp) => at(stamp));
  expect(await last([logged.join(''), heard.join('')])).toMatchObject({ coarse: 1 });
});

test.each([
  ['in another zone', (minute) => at(`Mar  3 09:${minute}:07`), (minute) => at(`Mar  3 11:${minute}:07`)],
  [
    'after a suspend',
    (minute) => kernelLine(`[Mon Mar  3 09:${minute}:07 2025] `),
    (minute) => kernelLine(`[Tue Mar  4 01:${minute + 3}:50 2025] `),
  ],
])('the same log with its dates moved, as %s, may count twice, and that is said', async (_, first, second) => {
  expect(await last([[10, 23].map(first).join(''), [10, 23, 41].map(second).join('')])).toEqual({
    imported: 3,
    shifted: 2,
  });
});

test('a log with no stamps may hold what the daemon heard, and that is said', async () => {
  const heard = history(CARD);
  heard.record(100, NOON, null, 'uevent');
  expect(await last([kernelLine()], heard)).toEqual({ imported: 1, incomparable: 1 });
});

test('our CSV is known by its ids when its times were cut and filled with zeros', async () => {
  const own = history(CARD);
  for (const ms of [250, 700, 1300]) own.record(100, NOON + ms);
  expect(await last([own.exported().replace(/\.\d{3}Z/g, '.000Z')], own)).toEqual({ imported: 0 });
});

test('a line that stands twice in a row in our CSV, with its id, is one error', async () => {
  const lines = [1, 2, 2, 3].map((id) => `${id},${new Date(NOON + id).toISOString()},1,2,100\n`);
  expect(await last([`id,time,bank,subbank,row\n${lines.join('')}`])).toEqual({ imported: 3 });
});

describe('on a day that was pruned', () => {
  test('new errors in a CSV count, among imported ones too', async () => {
    const pruned = history(CARD);
    await pruned.add(csv([0, 60_000, 120_000]));
    pruned.prune();
    expect(await last([csv([30_000, 90_000])], pruned)).toEqual({ imported: 2 });
    pruned.prune();
    expect(await last([csv([0, 30_000, 60_000, 90_000, 100_000, 120_000])], pruned)).toEqual({ imported: 1 });
  });

  test("those outside the daemon's errors count, and those among them are skipped with a word", async () => {
    const pruned = history(CARD);
    for (const ms of [0, 60_000]) pruned.record(100, NOON + ms);
    pruned.prune();
    expect(await last([csv([-5000, 0, 60_000, 65_000])], pruned)).toEqual({ imported: 2, pruned: 2 });
    pruned.prune();
    expect(await last([csv([-5000, 0, 30_000, 60_000, 65_000])], pruned)).toEqual({ imported: 1, pruned: 2 });
  });

  test('a log with only dates does not count again what the daemon heard', async () => {
    const pruned = history(CARD);
    pruned.database.exec("UPDATE devices SET backlog_run = 'a daemon'");
    for (const ms of [1, 60_001]) pruned.record(100, NOON + ms, null, 'uevent');
    pruned.prune();
    const log = ['11:59:59.999500', '12:01:00', '12:09:00'].map((time) => at(`2025-03-03T${time}Z`)).join('');
    expect(await last([log], pruned)).toEqual({ imported: 1, pruned: 2 });
  });
});

describe('the exports of two simulated machines', () => {
  test('stay apart by the names that they carry, or are given', async () => {
    const { add, devices, rows } = history(simulatedDevice('gt2'));
    const added = [await add(csv([0], 'lab1,sim')), await add(csv([0, 9], 'sim-gt1,sim'), 'lab2')];
    expect([...added, await add(csv([0], 'lab1,sim'))]).toEqual([1, 2, 0]);
    expect(devices().sort()).toEqual(['lab1 sim', 'lab2 sim', 'sim-gt2 sim']);
    expect(['lab1', 'lab2', 'sim-gt2'].map((name) => rows(name))).toEqual([[[100, 1, 0]], [[100, 2, 0]], []]);
  });

  test('with one name are joined, and that is said, which it is not of a later export of the same', async () => {
    const [first, other, later] = [[0], [5000, 6000], [0, 9000]].map((times) => csv(times, 'sim-gt2,sim'));
    expect(await last([first, other], history())).toEqual({ imported: 2, unrelated: 2 });
    expect(await last([first, later], history())).toEqual({ imported: 1 });
  });
});
