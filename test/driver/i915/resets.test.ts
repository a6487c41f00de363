// What the daemon says of resets and spares must be what the stand-in for i915 really did.
import { appendFileSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test, vi } from 'vitest';
import { Debugfs } from '../../../src/driver/i915/debugfs.js';
import { EngineWatch } from '../../../src/driver/i915/engine-watch.js';
import { FullReset } from '../../../src/driver/i915/full-reset.js';
import { explainFileError } from '../../../src/driver/i915/kernel-files.js';
import { ResetLimit } from '../../../src/driver/i915/reset-limit.js';
import { Resetter } from '../../../src/driver/i915/resetter.js';
import { Random } from '../../../src/gpu/random.js';
import { blobOf, makeCard, remapOf, serveCard } from '../../support/card.js';
import { temporaryFile } from '../../support/command.js';
import { eventually } from '../../support/daemon.js';
import { uevent } from '../../support/logs.js';

const now = () => Number(process.hrtime.bigint()) / 1e9;
const resetsOf = async (daemon) => (await daemon.get('events')).map(({ reset }) => reset).reverse();
const sparesBlamed = async (daemon) => (await daemon.get('events')).map(({ onSpare }) => onSpare).reverse();
const ROW_ZERO = { bank: 0, subbank: 0, row: 0 };

describe('a reset is recorded only if i915 made it:', () => {
  test('a parked GPU gets a full one, and its parameter back', async () => {
    const card = makeCard();
    card.i915.set({ render: 'parked' });
    const daemon = await serveCard(card);
    expect((await daemon.fail(100)).resets).toBe(1);
    expect(await daemon.run('reset')).toMatchObject({ status: 0, stdout: expect.stringMatching(/^Full reset.*armed/) });
    expect([await resetsOf(daemon), (await daemon.get('status')).resets]).toEqual([['full'], 2]);
    expect(card.i915.counts).toEqual({ render: 0, full: 2, killedJobs: 0 });
    expect(readFileSync(card.i915.parameter('reset'), 'utf8')).toBe('3\n');
  });

  test('so does one that parks during the write', async () => {
    const card = makeCard();
    const daemon = await serveCard(card);
    const resume = card.i915.slowDown();
    daemon.child.stdin.write(uevent());
    await daemon.counted(1);
    await sleep(300);
    card.i915.set({ render: 'parked' });
    resume();
    await daemon.recovered(1);
    expect([await resetsOf(daemon), card.i915.counts]).toMatchObject([['full'], { render: 0, full: 1 }]);
  });

  test.each([
    ['another engine has work', (card) => card.i915.set({ render: 'parked', videoBusy: true }), 'has other work'],
    ['resets are switched off', (card) => writeFileSync(card.i915.parameter('reset'), '0\n'), 'i915.reset is 0'],
    [
      'the GPU is parked under an old kernel',
      (card) => [card.i915.set({ render: 'parked' }), rmSync(card.i915.parameter('reset'))],
      'no i915_params/reset',
    ],
  ])('none is asked for when %s', async (_, prepare, cause) => {
    const card = makeCard();
    prepare(card);
    const daemon = await serveCard(card);
    expect(await daemon.fail(100)).toMatchObject({ health: 'repaired', resets: 0 });
    const { status, stderr } = await daemon.run('reset');
    expect([status > 0, stderr, daemon.output.stderr]).toEqual([
      true,
      ...Array(2).fill(expect.stringContaining(cause)),
    ]);
    expect([await resetsOf(daemon), card.i915.counts]).toEqual([[null], { render: 0, full: 0, killedJobs: 0 }]);
  });

  test('one that wedges the GPU is none, and the health fails until a reset works', async () => {
    const card = makeCard();
    card.i915.set({ broken: true });
    const daemon = await serveCard(card);
    expect(await daemon.fail(100)).toMatchObject({ resets: 0, reasons: [expect.stringContaining('wedged')] });
    card.i915.set({ broken: false });
    expect(await daemon.json('reset')).toEqual({ kind: 'full', remaps: 'armed' });
    expect(await daemon.get('status')).toMatchObject({ health: 'repaired', resets: 1 });
  });

  test('one that the kernel cannot confirm is made, and not claimed', async () => {
    const card = makeCard();
    rmSync(join(card.debugfs, 'i915_engine_info'));
    const { debugfs } = card;
    rmSync(join(debugfs, 'i915_wedged'));
    writeFileSync(join(debugfs, 'i915_wedged'), '0\n');
    const daemon = await serveCard(card);
    expect(await daemon.fail(100)).toMatchObject({ health: 'repaired', resets: 0 });
    expect(readFileSync(join(debugfs, 'i915_wedged'), 'utf8')).toBe('1\n');
    expect(daemon.output.stderr).toContain('no i915_engine_info to confirm it');
  });
});

describe('a daemon that is killed during a full reset', () => {
  const settingOf = (card) => readFileSync(card.i915.parameter('reset'), 'utf8');

  async function killDuringReset() {
    const card = makeCard();
    card.i915.set({ render: 'parked' });
    const daemon = await serveCard(card);
    card.i915.slowDown();
    daemon.child.stdin.write(uevent());
    await eventually(() => settingOf(card) === '1\n');
    await daemon.stop('SIGKILL');
    const restart = async (...more) =>
      (await serveCard(card, { stateDir: daemon.stateDir, flags: ['--uevents', '-', ...more] })).stop();
    return { card, restart };
  }

  test("has i915's parameter put back by the next that is no dry run, and only once", async () => {
    const { card, restart } = await killDuringReset();
    await restart('--dry-run');
    expect(settingOf(card)).toBe('1\n');
    await restart();
    expect(settingOf(card)).toBe('3\n');
    writeFileSync(card.i915.parameter('reset'), '1\n');
    await restart();
    expect(settingOf(card)).toBe('1\n');
  });

  test('does not undo what somebody has set since', async () => {
    const { card, restart } = await killDuringReset();
    writeFileSync(card.i915.parameter('reset'), '0\n');
    await restart();
    expect(settingOf(card)).toBe('0\n');
  });
});

test("the remaps are armed again after an error's reset, the command's, i915's own, and one while no daemon ran", async () => {
  const card = makeCard();
  const daemon = await serveCard(card);
  await daemon.fail(100);
  expect([card.i915.counts.render, card.i915.armed()]).toEqual([1, true]);
  await daemon.json('reset');
  expect([card.i915.counts.render, card.i915.armed()]).toEqual([2, true]);
  card.i915.reset('render');
  await eventually(card.i915.armed);
  expect((await daemon.get('status')).resets).toBe(2);
  await daemon.stop();
  card.i915.reset('full');
  await serveCard(card, { stateDir: daemon.stateDir });
  expect([card.i915.armed(), card.blob()]).toEqual([true, blobOf({ 10: remapOf(100) })]);
});

describe('an error in a remapped row is evidence against its spare', () => {
  async function failAt(daemon, uptime) {
    const { errors } = await daemon.get('status');
    daemon.child.stdin.write(uevent({ uptime }));
    await daemon.recovered(errors + 1);
  }

  test('not while requests with the old table may be queued, but once they must have drained', async () => {
    const daemon = await serveCard(makeCard());
    for (const later of [0, 0.2, 5]) await failAt(daemon, now() + later);
    expect((await daemon.get('status')).health).toBe('repaired');
    await failAt(daemon, now() + 21);
    expect(await sparesBlamed(daemon)).toEqual([false, false, false, true]);
  });

  test('as soon as the engine has parked', async () => {
    const card = makeCard();
    const daemon = await serveCard(card);
    await daemon.fail(100);
    card.i915.set({ render: 'parked' });
    await failAt(daemon, now() + 10);
    expect(await sparesBlamed(daemon)).toEqual([false, true]);
  });

  /** Sends uevents for row 100, then one for another sub-bank. Gives whether each of row 100's events blames its spare. */
  async function repeatError(daemon, times) {
    const marks = async () => (await daemon.get('events?bank=3')).length;
    const before = await marks();
    for (let left = times; left > 0; left--) daemon.child.stdin.write(uevent({ uptime: now() + 30 }));
    daemon.child.stdin.write(uevent({ bank: 3, row: before + 1 }));
    await eventually(async () => (await marks()) > before);
    return (await daemon.get('events?bank=1')).map(({ onSpare }) => onSpare).reverse();
  }

  test('not while a program that was there may be bringing the first error back, in this run or the next', async () => {
    const card = makeCard();
    card.i915.setClients(1);
    const daemon = await serveCard(card);
    await daemon.fail(100);
    expect(await repeatError(daemon, 12)).toEqual([false]);
    expect(daemon.output.stderr).toContain('held back a uevent for bank 1 sub-bank 2 row 100');
    await daemon.stop();
    const next = await serveCard(card, { stateDir: daemon.stateDir });
    expect(await repeatError(next, 12)).toEqual([false]);
    expect(await next.get('status')).toMatchObject({ health: 'repaired' });
  });

  test('when it comes more often than contexts can explain, and then none is left out, even after a restart', async () => {
    const card = makeCard();
    card.i915.setClients(2);
    const daemon = await serveCard(card);
    await daemon.fail(100);
    expect(await repeatError(daemon, 18)).toEqual([false]);
    expect(await repeatError(daemon, 1)).toEqual([false, ...Array(19).fill(true)]);
    await daemon.stop();
    const next = await serveCard(card, { stateDir: daemon.stateDir });
    expect(await repeatError(next, 1)).toEqual([false, ...Array(20).fill(true)]);
  });

  test('at once, if every program that could have saved the first error has gone', async () => {
    const card = makeCard();
    card.i915.setClients(1);
    const daemon = await serveCard(card);
    await daemon.fail(100);
    card.i915.setClients(0);
    await daemon.api('POST', 'reload');
    card.i915.setClients(1);
    expect(await repeatError(daemon, 1)).toEqual([false, true]);
  });

  test('and with --retire-spares the second moves the row to the other spare', async () => {
    const card = makeCard();
    const daemon = await serveCard(card, { flags: ['--uevents', '-', '--retire-spares'] });
    for (const later of [0, 30]) await failAt(daemon, now() + later);
    expect(card.blob()).toEqual(blobOf({ 10: remapOf(100) }));
    const queuedBeforeTheMove = now();
    await failAt(daemon, now() + 30);
    await failAt(daemon, queuedBeforeTheMove);
    expect([card.blob(), card.i915.armed()]).toEqual([blobOf({ 10: remapOf(null, 100) }), true]);
    expect(await sparesBlamed(daemon)).toEqual([false, true, true, false]);
  });

  test("not if somebody else's reset has wiped the remap", async () => {
    const card = makeCard();
    const daemon = await serveCard(card);
    await daemon.fail(100);
    card.i915.set({ render: 'parked' });
    await daemon.api('POST', 'reload');
    card.i915.set({ render: 'busy' });
    card.i915.reset('render');
    await failAt(daemon, now() + 10);
    expect(await sparesBlamed(daemon)).toEqual([false, false]);
  });
});

describe('resets are limited:', () => {
  test('a storm kills two jobs and no more, whoever asks, even across a restart', async () => {
    const card = makeCard();
    const daemon = await serveCard(card);
    for (let burst = 0; burst < 3; burst++) await daemon.fail(...Array(17).fill(100));
    expect(await daemon.run('reset')).toMatchObject({ status: 1, stderr: expect.stringContaining('ban') });
    await daemon.stop();
    const next = await serveCard(card, { stateDir: daemon.stateDir });
    expect(await next.fail(100)).toMatchObject({ errors: 52, resets: 2 });
    expect(card.i915.counts).toEqual({ render: 2, full: 0, killedJobs: 2 });
  });

  test('past the limit, an idle engine is left to park and is then reset, which kills no job', async () => {
    const card = makeCard();
    const debugfs = new Debugfs(() => card.debugfs);
    const fullReset = new FullReset(debugfs, join(card.root, 'kept'));
    const resetter = new Resetter(debugfs, fullReset, new EngineWatch(debugfs), new ResetLimit());
    expect([await resetter.reset(), await resetter.reset()]).toEqual(['render', 'render']);
    card.i915.set({ render: 'awake' });
    const third = resetter.reset();
    card.i915.set({ render: 'parked' });
    expect([await third, card.i915.counts]).toEqual(['full', { render: 2, full: 1, killedJobs: 2 }]);
    card.i915.set({ render: 'awake' });
    await expect(resetter.reset()).rejects.toThrow('ban');
  });

  test('no three fall within the 120 s in which i915 bans a context, and a storm still gets its share', () => {
    const [limit, random, made] = [new ResetLimit(), new Random(1), [] as number[]];
    for (let time = 0; time < 1e5; time += random.chance(0.001) ? 500 : random.fraction() * 3) {
      if (!limit.allows(time)) continue;
      limit.spend(time);
      made.push(time);
    }
    expect(made.slice(2).filter((time, index) => time - made[index] <= 120)).toEqual([]);
    expect(made.length).toBeGreaterThan(500);
  });

  test("a followed file's old errors get none", async () => {
    const [card, file] = [makeCard(), temporaryFile('uevents', uevent({ row: 1 }) + uevent({ row: 2 }))];
    const daemon = await serveCard(card, { flags: ['--uevents', file] });
    await daemon.recovered(2);
    appendFileSync(file, uevent({ row: 3 }));
    await daemon.recovered(3);
    expect([await resetsOf(daemon), card.i915.counts.render]).toEqual([[null, null, 'render'], 1]);
  });
});

test('a slow reset holds up neither the API, the metrics, the next uevent nor its remap, and a stop waits for it', async () => {
  const card = makeCard();
  const daemon = await serveCard(card);
  const resume = card.i915.slowDown();
  daemon.child.stdin.write(uevent({ row: 100 }));
  await daemon.counted(1);
  await sleep(300);
  daemon.child.stdin.write(uevent({ row: 7 }));
  await card.comesToHold({ 10: remapOf(100, 7) });
  expect((await fetch(`${daemon.url}/metrics`)).status).toBe(200);
  expect([await resetsOf(daemon), card.i915.counts.render]).toEqual([[null, null], 0]);
  const stopped = daemon.stop();
  resume();
  expect(await stopped).toBe(0);
  expect((await daemon.json('history')).map(({ reset }) => reset)).toEqual(['render', 'render']);
  expect([(await daemon.json('status')).resets, card.i915.armed()]).toEqual([card.i915.counts.render, true]);
});

describe('a uevent for row 0 of bank 0 sub-bank 0', () => {
  test('is a phantom after any reset, and stays one when its file is read again', async () => {
    const [card, file] = [makeCard(), temporaryFile('uevents', '')];
    const daemon = await serveCard(card, { flags: ['--uevents', file] });
    card.i915.reset('render');
    appendFileSync(file, uevent({ ...ROW_ZERO, uptime: now() }) + uevent({ row: 1 }));
    await daemon.recovered(1);
    expect(daemon.output.stderr).toContain('a reset wiped the latch');
    await daemon.stop();
    appendFileSync(file, uevent({ row: 2 }));
    const next = await serveCard(card, { flags: ['--uevents', file], stateDir: daemon.stateDir });
    await card.comesToHold({ 10: remapOf(1, 2) });
    expect((await next.get('status')).errors).toBe(2);
  });

  test('is a phantom during our own reset', async () => {
    const card = makeCard();
    const daemon = await serveCard(card);
    const resume = card.i915.slowDown();
    daemon.child.stdin.write(uevent());
    await daemon.counted(1);
    await sleep(1000);
    daemon.child.stdin.write(uevent(ROW_ZERO) + uevent({ row: 7 }));
    await daemon.counted(2);
    resume();
    expect((await daemon.get('events')).map(({ row }) => row)).toEqual([7, 100]);
  });

  test('counts when no reset came near it', async () => {
    const card = makeCard();
    const daemon = await serveCard(card);
    daemon.child.stdin.write(uevent(ROW_ZERO));
    await daemon.recovered(1);
    daemon.child.stdin.write(uevent({ ...ROW_ZERO, uptime: now() + 5 }));
    await daemon.counted(2);
    expect(card.blob()).toEqual(blobOf({ 0: remapOf(0) }));
  });
});

test('error capture is advised against', async () => {
  const card = makeCard();
  writeFileSync(card.i915.parameter('error_capture'), 'Y\n');
  const daemon = await serveCard(card);
  await eventually(() => daemon.output.stderr.includes('i915.error_capture=0'));
});

test.each([
  [1000, 'EACCES', /run the daemon as root/],
  [0, 'EPERM', /lockdown/],
  [0, 'EACCES', /what confines the daemon/],
])('user %i, refused with %s, is told the cause', (user, code, advice) => {
  const spy = vi.spyOn(process, 'geteuid').mockReturnValue(user);
  const { message } = explainFileError(Object.assign(new Error(code), { code }), 'write', 'i915_wedged');
  spy.mockRestore();
  expect([message, message.includes('run the daemon as root')]).toEqual([expect.stringMatching(advice), user !== 0]);
});
