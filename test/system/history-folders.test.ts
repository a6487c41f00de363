// State folders that are really full, really read-only, or another user's. Mounting and changing user need root.
import { execFileSync } from 'node:child_process';
import { chmodSync, chownSync, copyFileSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { l3dpf, l3dpfJson, launch, ROOT, temporaryFolder } from '../support/command.js';
import { eventually, startDaemon } from '../support/daemon.js';
import { writeAndDie } from '../support/recorded.js';

const RELEASED = join(ROOT, 'fixtures/releases/0.1.0/history.db');
const QUERIES = [['status'], ['rows'], ['history'], ['summary'], ['devices'], ['check'], ['history', '--csv']];

function smallDisk() {
  const stateDir = temporaryFolder();
  execFileSync('mount', ['-t', 'tmpfs', '-o', 'size=4m', 'tmpfs', stateDir]);
  onTestFinished(() => void execFileSync('umount', ['--lazy', stateDir]));
  const filler = join(stateDir, 'filler');
  return {
    stateDir,
    fill: () => expect(() => writeFileSync(filler, Buffer.alloc(5e6), { flag: 'a' })).toThrow(/ENOSPC/),
    free: () => rmSync(filler),
    freeze: () => execFileSync('mount', ['-o', 'remount,ro', stateDir]),
  };
}

async function withOneError(signal: NodeJS.Signals, options) {
  const daemon = await startDaemon(options);
  await daemon.inject(1, 2, 100);
  await daemon.stop(signal);
}

const counts = async (options) => (await l3dpfJson(['rows'], options)).map(({ row, count }) => [row, count]);
const remaps = async (daemon) => (await daemon.get('registers/L3B1REG2')).value;
const BOTH_REMAPPED = (200 << 21) | (1 << 16) | (100 << 5) | 1;

describe.runIf(process.getuid() === 0)('a full disk', () => {
  test.each(['SIGTERM', 'SIGKILL'] as const)('after %s stops no start, remap, count or query', async (signal) => {
    const { stateDir, fill, free } = smallDisk();
    await withOneError(signal, { stateDir });
    for (const run of [1, 2]) {
      fill();
      const daemon = await startDaemon({ stateDir });
      expect(await remaps(daemon)).toBe(run === 1 ? 0xc81 : BOTH_REMAPPED);
      fill();
      expect(await daemon.json('status')).toMatchObject({ health: 'failing', errors: expect.any(Number) });
      for (let error = 0; error < 3; error++)
        await daemon.inject(1, 2, 200, { spare: run + error > 1 ? 1 : undefined });
      expect(await counts({ stateDir })).toContainEqual([100, 1]);
      await daemon.stop('SIGKILL');
    }
    fill();
    const daemon = await startDaemon({ stateDir });
    free();
    await eventually(async () => (await daemon.get('status')).errors === 7);
    expect((await daemon.inject(0, 0, 5)).event).toBe(8);
    await daemon.json('forget', '-b', 1, '-s', 2, '-r', 100, '--yes');
    expect(await remaps(daemon)).toBe((200 << 21) | (1 << 16));
    expect(await daemon.stop()).toBe(0);
    expect(await counts({ stateDir })).toEqual([
      [200, 6],
      [5, 1],
    ]);
    expect((await daemon.run('check')).status).toBe(0);
  });

  test.each([
    ['no history', () => {}, 0, 1],
    [
      'a history of the released format',
      (stateDir) => copyFileSync(RELEASED, join(stateDir, 'history.db')),
      0x19010c81,
      5,
    ],
  ])('with %s and nothing reserved still gets a daemon', async (_, prepare, remap, errors) => {
    const { stateDir, fill, free } = smallDisk();
    prepare(stateDir);
    fill();
    const { output } = launch(['daemon', '--port', 0, '--workload', 'none'], { stateDir });
    const [, url, token] = await eventually(() =>
      /is failing; dashboard at (\S+)\/#token=([\w-]+)/.exec(output.stderr),
    );
    const api = async (route, body?) => {
      const request = { method: body ? 'POST' : 'GET', headers: { authorization: `Bearer ${token}` } };
      return (await fetch(`${url}/api/v1/${route}`, { ...request, body: JSON.stringify(body) })).json();
    };
    expect((await api('registers/L3B1REG2')).value).toBe(remap);
    await api('faults', { bank: 0, subbank: 0, row: 5 });
    free();
    await eventually(async () => (await api('status')).health === 'repaired');
    expect(await l3dpfJson(['status'], { stateDir })).toMatchObject({ errors, pending: 0, pid: expect.any(Number) });
  });
});

describe.runIf(process.getuid() === 0).each(['fill', 'freeze'])('queries after %s', (spoil) => {
  test.each([
    ['a clean stop', (stateDir) => withOneError('SIGTERM', { stateDir }), 1],
    ['a kill', (stateDir) => withOneError('SIGKILL', { stateDir }), 1],
    ['the last release', (stateDir) => copyFileSync(RELEASED, join(stateDir, 'history.db')), 3],
    [
      'a kill, with a log and no index of it',
      async (stateDir) => {
        await withOneError('SIGTERM', { stateDir });
        const prune = "INSERT INTO pruned_counts VALUES (1, 0, 1, 2, 100, 'undated', 8)";
        const day = "INSERT INTO day_counts VALUES (1, 'undated', 0, 1, 2, 8)";
        const rows = "INSERT INTO day_rows VALUES (1, 'undated', 0, 0, 'unknown', 8, 0, x'5064')";
        writeAndDie(
          join(stateDir, 'history.db'),
          `UPDATE row_counts SET count = 9, pruned = 8; ${prune}; ${day}; ${rows}`,
        );
        rmSync(join(stateDir, 'history.db-shm'));
      },
      9,
    ],
  ])('work on what %s left', async (_, prepare, count) => {
    const disk = smallDisk();
    const { stateDir } = disk;
    await prepare(stateDir);
    disk[spoil]();
    for (const words of [...QUERIES, ['backup', join(temporaryFolder(), 'copy.db')]]) {
      const { status, stderr } = await l3dpf(words, { stateDir });
      expect([words, status, stderr]).toEqual([words, 0, expect.any(String)]);
    }
    expect(await counts({ stateDir })).toContainEqual([100, count]);
  });
});

describe.runIf(process.getuid() === 0)('in a folder that two users may write', () => {
  const as = (id: number) => ['setpriv', `--reuid=${id}`, `--regid=${id}`, '--clear-groups'];
  const [OWNER, OTHER] = [61234, 61235];

  async function shared() {
    const stateDir = temporaryFolder();
    chownSync(stateDir, OWNER, OWNER);
    chmodSync(stateDir, 0o777);
    const [owner, other] = [OWNER, OTHER].map((id) => ({ stateDir, wrapper: as(id) }));
    await withOneError('SIGTERM', owner);
    const strangers = () => readdirSync(stateDir).filter((name) => statSync(join(stateDir, name)).uid !== OWNER);
    return { stateDir, owner, other, strangers };
  }

  test("another user's queries, and root's restore and import, leave nothing of theirs", async () => {
    const { stateDir, owner, other, strangers } = await shared();
    expect(await counts(other)).toEqual([[100, 1]]);
    expect(await counts({ stateDir })).toEqual([[100, 1]]);
    expect(strangers()).toEqual([]);
    rmSync(join(stateDir, 'daemon.lock'));
    await l3dpfJson(['restore', RELEASED], { stateDir });
    await l3dpfJson(['ack'], { stateDir });
    expect(strangers()).toEqual([]);
    expect((await (await startDaemon(owner)).inject(0, 0, 1)).event).toBe(9);
  });

  test("the daemon takes back side files that another user's program has left, with their commits", async () => {
    const { stateDir, owner } = await shared();
    const path = join(stateDir, 'history.db');
    writeAndDie(path, 'UPDATE devices SET resets = 77');
    for (const suffix of ['-wal', '-shm']) chownSync(path + suffix, OTHER, OTHER);
    const daemon = await startDaemon(owner);
    expect((await daemon.inject(0, 0, 1)).event).toBe(2);
    expect((await daemon.get('status')).resets).toBe(78);
  });

  test('a lock that is not ours to write lets in neither a second daemon nor a restore', async () => {
    const { stateDir, owner, other } = await shared();
    for (const name of ['history.db', 'backlog']) chmodSync(join(stateDir, name), 0o666);
    const daemon = await startDaemon(owner);
    for (const words of [['daemon', '--port', 0], ['restore', RELEASED], ['salvage']]) {
      expect(await l3dpf(words, other)).toMatchObject({
        status: 1,
        stderr: expect.stringMatching(/daemon already has/),
      });
    }
    await daemon.stop();
    const { status, stderr } = await l3dpf(['daemon', '--port', 0], other);
    expect([status, stderr]).toEqual([2, expect.stringMatching(/daemon.lock belongs to another user/)]);
  });
});
