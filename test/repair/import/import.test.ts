import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { findDevice, listDevices, simulatedDevice, useDevice } from '../../../src/history/devices.js';
import { saveCardRemaps, useCard } from '../../../src/history/store/cards.js';
import { CountedUevents } from '../../../src/history/store/counted-uevents.js';
import { kernelLine, listenerLine, uevent } from '../../support/logs.js';
import { CARD, history } from './rig.js';

const NOON = Date.parse('2026-03-03T12:00:00Z');

describe('duplicates', () => {
  test.each([
    ['no stamp', () => ''],
    ['one second', () => 'Mar  3 09:00:00 ivy kernel: '],
    ['a few seconds', (index) => `2026-03-03T09:00:0${index >> 2}Z ivy kernel: `],
    ['uptimes', (index) => `[  ${index + 1}.000001] `],
  ])('any series of copies of a growing log with %s counts each line once', async (_, stamp) => {
    const property = fc.asyncProperty(
      fc.array(fc.nat(3), { maxLength: 30 }),
      fc.array(fc.tuple(fc.nat(30), fc.boolean()), { maxLength: 5 }),
      async (rows, copies) => {
        const { add, prune, rows: counts } = history(CARD);
        const lines = rows.map((row, index) => kernelLine(stamp(index), { row }));
        let longest = 0;
        for (const [length, pruneFirst] of copies) {
          if (pruneFirst) prune();
          const copy = lines.slice(0, length);
          expect(await add(copy.join(''))).toBe(Math.max(copy.length - longest, 0));
          longest = Math.max(longest, copy.length);
        }
        for (const [row, count] of counts()) expect(count).toBe(rows.slice(0, longest).filter((r) => r === row).length);
      },
    );
    await fc.assert(property, { seed: 6, numRuns: 20 });
  });

  test("a listener's next log is no copy of its last, although neither has stamps", async () => {
    const [a, b] = [listenerLine(), listenerLine().replaceAll('100', '7')];
    const { add } = history();
    expect([await add(a + a), await add(a + a + a), await add(b + a + a), await add(b + a)]).toEqual([2, 1, 3, 0]);
  });

  test('overlapping dumps of dmesg count once, even in one file', async () => {
    const [a, b, c] = ['[1.000001] ', '[2.000001] ', '[3.000001] '].map((stamp) => kernelLine(stamp));
    const { add } = history();
    expect([await add(a + b + b), await add(b + c)]).toEqual([2, 1]);
  });

  test('the same instant in another zone is the same error, and the same uptime on another day is not', async () => {
    const { add } = history();
    expect(await add(kernelLine('2026-03-03T09:00:00+0100 ivy kernel: [5.000001] '))).toBe(1);
    expect(await add(kernelLine('2026-03-03T08:00:00Z ivy kernel: [5.000001] '))).toBe(0);
    expect(await add(kernelLine('2026-03-04T08:00:00Z ivy kernel: [5.000001] '))).toBe(1);
  });

  test("udev's copy of an event counts once, in one file or two, and another boot's SEQNUM counts", async () => {
    const { add, prune } = history();
    const both = (uptime) =>
      uevent({ seqnum: 7, uptime }) + uevent({ seqnum: 7, uptime: uptime + 0.4, sender: 'UDEV' });
    expect(await add(both(100))).toBe(1);
    prune();
    expect(await add(uevent({ seqnum: 7, uptime: 100.41, sender: 'UDEV' }))).toBe(0);
    expect(await add(both(100) + both(98) + both(103))).toBe(2);
    expect(await add(uevent({ seqnum: 7, uptime: 100, row: 5 }) + uevent({ seqnum: 8, uptime: 100 }))).toBe(2);
  });

  test('only the newest 100,000 uevents heard live are remembered, and any that an import has met', async () => {
    const { database, add } = history(CARD);
    const counted = new CountedUevents(database, findDevice(database));
    const hear = (seqnum) =>
      counted.addHeard({ slice: 0, bank: 1, subbank: 2, row: 100 }, { seqnum, sender: 'KERNEL', uptime: 0.5 });
    hear(1);
    expect(await add(uevent({ seqnum: 1 }))).toBe(0);
    database.transaction(() => {
      for (let seqnum = 2; seqnum <= 100_002; seqnum++) hear(seqnum);
    })();
    expect(database.prepare('SELECT count(*) FROM counted_uevents').pluck().get()).toBe(100_001);
    expect(await add(uevent({ seqnum: 1 }) + uevent({ seqnum: 3 }))).toBe(0);
  });

  test.each([9, 3, 0])('our own export adds nothing with %i events left after pruning', async (kept) => {
    const { add, record, exported, prune, rows } = history(CARD);
    for (const time of [NOON, NOON, NOON + 1, NOON + 86_400_000]) record(100, time);
    await add(listenerLine().repeat(2));
    const text = exported();
    prune(kept);
    expect([await add(text), rows()]).toEqual([0, [[100, 6, 0]]]);
  });

  test("later errors from another history are not taken for that day's pruned ones", async () => {
    const [source, target] = [history(CARD), history()];
    source.record(100, NOON);
    await target.add(source.exported());
    target.prune();
    const later = history(CARD);
    later.record(100, NOON + 5000);
    expect([await target.add(later.exported()), await target.add(source.exported())]).toEqual([1, 0]);
  });

  test('an export is not counted again on the device last used, but can be copied to a named one', async () => {
    const { database, add, record, exported } = history(simulatedDevice('gt2'));
    record(100, NOON);
    const text = exported();
    useDevice(database, simulatedDevice('gt1'));
    expect([await add(text), await add(text, 'sim-gt1'), await add(text, 'sim-gt1')]).toEqual([0, 1, 0]);
  });
});

test('an export rebuilds the counts, the remaps and the spare-row errors in another history', async () => {
  const [source, target] = [history(CARD), history()];
  for (const [index, row] of [5, 6, 7, 7, 8].entries()) source.record(row, NOON + index);
  source.record(7, NOON + 9, 0);
  expect(await target.add(source.exported())).toBe(6);
  expect(target.rows()).toEqual([
    [7, 3, 0],
    [6, 1, 1],
    [5, 1, null],
    [8, 1, null],
  ]);
  expect(JSON.parse(target.exported())[0]).toMatchObject({ row: 7, onSpare: true, foundBy: 'import' });
});

describe('the device', () => {
  test('of an empty history is real, grows a second slice, and is adopted by the first card alone', async () => {
    const { database, add, rows, devices } = history();
    await add(kernelLine());
    await add(kernelLine('', { slice: 1, row: 9 }));
    expect(devices()).toEqual(['imported i915']);
    useCard(database, { ...CARD, slices: 2 });
    useCard(database, { ...CARD, name: 'card1' });
    expect([rows(CARD.name), rows('card1')]).toEqual([
      [
        [100, 1, 0],
        [9, 1, 0],
      ],
      [],
    ]);
  });

  test.each([
    [1, ['0000:00:02.0 2']],
    [3, ['0000:00:02.0 2', 'imported 4']],
  ])('with an error in bank %i, and then a card with two banks, gives %j', async (bank, expected) => {
    const { database, add } = history();
    await add(kernelLine('', { bank }));
    useCard(database, { ...CARD, banks: 2 });
    expect(listDevices(database).map(({ name, banks }) => `${name} ${banks}`)).toEqual(expected);
  });

  test('may be a new real one, which leaves the device last used as it was', async () => {
    const { add, devices } = history(simulatedDevice('gt2'));
    await add(kernelLine(), 'attic');
    expect(devices()).toEqual(['sim-gt2 sim', 'attic i915']);
    await expect(add(kernelLine(), 'a\nb')).rejects.toThrow('cannot name a device');
  });

  test('is never a real one for simulated errors', async () => {
    const source = history(simulatedDevice('gt1'));
    source.record(100, NOON);
    const [real, empty] = [history(CARD), history()];
    await expect(real.add(source.exported())).rejects.toThrow('log:1: this error was simulated');
    await expect(real.add(source.exported(), CARD.name)).rejects.toThrow('use --device sim-gt1');
    await empty.add(source.exported());
    expect([real.rows(), empty.devices()]).toEqual([[], ['sim-gt1 sim']]);
  });

  test('is the simulated one that an export names, when a spreadsheet has dropped the back end', async () => {
    const { add, devices } = history();
    await add('time,bank,subbank,row,device\n,1,2,3,sim-gt1\n');
    expect(devices()).toEqual(['sim-gt1 sim']);
  });

  test('gets the exports of two only if it is named', async () => {
    const csv = (...names) =>
      `time,bank,subbank,row,device\n${names.map((name, row) => `,1,2,${row},${name}\n`).join('')}`;
    await expect(history().add(csv('attic', 'cellar'))).rejects.toThrow('more than one device, "attic" and "cellar"');
    expect([
      await history().add(csv('attic', 'cellar'), 'loft'),
      await history().add(csv('imported', 'attic')),
    ]).toEqual([2, 2]);
  });

  test('refuses a whole file for one bank or slice that it lacks', async () => {
    const [gt1, card] = [history(simulatedDevice('gt1')), history(CARD)];
    saveCardRemaps(card.database, findDevice(card.database), [Buffer.alloc(128)]);
    await expect(gt1.add(kernelLine() + kernelLine('', { bank: 2 }), 'sim-gt1')).rejects.toThrow(
      'log:2: bank 2 is out of range',
    );
    await expect(card.add(kernelLine() + kernelLine('', { slice: 1 }))).rejects.toThrow('log:2: slice 1 is out of');
    expect([gt1.rows(), card.rows()]).toEqual([[], []]);
  });
});

test('a write that fails part-way leaves no count and no mark', async () => {
  const { database, add, rows } = history(CARD);
  const log = kernelLine() + kernelLine('', { row: 9 });
  database.exec("CREATE TRIGGER full BEFORE INSERT ON events WHEN new.row = 9 BEGIN SELECT raise(ABORT, 'full'); END");
  await expect(add(log)).rejects.toThrow('full');
  expect(rows()).toEqual([]);
  database.exec('DROP TRIGGER full');
  expect(await add(log)).toBe(2);
});
