// What each release stored must open whole in every later one. Add to this file and to fixtures/releases/; edit neither.
import { createHash } from 'node:crypto';
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { l3dpfJson, ROOT, temporaryFolder } from '../support/command.js';
import { startDaemon } from '../support/daemon.js';

test.each([
  ['0001-history.sql', 'f9e0f83d90be370d727111bc6c3f216a204cb4746e2405ef29dbc60ddff07902'],
  ['0002-imports.sql', 'a36c8ea3b3a7bb67776a7708214813348d2c8ae229cca9bbc87cdd03b1db3291'],
])('the released migration %s is unchanged', (name, digest) => {
  const sql = readFileSync(join(ROOT, 'migrations', name), 'utf8').replaceAll('\r\n', '\n');
  expect(createHash('sha256').update(sql).digest('hex')).toBe(digest);
});

// The daemon served a stand-in card, card0, with uevents.log, and dmesg.log was imported. Then on sim-gt2, row 100 got
// a stuck bit and its spare two flips; all was acknowledged; rows 200 and 5 got a flip; row 5 was forgotten; the engine
// was reset; and pruning kept two events a row.
describe('the state folder of 0.1.0', () => {
  function copy() {
    const stateDir = temporaryFolder();
    cpSync(join(ROOT, 'fixtures/releases/0.1.0'), stateDir, { recursive: true });
    return { stateDir, json: (...words: string[]) => l3dpfJson(words, { stateDir }) };
  }

  test('has its events, counts, acknowledgements, pruned errors and audit record', async () => {
    const { json } = copy();
    expect(await json('check')).toMatchObject({ ok: true });
    expect(await json('status')).toMatchObject({ device: 'sim-gt2', errors: 4, unacknowledged: 1, resets: 6 });
    expect(await json('history')).toMatchObject([
      { id: 7, time: '2026-12-21T16:24:49.450Z', row: 200, action: 'remapped', spare: 1, acknowledged: false },
      { id: 6, bank: 1, subbank: 2, row: 100, onSpare: true, raw: 0x192a80, foundBy: 'interrupt', acknowledged: true },
      { id: 5, row: 100, action: 'kept', reset: 'render' },
    ]);
    expect(await json('rows')).toMatchObject([
      { row: 100, count: 3, spare: 0 },
      { row: 200, count: 1, spare: 1 },
    ]);
    expect(await json('summary', '-r', '100')).toEqual([{ day: '2026-12-21', errors: 3 }]);
    expect(await json('forget', '--list')).toMatchObject([{ user: 'root', errors: 1 }]);
  });

  test("has the card's errors, and still recognises their logs", async () => {
    const { json, stateDir } = copy();
    expect(await json('history', '--device', 'card0')).toMatchObject([
      { id: 2, row: 8, foundBy: 'uevent' },
      { id: 1, row: 7, foundBy: 'uevent' },
      { id: 3, bank: 3, subbank: 7, row: 9, time: null },
    ]);
    const again = (log) => json('import', join(stateDir, log), '--device', 'card0');
    expect(await again('uevents.log')).toMatchObject({ imported: 0, duplicates: 2 });
    expect(await again('dmesg.log')).toMatchObject({ imported: 0, duplicates: 1 });
  });

  test('gives a daemon its remaps, its defect and its next id', async () => {
    const daemon = await startDaemon({ stateDir: copy().stateDir });
    expect((await daemon.get('registers/L3B1REG2')).value).toBe(0x1901_0c81);
    expect(await daemon.get('faults')).toEqual([{ kind: 'stuck-1', bank: 1, subbank: 2, row: 100, bit: 0 }]);
    const { subbanks, schedules } = await daemon.get('status');
    expect(subbanks[1 * 8 + 2].spares[0]).toEqual({ row: 100, errors: 2, bad: false });
    expect(schedules).toMatchObject([{ name: 'prune', last: { ok: true } }]);
    expect((await daemon.inject(0, 0, 5)).event).toBe(9);
  });
});
