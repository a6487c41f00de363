// The i915 back end as a whole process. Index 10 of the blob is bank 1 sub-bank 2.
import { chmodSync, existsSync, readFileSync, rmSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { blobOf, makeCard, remapOf, serveCard } from '../../support/card.js';
import { l3dpf, temporaryFolder } from '../../support/command.js';
import { eventually } from '../../support/daemon.js';
import { CARD_PATH, sampleLog, uevent } from '../../support/logs.js';

test('an error is recorded, remapped in place, followed by a reset, and told to hooks and metrics', async () => {
  const card = makeCard();
  makeCard({ root: card.root, node: 1, pci: '0000:01:00.0', slices: 0 });
  const { ino } = statSync(card.files[0]);
  const touched = join(temporaryFolder(), 'hook');
  const daemon = await serveCard(card, { config: { hooks: [{ on: 'remap', run: ['touch', touched] }] } });
  expect(await daemon.fail(100)).toMatchObject({ device: '0000:00:02.0', health: 'repaired', errors: 1, resets: 1 });
  expect([card.blob(), statSync(card.files[0]).ino, card.wasReset()]).toEqual([blobOf({ 10: 0xc81 }), ino, true]);
  expect(await daemon.get('events')).toMatchObject([{ row: 100, onSpare: false, foundBy: 'uevent', reset: 'render' }]);
  expect(await daemon.get('registers/L3B1REG2')).toMatchObject({ value: 0xc81 });
  expect(await (await fetch(`${daemon.url}/metrics`)).text()).toMatch(/^l3dpf_\w*errors_total\S* 1$/m);
  await eventually(() => existsSync(touched));

  await daemon.fail(7, 7, 9, 9);
  expect(card.blob()).toEqual(blobOf({ 10: remapOf(9, 7) }));
  const events = await daemon.get('events');
  expect(events.map(({ onSpare }) => onSpare).reverse()).toEqual(Array(5).fill(false));

  expect(await daemon.run('inject', '-b', 0, '-s', 0, '-r', 0)).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('real card'),
  });
  expect((await daemon.api('POST', 'reset', { kind: 'power' })).status).toBe(400);
  card.i915.set({ render: 'parked' });
  expect((await daemon.api('POST', 'reset', {})).status).toBe(200);
  expect(await daemon.get('status')).toMatchObject({ errors: 5, resets: 3 });
  expect(card.i915.counts).toMatchObject({ render: 2, full: 1 });
  expect(await daemon.stop()).toBe(0);
});

test('other cards, other events, copies and impossible places are ignored, and the second slice is served', async () => {
  const card = makeCard({ slices: 2, id: '0x0d22' });
  const daemon = await serveCard(card);
  const events = [
    uevent({ path: CARD_PATH.replace('card0', 'card1') }),
    uevent({ path: CARD_PATH.replace('00:02', '01:00') }),
    ...['HOTPLUG=1', 'ERROR=1', 'RESET=1'].map((kind) => uevent({ kind })),
    uevent({ row: 2048 }),
    uevent({ row: 'x' }),
    uevent({ slice: 1, row: 5, seqnum: 1 }),
    uevent({ slice: 1, row: 5, seqnum: 1, sender: 'UDEV', uptime: 0.6 }),
    uevent({ slice: null, bank: 3, subbank: 7, row: 2047 }),
  ];
  daemon.child.stdin.write(events.join(''));
  await card.comesToHold({ 31: remapOf(2047) });
  expect([card.blob(1), (await daemon.get('status')).errors]).toEqual([blobOf({ 10: remapOf(5) }), 2]);
  await eventually(() => daemon.output.stderr.includes('parity error of another card'));
});

test('imported remaps are applied at start-up and while it runs, and again when the card comes back', async () => {
  const [card, stateDir] = [makeCard(), temporaryFolder()];
  await l3dpf(['import', sampleLog('dmesg.log')], { stateDir });
  const daemon = await serveCard(card, { stateDir });
  const remaps = { 10: remapOf(100, 7), 31: remapOf(2047) };
  expect(card.blob()).toEqual(blobOf(remaps));
  await l3dpf(['import', '-'], { stateDir, input: uevent({ bank: 0, subbank: 0, row: 1 }) });
  expect(card.blob()).toEqual(blobOf({ ...remaps, 0: remapOf(1) }));

  card.unplug();
  await daemon.statusWhen(({ health, reasons }) => health === 'failing' && /not applied/.test(reasons[0]));
  const back = makeCard({ root: card.root, node: 1 });
  await back.comesToHold({ ...remaps, 0: remapOf(1) });
  daemon.child.stdin.write(uevent({ bank: 2, path: CARD_PATH.replace('card0', 'card1') }));
  await daemon.recovered(1);
  expect([(await daemon.counted(9)).health, back.wasReset()]).toEqual(['repaired', true]);
});

describe('remaps set by hand', () => {
  test('are kept, outlive a reboot, and give way only to rows that have failed', async () => {
    const card = makeCard();
    const stale = 77 << 5;
    writeFileSync(card.files[0], blobOf({ 3: stale, 10: remapOf(null, 500) + stale }));
    const first = await serveCard(card);
    await first.fail(100);
    expect(card.blob()).toEqual(blobOf({ 10: remapOf(100, 500) }));
    writeFileSync(card.files[0], blobOf({ 4: remapOf(8), 10: remapOf(100, 500) }), { flag: 'r+' });
    await first.statusWhen(({ sparesLeft }) => sparesLeft === 61);
    await first.stop();

    writeFileSync(card.files[0], blobOf());
    const second = await serveCard(card, { stateDir: first.stateDir });
    expect(card.blob()).toEqual(blobOf({ 4: remapOf(8), 10: remapOf(100, 500) }));
    await second.fail(7);
    expect(card.blob()).toEqual(blobOf({ 4: remapOf(8), 10: remapOf(100, 7) }));
  });

  test('do not include our own of a row that has been forgotten, with the daemon up or down', async () => {
    const card = makeCard();
    const first = await serveCard(card);
    await first.fail(100, 7);
    await first.json('forget', '-b', 1, '-s', 2, '-r', 7, '--yes');
    expect(card.blob()).toEqual(blobOf({ 10: remapOf(100) }));
    await first.stop('SIGKILL');
    await first.json('forget', '--all', '--yes');
    await serveCard(card, { stateDir: first.stateDir });
    expect(card.blob()).toEqual(blobOf());
  });
});

test('a dry run writes nothing, and records no reset and no spare-row error, and claims no repair', async () => {
  const card = makeCard();
  const written = () => [statSync(card.files[0], { bigint: true }).mtimeNs, { ...card.i915.counts }];
  const before = written();
  const daemon = await serveCard(card, { flags: ['--uevents', '-', '--dry-run'] });
  expect(await daemon.fail(100, 100)).toMatchObject({ errors: 2, resets: 0 });
  await daemon.json('ack');
  expect((await daemon.get('status')).reasons).toEqual(['the remaps are not applied: this is a dry run']);
  expect(await daemon.get('events')).toMatchObject(Array(2).fill({ onSpare: false, reset: null }));
  expect((await daemon.api('POST', 'reset', {})).body.error).toContain('dry run');
  expect(written()).toEqual(before);
});

test('remaps that do not read back show in the health, and are written again', async () => {
  const card = makeCard();
  const daemon = await serveCard(card);
  rmSync(card.files[0]);
  symlinkSync('/dev/zero', card.files[0]);
  expect(await daemon.fail(100, 100)).toMatchObject({
    health: 'failing',
    reasons: [expect.stringContaining('does not read back')],
  });
  rmSync(card.files[0]);
  writeFileSync(card.files[0], blobOf());
  await daemon.statusWhen(({ health }) => health === 'repaired');
  expect(card.blob()).toEqual(blobOf({ 10: remapOf(100) }));
});

test('where a reset is not offered, or fails, none is recorded', async () => {
  const card = makeCard();
  rmSync(card.wedged);
  const daemon = await serveCard(card);
  await daemon.fail(100);
  expect(existsSync(card.wedged)).toBe(false);
  symlinkSync('/dev/full', card.wedged);
  expect(await daemon.fail(7, 9)).toMatchObject({ health: 'repaired', resets: 0 });
  expect(await daemon.get('events')).toMatchObject(Array(3).fill({ reset: null }));
  await daemon.stop();
  expect(daemon.output.stderr.match(/no reset is recorded: .*ENOSPC/g)).toHaveLength(1);
});

test('bare folders serve as a card, and are reset only through the debugfs folder named', async () => {
  const [machine, folder] = [makeCard(), temporaryFolder()];
  const [remaps, wedged] = [join(folder, 'l3_parity'), join(folder, 'i915_wedged')];
  writeFileSync(remaps, blobOf());
  writeFileSync(wedged, '');
  const first = await serveCard(machine, { flags: ['--uevents', '-', '--sysfs', folder] });
  expect(await first.fail(100)).toMatchObject({ device: 'card0', resets: 0 });
  const second = await serveCard(machine, { flags: ['--uevents', '-', '--sysfs', folder, '--debugfs', folder] });
  await second.fail(7);
  expect([readFileSync(remaps), readFileSync(wedged, 'utf8')]).toEqual([blobOf({ 10: remapOf(100, 7) }), '1\n']);
  expect([machine.blob(), machine.wasReset()]).toEqual([blobOf(), false]);
});

describe('a refusal to start', () => {
  async function refusal(root, flags, wrapper = []) {
    const stateDir = join(temporaryFolder(), 'state');
    const words = ['daemon', '--port', 0, '--uevents', '-', ...flags];
    const { status, stderr } = await l3dpf(words, { stateDir, wrapper, env: { L3DPF_SYSFS_ROOT: root } });
    expect([status, stderr.split('\n').length, existsSync(stateDir)]).toEqual([2, 2, false]);
    return stderr;
  }

  test('names a missing card, a wrong folder or a misplaced flag', async () => {
    const { root, folder } = makeCard({ slices: 0 });
    expect(await refusal(root, ['--backend', 'i915'])).toContain('Ivy Bridge and Haswell GPUs only');
    expect(await refusal(root, ['--backend', 'i915', '--sysfs', folder])).toContain(`no l3_parity in ${folder}`);
    expect(await refusal(root, [])).toContain('--uevents is for a real card');
    expect(await refusal(makeCard().root, ['--backend', 'i915', '--uevents', join(root, 'x')])).toContain(
      'no such file',
    );
  });

  test('says that only root may use the card', async () => {
    const card = makeCard();
    chmodSync(card.files[0], 0o400);
    const unprivileged = process.getuid() === 0 ? ['setpriv', '--bounding-set=-dac_override'] : [];
    expect(await refusal(card.root, ['--backend', 'i915'], unprivileged)).toMatch(/permission denied.*as root/);
  });
});
