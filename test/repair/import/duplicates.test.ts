import { describe, expect, test } from 'vitest';
import { findDevice, simulatedDevice, useDevice } from '../../../src/history/devices.js';
import { CountedUevents } from '../../../src/history/store/counted-uevents.js';
import { BOTH_CLOCKS, DATE_ONLY, UPTIME_ONLY } from '../../support/log-forms.js';
import { kernelLine, listenerLine, uevent } from '../../support/logs.js';
import { CARD, history } from './rig.js';

const NOON = Date.parse('2026-03-03T12:00:00Z');

/** Errors at these seconds since a boot at noon. */
const errorsAt = (seconds: number[], { boot = 0, day = 0, row = 100 } = {}) =>
  seconds.map((second, seqnum) => {
    const uptime = Math.round(second * 1e6);
    return { row, boot, uptime, time: 1000 * NOON + day * 86_400e6 + uptime, seqnum };
  });

async function imported(...texts: string[]) {
  const { add } = history(CARD);
  const counts = [];
  for (const text of texts) counts.push(await add(text));
  return counts;
}

describe('one error', () => {
  test("is the kernel's message and the listener's, even across the end of a second", async () => {
    const [kernel, listener] = [kernelLine('Mar  3 09:00:00 ivy kernel: '), listenerLine('Mar  3 09:00:00 ivy l3: ')];
    const late = kernelLine('Mar  3 09:04:59 ivy kernel: ') + listenerLine('Mar  3 09:05:00 ivy l3: ');
    expect(
      await imported(kernel + kernel + listener + listener + late + listenerLine('Mar  3 09:09:00 ivy l3: ')),
    ).toEqual([4]);
  });

  test.each(['Mar  3 11:00:00', 'Mar  9 11:00:00'])(
    'is a message that a restarted logger gives again on %s',
    async (again) => {
      const [first, second] = ['Mar  3 09:00:00', again].map((date) =>
        kernelLine(`${date} ivy kernel: [ 4000.123456] `),
      );
      expect([await imported(first + second), await imported(second, first)]).toEqual([[1], [1, 0]]);
    },
  );

  test("is the kernel's message, and dmesg's output of it logged beside it", async () => {
    const log =
      kernelLine('Mar  3 09:00:00 ivy kernel: ') + kernelLine('Mar  3 09:00:00 ivy dmesg[8]: [   50.100000] ');
    expect(await imported(log, kernelLine('[   50.100000] '))).toEqual([1, 0]);
  });

  test.each(Object.entries({ ...BOTH_CLOCKS, ...UPTIME_ONLY, ...DATE_ONLY }))(
    'is a line of %s that is joined to a longer copy of itself',
    async (_, write) => {
      const errors = errorsAt([10.25, 10.5, 70.125, 200.75]);
      expect(await imported(write(errors.slice(0, 3)) + write(errors))).toEqual([4]);
    },
  );

  test('is a line of a journal with two boots that is joined to itself', async () => {
    const [first, second] = [[4000.5], [900.25]].map((seconds) => UPTIME_ONLY['short-monotonic'](errorsAt(seconds)));
    expect(await imported(`${second}-- Boot ${'2'.repeat(32)} --\n${first}`.repeat(2))).toEqual([2]);
  });

  test('is a line of the last boot alone, joined to the whole journal in either order', async () => {
    const last = errorsAt([4000.5], { boot: 1 });
    const [alone, whole] = [last, [...errorsAt([700.25]), ...last]].map(UPTIME_ONLY['short-monotonic, with boots']);
    expect([await imported(alone + whole), await imported(whole + alone)]).toEqual([[2], [2]]);
  });

  test.each([1, 2, 3])('is each of %i in one second, in a journal that is joined to itself', async (errors) => {
    const burst = `${kernelLine('Mar  3 09:00:00 ivy kernel: ')}Mar  3 09:00:00 ivy kernel: reset\n`.repeat(errors);
    const [before, after] = ['08:10', '09:20'].map((minute) => `Mar  3 ${minute}:00 ivy cron[7]: a job\n`);
    const logs = [before + burst, burst + after, before + burst + after];
    for (const log of logs) expect(await imported(log.repeat(3), log)).toEqual([errors, 0]);
  });

  test('that syslog only counted is in the journal at its own time', async () => {
    const syslog =
      listenerLine('Mar  3 09:00:00 ivy l3: ') + listenerLine('Mar  3 09:00:30 ivy l3: message repeated 2 times: [ ');
    const journal = ['00', '07', '19', '50']
      .map((second) => listenerLine(`Mar 03 09:00:${second} ivy l3[5]: `))
      .join('');
    expect([await imported(syslog, journal, syslog), await imported(journal, syslog)]).toEqual([
      [3, 1, 0],
      [4, 0],
    ]);
  });

  test('that the daemon heard is found in the kernel log by either clock, even once its event is pruned', async () => {
    const { database, record, add, prune } = history(CARD);
    const errors = errorsAt([100, 100.4, 500]);
    record(100, NOON + 100_020, null, 'uevent');
    const place = { slice: 0, bank: 1, subbank: 2, row: 100 };
    new CountedUevents(database, findDevice(database)).addHeard(place, { seqnum: 5, sender: 'KERNEL', uptime: 100.01 });
    expect([await add(UPTIME_ONLY.dmesg(errors.slice(0, 1))), await add(BOTH_CLOCKS.rsyslog(errors))]).toEqual([0, 2]);
    prune();
    expect(await add(DATE_ONLY['short-unix'](errors))).toBe(0);
  });

  test('is in the export of another history, and in the log that it came from', async () => {
    const [source, log] = [history(CARD), DATE_ONLY.short(errorsAt([5.5, 5.75, 90]))];
    await source.add(DATE_ONLY['short-unix'](errorsAt([5.5, 5.75, 90])));
    expect([await imported(source.exported(), log), await imported(log, source.exported())]).toEqual([
      [3, 0],
      [3, 0],
    ]);
  });
});

describe('two errors', () => {
  test('are the same microsecond in two boots, where the log names the boots', async () => {
    const [first, second] = [0, 1].map((boot) => errorsAt([4000.5], { boot, day: boot / 8 }));
    const [json, monotonic] = [BOTH_CLOCKS['journal JSON'], UPTIME_ONLY['short-monotonic']];
    expect(await imported(json(first), json(second), json([...first, ...second]))).toEqual([1, 1, 0]);
    expect(await imported(`${monotonic(first)}-- Boot ${'2'.repeat(32)} --\n${monotonic(second)}`)).toEqual([2]);
  });

  test.each(['dmesg', 'short-unix', 'rsyslog', 'udevadm'])(
    'are a microsecond apart in two files of %s',
    async (form) => {
      const write = { ...BOTH_CLOCKS, ...UPTIME_ONLY, ...DATE_ONLY }[form];
      expect(await imported(...errorsAt([9.000001, 9.000002]).map((error) => write([error])))).toEqual([1, 1]);
    },
  );

  test('are in one second of a central log, around the line of a host whose clock is wrong', async () => {
    const error = kernelLine('Mar  3 09:00:00 ivy kernel: ');
    expect(await imported(`${error}Mar  3 04:10:00 hub cron[7]: a job\n${error}`)).toEqual([2]);
  });

  test('are the same time of day before and after the clocks go back', async () => {
    const lines = ['+02:00', '+01:00'].map((zone) => kernelLine(`2025-10-26T02:30:00${zone} ivy kernel: `));
    expect(await imported(...lines)).toEqual([1, 1]);
  });
});

describe('logs that share no clock', () => {
  const SECONDS = [30.5, 31.25, 400, 2500.5, 2600];

  test.each([
    ['all of them', SECONDS, SECONDS, { imported: 0, doubts: { spacing: 5, incomparable: 0 } }],
    ['three', SECONDS.slice(0, 4), SECONDS.slice(1), { imported: 1, doubts: { spacing: 3 } }],
    ['only two', SECONDS.slice(0, 2), SECONDS.slice(0, 2), { imported: 2, doubts: { spacing: 0, incomparable: 2 } }],
    ['no gaps', SECONDS, [30.5, 31.25, 420, 2000, 2600], { imported: 5, doubts: { spacing: 0, incomparable: 5 } }],
    ['even gaps', [600, 1200, 1800, 2400], [600, 1200, 1800, 2400], { imported: 4, doubts: { incomparable: 4 } }],
  ])('with %s in common give, in either order, the same result', async (_, first, second, result) => {
    const logs = [UPTIME_ONLY.dmesg(errorsAt(first)), DATE_ONLY.short(errorsAt(second))];
    for (const [earlier, later] of [logs, logs.toReversed()]) {
      const { add, run } = history(CARD);
      await add(earlier);
      expect(await run([later])).toMatchObject(result);
    }
  });

  test('are tied together by one that has both, if they are imported with it', async () => {
    const texts = [UPTIME_ONLY.dmesg, DATE_ONLY['short-unix'], BOTH_CLOCKS.rsyslog].map((write) =>
      write(errorsAt([50])),
    );
    expect(await history(CARD).run(texts)).toMatchObject({ imported: 1, undated: 0 });
  });
});

describe('pruning', () => {
  const SECONDS = Array.from({ length: 300 }, (_, index) => 10 + 7.5 * index);

  test.each(Object.entries({ rsyslog: BOTH_CLOCKS.rsyslog, dmesg: UPTIME_ONLY.dmesg, short: DATE_ONLY.short }))(
    'leaves a row 100 records from %s, and an import says what it then left out',
    async (_, write) => {
      const { database, add, run, prune } = history(CARD);
      const records = () => database.prepare('SELECT count(*) FROM import_records').pluck().get();
      await add(write(errorsAt(SECONDS)));
      prune(250);
      expect(records()).toBe(250);
      prune();
      expect(records()).toBe(100);
      expect(await run([write(errorsAt([...SECONDS, 9000]))])).toMatchObject({ imported: 1, doubts: { pruned: 200 } });
      expect(await add(write(errorsAt([2])))).toBe(1);
    },
  );

  test('lets no line without a stamp count twice, and no dated boot be taken for an earlier one', async () => {
    const { add, prune } = history(CARD);
    await add(kernelLine('', { row: 5 }).repeat(150) + BOTH_CLOCKS.rsyslog(errorsAt(SECONDS)));
    prune();
    expect(await add(kernelLine('', { row: 5 }).repeat(151))).toBe(1);
    expect(await add(BOTH_CLOCKS.rsyslog(errorsAt([20.1], { day: 1 })))).toBe(1);
  });
});

describe("a real card's log", () => {
  test('goes to the real device last used, and never unasked to a simulated one', async () => {
    const { database, run, devices } = history(simulatedDevice('gt2'));
    expect(await run([kernelLine('[1.000001] ')])).toMatchObject({
      device: { name: 'imported' },
      lastUsed: { name: 'sim-gt2' },
    });
    useDevice(database, CARD);
    useDevice(database, simulatedDevice('gt2'));
    expect((await run([uevent()])).device.name).toBe(CARD.name);
    expect(devices()[0]).toBe('sim-gt2 sim');
  });

  test('does not follow an export into the simulated device', async () => {
    const { record, exported, run, rows } = history(simulatedDevice('gt2'));
    record(7, NOON);
    await expect(run([exported(), `\n${kernelLine()}`])).rejects.toThrow("that at log:2 is a real card's");
    expect(rows()).toEqual([[7, 1, 0]]);
  });
});

describe('hosts', () => {
  const from = (host, second = 0) => kernelLine(`2026-03-03T09:00:0${second}Z ${host} kernel: `);
  const entry = (id, time) =>
    `${JSON.stringify({ __REALTIME_TIMESTAMP: time, _HOSTNAME: 'pc', _MACHINE_ID: id, MESSAGE: kernelLine() })}\n`;

  test.each([
    [
      [from('attic') + from('cellar') + from('attic', 1)],
      '"attic" (2 errors), "cellar" (1 error). Pick one with --host',
    ],
    [[from('pc.a.example'), from('pc.b.example')], '"pc.a.example" (1 error), "pc.b.example" (1 error)'],
    [[entry('aa', '1772529212000001') + entry('bb', '1772529212000002')], '"aa" (1 error), "bb" (1 error)'],
    [
      [
        kernelLine('<7>1 2026-03-03T09:00:00Z 10.0.0.1 kernel - - - ') +
          kernelLine('Mar  3 09:00:00 10.0.0.2 [ 5.000001] '),
      ],
      '"10.0.0.2"',
    ],
    [
      [from('hub ssh[4]: Mar  3 09:00:00 attic') + from('hub ssh[4]: Mar  3 09:00:00 cellar')],
      '"attic" (1 error), "cellar"',
    ],
    [[from('src@attic') + from('cellar/relay.lan')], '"attic" (1 error), "cellar" (1 error)'],
    [[from('attic') + from('cellar', 1).replace('kernel: ', '$&message repeated 2 times: [ ')], '"cellar" (2 errors)'],
  ])('that differ in %j are refused', async (texts, message) => {
    await expect(history().run(texts)).rejects.toThrow(message);
  });

  test('are one if they differ only in case or domain, or before the machine has read its name', async () => {
    expect(
      await history().add(from('localhost') + from('Attic', 1) + from('attic.lan', 2) + kernelLine('[5.000001] ')),
    ).toBe(4);
  });

  test('can be picked, by several names too, and a name with no error is refused', async () => {
    const log = [from('attic') + from('cellar', 1) + from('loft.lan', 2)];
    expect((await history().run(log, { hosts: ['cellar'] })).imported).toBe(1);
    expect((await history().run(log, { hosts: ['attic', 'loft'] })).imported).toBe(2);
    await expect(history().run(log, { hosts: ['atic'] })).rejects.toThrow('no error from "atic", only from "attic"');
  });
});
