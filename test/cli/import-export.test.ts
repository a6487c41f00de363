import { existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { blobOf, makeCard, remapOf } from '../support/card.js';
import { l3dpf, l3dpfJson, launch, temporaryFile, temporaryFolder } from '../support/command.js';
import { startDaemon } from '../support/daemon.js';
import { kernelLine, sampleLog } from '../support/logs.js';

describe('import', () => {
  test('counts a log once however it is saved, and gives it no time that it lacks', async () => {
    const stateDir = temporaryFolder();
    const log = readFileSync(sampleLog('syslog.log'), 'utf8');
    const first = await l3dpf(['import', sampleLog('syslog.log')], { stateDir });
    expect(first.stdout).toContain('Imported 7 errors into device imported; skipped 0 duplicates and 2 other lines.');
    const input = gzipSync(Buffer.from(`\ufeff${log.replaceAll('\n', '\r\n')}`, 'utf16le'));
    expect(await l3dpfJson(['import', '-'], { stateDir, input })).toMatchObject({ imported: 0, duplicates: 7 });
    expect(await l3dpfJson(['history'], { stateDir })).toMatchObject(Array(7).fill({ time: null, foundBy: 'import' }));
  });

  test('refuses a file for one bad line or a damaged end, and makes nothing', async () => {
    const stateDir = join(temporaryFolder(), 'state');
    const file = temporaryFile('bad.log', kernelLine() + kernelLine('', { row: 2048 }));
    const stderr = `l3dpf: ${file}:2: row 2048 is out of range: use 0 to 2047\n`;
    expect(await l3dpf(['import', file], { stateDir })).toEqual({ status: 2, stdout: '', stderr });
    const cut = await l3dpf(['import', '-'], { stateDir, input: gzipSync(kernelLine().repeat(999)).subarray(0, -9) });
    expect([cut.status, existsSync(stateDir)]).toEqual([2, false]);
  });

  test('reaches a running simulated daemon, whose exports then add nothing here and all elsewhere', async () => {
    const daemon = await startDaemon();
    await daemon.inject(0, 0, 5);
    const { stderr } = await daemon.run('import', sampleLog('journalctl.log'), '--device', 'sim-gt2');
    expect(stderr).toContain('sim-gt2, a simulated device');
    expect((await daemon.get('registers/L3B1REG2')).value).toBe(remapOf(100, 7));
    for (const format of ['--csv', '--json']) {
      const [input, stateDir] = [(await daemon.run('history', format)).stdout, temporaryFolder()];
      const here = await l3dpfJson(['import', '-'], { stateDir: daemon.stateDir, input });
      expect(here).toMatchObject({ imported: 0, duplicates: 8 });
      expect(await l3dpfJson(['import', '-'], { stateDir, input })).toMatchObject({ imported: 8, device: 'sim-gt2' });
      expect(await l3dpfJson(['rows'], { stateDir })).toEqual(await daemon.get('rows'));
    }
  });

  test('reads a log that is far larger than its heap', async () => {
    const input = Buffer.concat(Array(100).fill(gzipSync(`${'x'.repeat(999)}\n`.repeat(1000) + kernelLine())));
    const env = { NODE_OPTIONS: '--max-old-space-size=32' };
    expect(await l3dpfJson(['import', '-'], { input, env })).toMatchObject({ imported: 100, skipped: 100_000 });
  });

  test('holds no lock while it waits on a pipe', async () => {
    const stateDir = temporaryFolder();
    const slow = launch(['import', '-', '--json'], { stateDir });
    // More than a pipe holds, so that the write ends only once the import is reading.
    await new Promise((resolve) => slow.child.stdin.write(kernelLine().repeat(5000), resolve));
    expect(await l3dpfJson(['import', '-'], { stateDir, input: kernelLine() })).toMatchObject({ imported: 1 });
    slow.child.stdin.end();
    await slow.ended;
    expect(JSON.parse(slow.output.stdout)).toMatchObject({ imported: 4999, duplicates: 1 });
  });
});

describe('export', () => {
  test("writes each slice's blob with no daemon, and a card's own file in place", async () => {
    const [stateDir, out, card] = [temporaryFolder(), join(temporaryFolder(), 'blob'), makeCard({ slices: 2 })];
    const input = kernelLine() + kernelLine('', { row: 2047 }) + kernelLine('', { slice: 1, bank: 3, row: 0 });
    await l3dpf(['import', '-'], { stateDir, input });
    const run = (...words) => l3dpf(['export', '--format', 'l3_parity', '--out', ...words], { stateDir });
    await run(out);
    expect(readFileSync(out)).toEqual(blobOf({ 10: 0xffe10c81 }));
    await run(out, '--slice', 1);
    expect(readFileSync(out)).toEqual(blobOf({ 26: 1 }));
    const { ino } = statSync(card.files[1]);
    await run(card.files[1]);
    expect([card.blob(1), statSync(card.files[1]).ino]).toEqual([blobOf({ 26: 1 }), ino]);
    for (const words of [[out, '--slice', 2], [join(stateDir, 'history.db')]])
      expect((await run(...words)).status).toBe(2);
  });

  test('names the remaps that it removes from a card, and gives a card none of a simulated device', async () => {
    const [stateDir, card] = [temporaryFolder(), makeCard()];
    const options = { stateDir, env: { L3DPF_SYSFS_ROOT: card.root } };
    const run = (device) =>
      l3dpf(['export', '--format', 'l3_parity', '--out', card.files[0], '--device', device], options);
    for (const device of ['sim-gt2', 'real'])
      await l3dpf(['import', '-', '--device', device], { stateDir, input: kernelLine() });
    const byHand = blobOf({ 4: remapOf(8), 10: remapOf(null, 100) });
    writeFileSync(card.files[0], byHand);
    expect([(await run('sim-gt2')).status, card.blob()]).toEqual([2, byHand]);
    expect((await run('real')).stderr.match(/remap of [^,]*/g)).toEqual(['remap of bank 0 sub-bank 4 row 8']);
  });

  test.each(['l3_parity', 'mmio'])('--format %s with nothing to export writes nothing', async (format) => {
    const out = join(temporaryFolder(), 'out');
    expect([(await l3dpf(['export', '--format', format, '--out', out])).status, existsSync(out)]).toEqual([3, false]);
  });
});
