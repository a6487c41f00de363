// Our formats against Debian's own programs: intel-gpu-tools, udev and umockdev.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { blobOf, makeCard, remapOf, serveCard } from '../support/card.js';
import { l3dpfJson, ROOT, temporaryFolder } from '../support/command.js';
import { eventually, startDaemon } from '../support/daemon.js';

test('intel_reg reads every register of a snapshot with our value', async () => {
  const daemon = await startDaemon();
  await daemon.inject(1, 2, 100);
  await daemon.inject(1, 2, 2047);
  const out = join(temporaryFolder(), 'mmio.bin');
  await daemon.json('export', '--format', 'mmio', '--out', out);
  const registers = await daemon.get('registers');
  const offsets = registers.map(({ offset }) => `0x${offset.toString(16)}`);
  const printed = execFileSync('intel_reg', [`--mmio=${out}`, '--devid=0x0162', 'read', ...offsets], { stdio: 'pipe' });
  const read = [...printed.toString().matchAll(/\((0x\w+)\): (0x\w+)/g)].map((match) => match.slice(1).map(Number));
  expect(read).toEqual(registers.map(({ offset, value }) => [offset, value]));
  expect(read).toEqual(
    expect.arrayContaining([
      [0xb008, 0x80],
      [0xb098, 0xffe10c81],
    ]),
  );
});

test('the real udevadm, on a umockdev test bed, is heard, restarted, and its output imported', async () => {
  const bed = spawn('umockdev-wrapper', ['python3', join(ROOT, 'test/system/umockdev-bed.py')]);
  onTestFinished(() => void bed.stdin.end());
  const [bedFolder] = await Promise.race([
    once(bed.stdout, 'data'),
    once(bed, 'exit').then(() => Promise.reject(new Error(`no test bed: ${bed.stderr.read()}`))),
  ]);
  // The wrapper puts udevadm on the bed, and keeps its process id and a copy of what it prints.
  const folder = temporaryFolder();
  const [capture, pidFile] = [join(folder, 'capture'), join(folder, 'pid')];
  const udevadm = execFileSync('sh', ['-c', 'command -v udevadm']).toString().trim();
  const wrapper = `#!/bin/bash
    echo $$ > ${pidFile}
    UMOCKDEV_DIR=${bedFolder.toString().trim()} exec umockdev-wrapper ${udevadm} "$@" > >(tee -a ${capture})`;
  writeFileSync(join(folder, 'udevadm'), wrapper, { mode: 0o755 });
  writeFileSync(capture, '');
  const listening = (times) => eventually(() => readFileSync(capture, 'utf8').split('KERNEL - ').length > times);

  const card = makeCard();
  const daemon = await serveCard(card, { flags: [], env: { PATH: `${folder}:${process.env.PATH}` } });
  await listening(1);
  bed.stdin.write('HOTPLUG=1\nL3_PARITY_ERROR=1 ROW=100 BANK=1 SUBBANK=2 SLICE=0\n');
  await daemon.recovered(1);
  process.kill(Number(readFileSync(pidFile, 'utf8')), 'SIGKILL');
  await listening(2);
  bed.stdin.write('ROW=7\n');
  await daemon.recovered(2);
  expect(await daemon.get('status')).toMatchObject({ health: 'repaired', errors: 2, resets: 2 });
  expect(card.blob()).toEqual(blobOf({ 10: remapOf(100, 7) }));
  await daemon.stop();

  expect(await daemon.json('import', capture)).toMatchObject({ imported: 0, duplicates: 2 });
  expect(await l3dpfJson(['import', capture])).toMatchObject({ imported: 2 });
});
