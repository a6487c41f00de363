// Debian's kernel and its i915, against the simulated GPU. The tests share one guest, and run in order.
// What the daemon claims is held against the GPU's own counts and registers.
import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { temporaryFile } from '../support/command.js';
import { bootGuest, OWN_KERNEL } from './vm-guest.js';

/** For the whole run. The guest's time-out comes first, because it shows the console and fails the other tests at once. */
const [GUEST_TIMEOUT, TIMEOUT_MS] = ['15m', 16 * 60_000];
const DEBUGFS = '/sys/kernel/debug/dri/0';
const RENDER_MI_MODE = 0x209c;
const IDLE = 1 << 9;

// From the manual: L3BxREGy is at 0xB070 + 4 * (8x + y), with spare 0's row from bit 5 and spare 1's from bit 21.
const FIRST = { fault: 'stuck-1 1 2 100 7', register: 0xb098, remap: 0x0000_0c81 };
const BUSY = { fault: 'stuck-0 3 7 2047 64', register: 0xb0ec, remap: 0x0000_ffe1 };
const SECOND = { fault: 'stuck-0 1 2 5 63', register: 0xb098, remap: 0x00a1_0c81 };

let guest: ReturnType<typeof bootGuest>;
/** What the GPU has counted that no daemon was there to see. */
let unseen: { errors: number; resets: number };

async function logged(text: string) {
  await guest.until(`grep -q '${text}' log || [ ! -e /proc/$daemon/exe ]`);
  expect(await guest.run('cat log')).toContain(text);
}

async function startDaemon() {
  await guest.run(': >log; l3dpf daemon --backend i915 2>>log & daemon=$!');
  await logged('dashboard at');
  // udevadm listens once it has a netlink socket in the kernel's group.
  await guest.until(`awk '$2 == 15 && $4 == "00000001" { found = 1 } END { exit !found }' /proc/net/netlink`);
}

/** The log has the line once the reset has been made or refused. */
const recovered = (place: string) => logged(`parity error 1 in ${place}:`);
const parked = () => guest.until(`! grep -q 'Awake? [1-9]' ${DEBUGFS}/i915_engine_info`);

/** A program that keeps one context open. Gives a function that runs a job in it. */
async function openContext(name: string) {
  await guest.run(`mkfifo ${name}.in ${name}.out; gpu-job - <>${name}.in 1<>${name}.out &`);
  return () => guest.run(`echo >${name}.in; head -n 1 ${name}.out`);
}

async function expectTrueClaims(errors: number) {
  const [status, counts] = [await guest.json('status'), await guest.counts()];
  expect(status).toMatchObject({ health: 'repaired', errors });
  expect(counts).toEqual({ errors: unseen.errors + errors, resets: unseen.resets + status.resets });
}

beforeAll(async () => {
  // With these, nothing but the daemon resets the engine, however slow the machine is.
  const i915 = 'error_capture=0 enable_hangcheck=0 request_timeout_ms=0';
  guest = bootGuest('--timeout', GUEST_TIMEOUT, '--i915', i915, ...OWN_KERNEL);
  await guest.run('cd "$(mktemp -d)"');
  unseen = await guest.counts();
}, TIMEOUT_MS);

afterAll(() => guest.kill());

describe('in a guest', { timeout: TIMEOUT_MS }, () => {
  test('the script is root, has no network, and cannot change the host', async () => {
    const file = temporaryFile('seen', 'from the host');
    expect(await guest.run(`id -u; ls /sys/class/net; cat ${file}`)).toBe('0\nlo\nfrom the host');
    // A write under /tmp stays in the guest's memory. Without that layer, it is refused.
    await guest.run(
      `echo changed >${file}; mkdir host && mount --bind / host && [ -e host${file} ] && ! rm host${file}`,
    );
    expect(readFileSync(file, 'utf8')).toBe('from the host');
  });

  test('a stuck bit corrupts a job, and the daemon cures it', async () => {
    await startDaemon();
    expect(await guest.run('gpu-job 2')).toBe('correct\ncorrect');
    expect(await guest.counts()).toEqual({ ...unseen, errors: 0 });

    expect(await guest.run(`gpu-ctl fault ${FIRST.fault} && gpu-job`)).toBe('OK\ncorrupt');
    await recovered('bank 1 sub-bank 2 row 100');
    expect(await guest.run('gpu-job')).toBe('correct');
    expect(await guest.peek(FIRST.register)).toBe(FIRST.remap);
    expect((await guest.counts()).resets).toBe(unseen.resets + 1);
    await expectTrueClaims(1);
  });

  test('a reset while the engine is busy kills the job, and the remaps come back', async () => {
    expect(await guest.run(`gpu-ctl fault ${BUSY.fault} && gpu-job --busy 3600`)).toBe('OK\nkilled');
    await recovered('bank 3 sub-bank 7 row 2047');
    expect(await guest.json('history --limit 1')).toMatchObject([{ row: 2047, reset: 'render' }]);
    expect(await guest.run('gpu-job')).toBe('correct');
    expect([await guest.peek(FIRST.register), await guest.peek(BUSY.register)]).toEqual([FIRST.remap, BUSY.remap]);
    expect((await guest.counts()).resets).toBe(unseen.resets + 2);
    await expectTrueClaims(2);
  });

  test('a remap reaches both of two contexts that were open before it', async () => {
    const [one, other] = [await openContext('one'), await openContext('other')];
    expect([await one(), await other()]).toEqual(['correct', 'correct']);
    await guest.run(`gpu-ctl fault ${SECOND.fault}`);
    expect(await one()).toBe('corrupt');
    await recovered('bank 1 sub-bank 2 row 5');
    for (const job of [other, one, other]) {
      expect([await job(), await guest.peek(SECOND.register)]).toEqual(['correct', SECOND.remap]);
    }
    await expectTrueClaims(3);
  });

  test('a reset while the engine is parked is real, and the remaps come back', async () => {
    const job = await openContext('parked');
    expect(await job()).toBe('correct');
    await parked();
    const before = await guest.counts();
    expect((await guest.peek(RENDER_MI_MODE)) & IDLE).toBe(IDLE);
    expect(await guest.json('reset')).toMatchObject({ kind: 'full', remaps: 'armed' });
    expect(await guest.counts()).toEqual({ ...before, resets: before.resets + 1 });
    expect([await job(), await guest.peek(SECOND.register)]).toEqual(['correct', SECOND.remap]);
    await expectTrueClaims(3);
  });

  test('a restarted daemon puts back the remaps that the kernel has lost', async () => {
    await guest.run('kill $daemon && wait $daemon');
    await guest.run('head -c 128 /dev/zero >/sys/class/drm/card0/l3_parity');
    expect([await guest.run('gpu-job'), await guest.peek(SECOND.register)]).toEqual(['corrupt', 0]);
    unseen.errors++;

    await startDaemon();
    expect([await guest.run('gpu-job'), await guest.peek(SECOND.register)]).toEqual(['correct', SECOND.remap]);
    await expectTrueClaims(3);
  });

  test('intel_l3_parity lists the rows that l3dpf says it has remapped, and the GPU holds no others', async () => {
    const listed = (await guest.run('intel_l3_parity -l')).split('\n').filter((line) => line.endsWith('is disabled'));
    const rows = (await guest.json('rows')).filter(({ remapped }) => remapped);
    const claimed = rows.map(
      ({ bank, subbank, row }) => `Slice 0, Row ${row}, Bank ${bank}, Subbank ${subbank} is disabled`,
    );
    expect(listed.sort()).toEqual(claimed.sort());
    expect(claimed).toHaveLength(3);

    const replies = await guest.run('for at in $(seq $((0xb070)) 4 $((0xb0ec))); do gpu-ctl peek $at; done');
    const held = replies.split('\n').map((reply, index) => [0xb070 + 4 * index, Number(reply.slice(3))]);
    expect(held.filter(([, value]) => value)).toEqual([SECOND, BUSY].map(({ register, remap }) => [register, remap]));
  });

  test('an error that a context brings back is neither counted nor held against the spare', async () => {
    const queued = (jobs: number) =>
      guest.until(`[ $(grep -c '^  E .*gpu-job' ${DEBUGFS}/i915_engine_info) = ${jobs} ]`);
    const { errors } = await guest.counts();
    // Two jobs wait behind a busy one. They then run back to back, so the first is switched out with its error latched.
    await guest.run('gpu-job --busy 3600 >/dev/null &');
    await queued(1);
    await guest.run('gpu-ctl fault stuck-1 0 3 9 1; echo >one.in');
    await queued(2);
    await guest.run('echo >other.in');
    await queued(3);
    await guest.run(`echo 1 >${DEBUGFS}/i915_wedged; head -n 1 one.out other.out`);
    await recovered('bank 0 sub-bank 3 row 9');
    // Once the daemon has seen the engine parked, no queued request can explain an error.
    await parked();
    await guest.run('sleep 3; echo >one.in; head -n 1 one.out');
    await logged('held back a uevent for bank 0 sub-bank 3 row 9');
    expect(await guest.json('history --bank 0 --subbank 3')).toHaveLength(1);
    expect((await guest.counts()).errors).toBe(errors + 1);
    expect(await guest.json('status')).toMatchObject({ health: 'repaired' });
  });

  test("the shell's exit status is the command's, though the daemon is still running", async () => {
    expect(await guest.finish('exit 42')).toBe(42);
  });
});
