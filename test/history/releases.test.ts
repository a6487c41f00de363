// What each release stored must open whole in every later one. Add to this file and to fixtures/releases/; edit neither.
import { createHash } from 'node:crypto';
import { cpSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { l3dpfJson, ROOT, temporaryFolder } from '../support/command.js';
import { startDaemon } from '../support/daemon.js';

const digestOf = (path: string) => createHash('sha256').update(readFileSync(path)).digest('hex');

test.each([
  ['0001-history.sql', 'f9e0f83d90be370d727111bc6c3f216a204cb4746e2405ef29dbc60ddff07902'],
  ['0002-imports.sql', 'a36c8ea3b3a7bb67776a7708214813348d2c8ae229cca9bbc87cdd03b1db3291'],
  ['0003-durability.sql', '972338afa28d66ef9a74f2d91baf470115ca6d6ec9c1816f01837c6711dd298b'],
  ['0004-timeline.sql', 'a23f60da1599725b8a089705712966603c0804de64ac97deb77577a4e79abaee'],
  ['0005-queries.sql', '2e34686c04a7d03b6041e9e24b21a82d385223b74f3ad9fdc7b60bd2448745ce'],
  ['0006-log-edges.sql', '13eb9b414ed5297e185d5ae7541d60629d96827d66e663ac6b8066aacb95953b'],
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

// Row 100 got a stuck bit and was acknowledged, and row 200 got a flip. Then the history was locked, rows 300 and 9 got a
// flip, the engine was reset, and the daemon was killed. The backlog file has been cut after its last line.
test('the state folder of 0.2.0 gives a daemon its history, and the changes that wait in its backlog file', async () => {
  const stateDir = temporaryFolder();
  cpSync(join(ROOT, 'fixtures/releases/0.2.0'), stateDir, { recursive: true });
  const daemon = await startDaemon({ stateDir });
  expect(await daemon.get('status')).toMatchObject({ errors: 4, unacknowledged: 3, resets: 5, pending: 0 });
  expect(await daemon.get('events')).toMatchObject([
    { id: 4, time: '2026-12-25T01:08:57.242Z', bank: 3, subbank: 7, row: 9, action: 'remapped' },
    { id: 3, time: '2026-12-25T01:08:56.489Z', row: 300, action: 'no-spare' },
    { id: 2, row: 200, spare: 1 },
    { id: 1, row: 100, spare: 0, acknowledged: true },
  ]);
  expect(await daemon.json('check')).toMatchObject({ ok: true });
});

// The log of 0.1.0 was imported for card0. Then sim-1 lived five years of wear-out with seed 3, and was acknowledged.
test('the state folder of 0.3.0 has its timeline, its lost work and the defects of its named device', async () => {
  const stateDir = temporaryFolder();
  cpSync(join(ROOT, 'fixtures/releases/0.3.0'), stateDir, { recursive: true });
  const daemon = await startDaemon({ stateDir, flags: ['--device', 'sim-1', '--workload', 'none'] });
  expect(await daemon.json('check')).toMatchObject({ ok: true });
  expect(await daemon.get('status')).toMatchObject({ errors: 98, jobsLost: 1, acknowledgedReasons: { length: 1 } });
  expect(await daemon.get('faults')).toHaveLength(16);
  expect(await daemon.json('timeline', '--until', '2026-12-25T02:50Z')).toHaveLength(103);
  expect(await daemon.json('status', '--at', '2026-01-01T00:00Z')).toMatchObject({ health: 'failing' });
  const log = join(ROOT, 'fixtures/releases/0.1.0/dmesg.log');
  expect(await daemon.json('import', log, '--device', 'card0')).toMatchObject({ imported: 0, duplicates: 1 });
  expect(await daemon.json('simulate', 'merge', join(stateDir, 'soak/study.json'))).toMatchObject({
    digest: 'ae03e3ec6d261765c5e56861f58224927e1d51e21477bc3024737f41bd9ecdb5',
    policies: [{ errors: 98 }],
  });
});

test.each([
  ['0.1.0', 4],
  ['0.2.0', 2],
])('commands that only read answer for the history of %s, and leave its folder as it is', async (release, errors) => {
  const stateDir = temporaryFolder();
  cpSync(join(ROOT, 'fixtures/releases', release), stateDir, {
    recursive: true,
    filter: (path) => !/soak$/.test(path),
  });
  for (const suffix of ['-wal', '-shm']) rmSync(join(stateDir, `history.db${suffix}`), { force: true });
  const contents = () => readdirSync(stateDir).map((name) => [name, digestOf(join(stateDir, name))]);
  const before = contents();
  const json = (...words: string[]) => l3dpfJson(words, { stateDir });
  const backup = join(temporaryFolder(), 'backup.db');

  expect(await json('status')).toMatchObject({ errors });
  expect(await json('check')).toMatchObject({ ok: true });
  for (const query of ['history', 'rows', 'summary', 'devices']) expect(await json(query)).not.toEqual([]);
  await json('import', '--dry-run', join(ROOT, 'fixtures/releases/0.1.0/dmesg.log'));
  await json('backup', backup);
  expect(contents()).toEqual(before);
  // Its format, which the release that wrote the history can restore.
  expect(readFileSync(backup).readInt32BE(60)).toBe(readFileSync(join(stateDir, 'history.db')).readInt32BE(60));
});
