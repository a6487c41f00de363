import { readFileSync } from 'node:fs';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { kernelLine, listenerLine, parseLog, sampleLog, uevent } from '../support/logs.js';

const places = ({ errors }) => errors.map(({ slice, bank, subbank, row }) => `${slice} ${bank} ${subbank} ${row}`);
const times = ({ errors }) => errors.map(({ time }) => time && new Date(time).toISOString());

describe('logs of lines', () => {
  const SEVEN = ['0 1 2 100', '0 1 2 100', '0 1 2 7', '0 1 2 100', '0 3 7 2047', '0 1 2 7', '0 1 2 900'];

  test.each([
    ['dmesg.log', 2],
    ['dmesg-early-kernel.log', 2],
    ['dmesg-ctime.log', 2],
    ['journalctl.log', 2],
    ['syslog.log', 2],
    ['intel_l3_parity.log', 0],
  ])('%s holds seven errors and %i other lines', async (name, skipped) => {
    const found = await parseLog(readFileSync(sampleLog(name)));
    expect([places(found), found.skipped]).toEqual([SEVEN, skipped]);
  });

  test('a udevadm capture gives both copies of each parity event, and skips the banner and the hotplug', async () => {
    const found = await parseLog(readFileSync(sampleLog('udevadm.log')));
    expect([places(found), found.skipped]).toEqual([SEVEN.flatMap((place) => [place, place]), 3 + 10 + 12]);
  });

  test.each([
    ['', null],
    ['[  812.204117] ', null],
    ['<7>[  812.204117] ', null],
    ['Mar  3 09:13:32 ivy kernel: ', null],
    ['Mar 03 09:13:32.204117 ivy kernel: ', null],
    ['[Mar 3 09:13] ', null],
    ['[Di Mär  3 09:13:32 2026] ', '2026-03-03T14:13:32.000Z'],
    ['2026-02-30T09:13:32Z ivy kernel: ', null],
    ['[Tue Mar  3 09:13:32 2026] ', '2026-03-03T14:13:32.000Z'],
    ['2026-03-03 09:13:32 ivy kernel: ', '2026-03-03T14:13:32.000Z'],
    ['Tue 2026-03-03 09:13:32 UTC ivy kernel: ', '2026-03-03T09:13:32.000Z'],
    ['Tue 2026-03-03 09:13:32 CST ivy kernel: ', null],
    ['2026-03-03T09:13:32+0100 IVY kernel: ', '2026-03-03T08:13:32.000Z'],
    ['2026-03-03T09:13:32,204117-03:30 ', '2026-03-03T12:43:32.204Z'],
    ['<7>1 2026-03-03T09:13:32.2Z ivy kernel - - - [  812.204117] ', '2026-03-03T09:13:32.200Z'],
    ['1772529212.204117 ivy kernel: ', '2026-03-03T09:13:32.204Z'],
    ['{"__REALTIME_TIMESTAMP":"1772529212204117","MESSAGE":"', '2026-03-03T09:13:32.204Z'],
  ])('in New York the stamp %j is the time %s', async (prefix, time) => {
    vi.stubEnv('TZ', 'America/New_York');
    onTestFinished(() => void vi.unstubAllEnvs());
    expect(times(await parseLog(kernelLine(prefix)))).toEqual([time]);
  });

  test("syslog's repeat counts are errors, but only after an error", async () => {
    const log = [
      listenerLine('Mar  3 09:00:00 ivy intel_l3_parity: '),
      listenerLine('Mar  3 09:00:09 ivy intel_l3_parity: message repeated 3 times: [ '),
      'Mar  3 09:00:40 ivy last message repeated 2 times\n',
      'Mar  3 09:01:00 ivy cron: hello\n',
      'Mar  3 09:01:30 ivy last message repeated 50 times\n',
    ];
    const found = await parseLog(log.join(''));
    expect([found.errors.length, found.skipped]).toEqual([6, 2]);
  });

  test("in a central log, a repeat count is about its own host's last message", async () => {
    const log = [
      listenerLine('Mar  3 09:00:00 ivy intel_l3_parity: '),
      'Mar  3 09:00:10 hub last message repeated 50 times\n',
      'Mar  3 09:00:20 hub cron: hello\n\n',
      'Mar  3 09:00:30 ivy last message repeated 2 times\n',
    ];
    expect((await parseLog(log.join(''))).errors.map(({ line }) => line)).toEqual([1, 5, 5]);
  });

  test.each([
    '> ',
    '+',
    'logs/gpu.log:',
    '    12\t',
    'gpu-1  | ',
    'Mar 03 09:00:00 ',
    '2026-03-03T09:00:00.123456789Z ',
  ])('uevents and journal entries are read with %j before each line', async (prefix) => {
    const read = (text) => parseLog(text.replace(/^(?=.|\n)/gm, prefix));
    const capture = await read(readFileSync(sampleLog('udevadm.log'), 'utf8'));
    expect([places(capture), capture.damaged]).toEqual([SEVEN.flatMap((place) => [place, place]), []]);
    const entry = { MESSAGE: kernelLine().trim(), __REALTIME_TIMESTAMP: '1772529212204117' };
    expect(times(await read(JSON.stringify(entry)))).toEqual(['2026-03-03T09:13:32.204Z']);
  });

  test('lines that Windows added in UTF-16 are read', async () => {
    const added = Buffer.from(
      `\ufeff${kernelLine('', { row: 5 })}${uevent({ row: 6 })}`.replaceAll('\n', '\r\n'),
      'utf16le',
    );
    const found = await parseLog(Buffer.concat([Buffer.from(kernelLine()), added]));
    expect(places(found)).toEqual(['0 1 2 100', '0 1 2 5', '0 1 2 6']);
  });

  test("an empty message in dmesg's JSON is another line", async () => {
    const dmesg = [null, kernelLine()].map((msg) => ({ pri: 7, time: 1.5, msg }));
    expect(await parseLog(JSON.stringify({ dmesg }))).toMatchObject({ errors: [{ row: 100 }], skipped: 1 });
  });

  test('no-break spaces change nothing', async () => {
    const line = kernelLine('[Tue Mar  3 09:13:32 2026] ');
    expect(await parseLog(line.replaceAll(' ', '\u00a0'))).toEqual(await parseLog(line));
  });

  test('a listed remap is no error, and a uevent with no slice is in slice 0', async () => {
    const found = await parseLog(`Slice 0, Row 5, Bank 1, Subbank 2 is disabled\n${uevent({ slice: null })}`);
    expect([places(found), found.skipped]).toEqual([['0 1 2 100'], 1]);
  });

  test('a capture that stops inside an event leaves that event for a longer copy', async () => {
    const cut = uevent({ slice: 1 }).split('SLICE')[0];
    expect(places(await parseLog(uevent({ row: 5 }) + cut))).toEqual(['0 1 2 5']);
  });

  test('a capture that has lost its blank lines and headers still parts its events', async () => {
    const filtered = (uevent({ row: 5 }) + uevent({ row: 6 })).split('\n').filter((line) => /ROW|BANK|L3_/.test(line));
    expect(places(await parseLog(filtered.join('\n')))).toEqual(['0 1 2 5', '0 1 2 6']);
  });
});

describe('our exports', () => {
  test.each([
    'time,slice,bank,subbank,row\n2026-03-03T09:00:00.250Z,1,3,7,2047\n,0,0,0,5\n',
    '```csv\ntime,slice,bank,subbank,row\n2026/03/03 9:00:00.250,1,3,7,2047\n,0,0,0,5\n```\n',
    'Errors\r\n\r\n"Row";"Sub-bank";"Bank";"Slice";"Time";Note\r\n2047;7;3;1;2026-03-03 09:00:00.25;"a\r\nb"\r\n;;;;;\r\n5,0;0;0;;;\r\n',
    '[{"time":"2026-03-03T09:00:00.250Z","slice":1,"bank":3,"subbank":7,"row":2047,"x":{"y":"}\\""}},\n{"time":null,"bank":0,"subbank":0,"row":5}]',
    '{"time":"2026-03-03T10:00:00.250+01:00","slice":1,"bank":3,"subbank":7,"row":2047}\n{"time":null,"bank":0,"subbank":0,"row":5}\n',
  ])('%j gives the same two errors', async (text) => {
    const found = await parseLog(text);
    expect(places(found)).toEqual(['1 3 7 2047', '0 0 0 5']);
    expect(times(found)).toEqual(['2026-03-03T09:00:00.250Z', null]);
  });

  test('an error in a spare is charged to the one that the row has, or to the one that it left', async () => {
    const { errors } = await parseLog(
      'time,bank,subbank,row,onSpare,action,spare\n,1,2,3,true,kept,1\n,1,2,3,true,remapped,1\n',
    );
    expect(errors.map(({ failedSpare }) => failedSpare)).toEqual([1, 0]);
  });

  test('a JSON array on one line may be longer than any line of a log', async () => {
    const events = Array.from({ length: 2048 }, (_, row) => ({ time: null, bank: 0, subbank: 0, row }));
    const found = await parseLog(JSON.stringify(events), 1001);
    expect(found.errors.map(({ row }) => row)).toEqual(events.map(({ row }) => row));
  });
});

test.each([
  [`x\n${kernelLine('', { row: 2048 })}`, 'log:2: row 2048 is out of range: use 0 to 2047'],
  [kernelLine('', { bank: 4 }), 'log:1: bank 4 is out of range'],
  [kernelLine('', { subbank: -1 }), 'log:1: subbank -1 is out of range'],
  [kernelLine('', { slice: 2 }), 'log:1: slice 2 is out of range'],
  [
    listenerLine('message repeated 9 times: [ ') + listenerLine('message repeated 999999 times: [ '),
    'log:2: the repeat counts pass',
  ],
  ['# saved\n[{"id":1,"time":null,"bank":1,"subbank":2,"row":3}]', 'log:1: "#" stands where a record should'],
  [`\n\n${uevent({ row: 4000 })}`, 'log:3: row 4000 is out of range'],
  [uevent({ row: 'x' }), `log:1: the parity event's ROW is "x"`],
  [uevent().replace('BANK=1\n', ''), 'log:1: the parity event has no BANK'],
  ['time,bank,subbank,row\n,1,2,3\n03/04/2026,1,2,3\n', 'log:3: time is "03/04/2026"'],
  ['time;bank;subbank;row\n;1;2;1.000\n', 'log:2: row is "1.000"'],
  ['time,bank,subbank,row\n,1,2,\n', 'log:2: row is empty'],
  ['time,bank,subbank,row\n,1,2\n', 'log:2: the headings name 4 columns and this line has 3'],
  ['time,bank,subbank,row\n,1,2,3\ntime,subbank,bank,row\n', 'log:3: the columns change here'],
  ['time,bank,subbank,row\n,1,2,"3\n', 'the CSV is damaged'],
  ['[{"bank":1,"subbank":2,"row":3,"count":9}]', 'log:1: the record has no "time"'],
  ['[{"time":null,"bank":1,"subbank":2,"row":3},\n{"ti', 'log:2: the JSON is cut short'],
  ['[{"time":null,"bank":[1],"subbank":2,"row":3}]', 'bank is a list or an object'],
  ['[{"time":nil}]', 'log:1: the record is not valid JSON'],
  ['when,b,s,row\n,1,2,3\n', 'log:1: the CSV has no "time" column'],
  ['time;location\n;1/2/3\n', 'log:1: the CSV has no "bank" column'],
  ['{"log":"hello","time":"2026-03-03T09:00:00Z"}\n', 'log:1: the JSON is not from journalctl'],
  ['LPKSHHRH', 'log is a binary journal'],
])('%j is refused: %s', async (content, message) => {
  await expect(parseLog(content)).rejects.toMatchObject({
    name: 'InputError',
    message: expect.stringContaining(message),
  });
});

test.each([
  ['INFO', null],
  ['debug', null],
  ['[WARN]', null],
  ['<info> ivy', 'ivy'],
  ['ivy DEBUG', 'ivy'],
  ['kern.info ivy', 'ivy'],
  ['info-7', 'info-7'],
])('after a stamp, %j names the host %s', async (words, host) => {
  const lines = ['kernel: ', '[  812.204117] '].map((rest) => kernelLine(`2026-03-03T09:13:32Z ${words} ${rest}`));
  expect((await parseLog(lines.join(''))).errors.map(({ source }) => source.host)).toEqual([host, host]);
});
