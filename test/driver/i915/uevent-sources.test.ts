import { execFileSync } from 'node:child_process';
import { appendFileSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { openHistory } from '../../../src/history/store/database.js';
import { makeCard, remapOf, serveCard } from '../../support/card.js';
import { temporaryFile, temporaryFolder } from '../../support/command.js';
import { eventually } from '../../support/daemon.js';
import { kernelLine, uevent } from '../../support/logs.js';

const deaf = (cause) => (status) => status.health === 'failing' && status.reasons[0].includes(cause);

test('udevadm is started again when it is missing or dies, shows in the health meanwhile, and ends with us', async () => {
  const folder = temporaryFolder();
  const daemon = await serveCard(makeCard(), { flags: [], env: { PATH: folder } });
  const install = (script) => writeFileSync(join(folder, 'udevadm'), `#!/bin/sh\n${script}\n`, { mode: 0o755 });
  const speak = (row) => install(`echo $$ "$@" > ${folder}/run; echo '${uevent({ row })}'; exec /bin/sleep 100`);
  const lastRun = () => readFileSync(join(folder, 'run'), 'utf8').trim().split(' ');
  await daemon.statusWhen(deaf('not on the PATH'));

  speak(100);
  expect((await daemon.counted(1)).health).toBe('repaired');
  expect(lastRun().slice(1)).toEqual(['monitor', '--kernel', '--property', '--subsystem-match=drm']);

  install('echo no netlink >&2; exit 1');
  process.kill(Number(lastRun()[0]));
  await daemon.statusWhen(deaf('it exited with status 1, saying "no netlink"'));

  speak(7);
  expect((await daemon.counted(2)).health).toBe('repaired');
  expect(await daemon.stop()).toBe(0);
  // A process that has ended has no command line, even before it is reaped.
  await eventually(() => !commandLineOf(lastRun()[0]));
});

function commandLineOf(pid) {
  try {
    return readFileSync(`/proc/${pid}/cmdline`, 'utf8');
  } catch {
    return '';
  }
}

test('a file is followed as it grows or is emptied, and neither a restart nor an import counts it again', async () => {
  const [card, file] = [makeCard(), temporaryFile('uevents', uevent({ row: 1 }))];
  const first = await serveCard(card, { flags: ['--uevents', file] });
  appendFileSync(file, uevent({ row: 2 }));
  await first.counted(2);
  await first.stop();
  expect(await first.json('import', file)).toMatchObject({ imported: 0, duplicates: 2 });

  appendFileSync(file, uevent({ row: 3 }).slice(0, -1));
  const second = await serveCard(card, { flags: ['--uevents', file], stateDir: first.stateDir });
  await second.counted(3);
  writeFileSync(file, uevent({ row: 4 }));
  await second.counted(4);
  expect((await second.get('events')).map(({ row }) => row)).toEqual([4, 3, 2, 1]);
});

test("a file's errors that an import has from the kernel's log count once, or the daemon says that it cannot tell", async () => {
  const [card, file] = [makeCard(), temporaryFile('uevents', '')];
  const first = await serveCard(card, { flags: ['--uevents', file] });
  await first.stop();
  const log = kernelLine('[  500.100000] ', { row: 1 }) + kernelLine('2025-03-03T09:00:00Z ivy kernel: ', { row: 2 });
  await first.json('import', temporaryFile('kern.log', log));
  const uevents = [1, 1, 2].map((row, index) => uevent({ row, seqnum: 10 + index, uptime: 500.1003 + index / 10 }));
  writeFileSync(file, uevents.join(''));

  const second = await serveCard(card, { flags: ['--uevents', file], stateDir: first.stateDir });
  await eventually(async () => (await second.get('events'))[0].row === 2 && second.output.stderr.includes('twice'));
  await second.stop();
  expect(second.output.stderr).toContain('skipping uevents whose errors were imported');

  appendFileSync(file, uevent({ row: 3 }));
  const third = await serveCard(card, { flags: ['--uevents', file], stateDir: first.stateDir });
  await eventually(async () => (await third.get('events')).some(({ row }) => row === 3));
  expect((await third.get('events')).map(({ row }) => row).sort()).toEqual([1, 1, 2, 2, 3]);
  expect(third.output.stderr).not.toContain('imported');
});

test('a file that is rotated, or written anew at the same length, loses nothing and is no trouble', async () => {
  const file = temporaryFile('uevents', uevent({ row: 1 }));
  const daemon = await serveCard(makeCard(), { flags: ['--uevents', file] });
  await daemon.counted(1);
  writeFileSync(file, uevent({ row: 2 }));
  await daemon.counted(2);
  const next = `${file}.new`;
  writeFileSync(next, uevent({ row: 4 }));
  appendFileSync(file, uevent({ row: 3 }));
  renameSync(next, file);
  await daemon.counted(4);
  expect((await daemon.get('events')).map(({ row }) => row)).toEqual([4, 3, 2, 1]);
  expect(daemon.output.stderr).not.toContain('not listening');
});

test("a file's old errors are not blamed on a later remap, and count once with no SEQNUM or no last newline", async () => {
  const bare = 'L3_PARITY_ERROR=1\nROW=100\nBANK=1\nSUBBANK=2\n\n';
  const [card, file] = [makeCard(), temporaryFile('uevents', bare + bare + uevent().trimEnd())];
  const first = await serveCard(card, { flags: ['--uevents', file] });
  expect((await first.counted(3)).health).toBe('repaired');
  await first.stop();

  const second = await serveCard(card, { flags: ['--uevents', file], stateDir: first.stateDir });
  appendFileSync(file, `\n\n${uevent({ row: 7 })}`);
  await card.comesToHold({ 10: remapOf(100, 7) });
  expect((await second.get('status')).errors).toBe(4);
});

test("a file's error that had to wait for storage is not counted again after a restart", async () => {
  const [card, file] = [makeCard(), temporaryFile('uevents', '')];
  const first = await serveCard(card, { flags: ['--uevents', file] });
  const writer = openHistory(join(first.stateDir, 'history.db'));
  writer.exec('BEGIN IMMEDIATE');
  appendFileSync(file, uevent());
  await first.statusWhen(({ pending }) => pending === 1);
  writer.close();
  await first.counted(1);
  await first.stop('SIGKILL');

  appendFileSync(file, uevent({ row: 7 }));
  const second = await serveCard(card, { flags: ['--uevents', file], stateDir: first.stateDir });
  await card.comesToHold({ 10: remapOf(100, 7) });
  expect((await second.get('status')).errors).toBe(2);
});

test("a named pipe's writers may come and go", async () => {
  const pipe = join(temporaryFolder(), 'pipe');
  execFileSync('mkfifo', [pipe]);
  const daemon = await serveCard(makeCard(), { flags: ['--uevents', pipe] });
  for (const row of [1, 2]) {
    writeFileSync(pipe, uevent({ row }));
    expect((await daemon.counted(row)).health).toBe('repaired');
  }
  expect(await daemon.stop()).toBe(0);
});

test('the end of standard input shows in the health, after its last event has been counted', async () => {
  const daemon = await serveCard(makeCard());
  daemon.child.stdin.end(uevent().trimEnd());
  expect((await daemon.statusWhen(deaf('standard input: it has ended'))).errors).toBe(1);
});
