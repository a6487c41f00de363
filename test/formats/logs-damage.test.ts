// Logs that were wrapped, cut, filled with NULs or packed: each error is read, or its line is named, or the file refused.
import { brotliCompressSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { exportEntry } from '../support/log-forms.js';
import { kernelLine, listenerLine, parseLog, uevent } from '../support/logs.js';

const STAMP = '2026-03-03T09:13:32.204117+01:00 ivy kernel: [  812.204117] ';
const NOISE = '2026-03-03T09:13:33.000000+01:00 ivy cron[7]: 1 job\n';
const NULS = '\0'.repeat(100_000);
const LINES = [kernelLine(STAMP, { row: 1234 }), kernelLine(`${STAMP}i915 0000:00:02.0: `), listenerLine(STAMP)];

const told = ({ errors }) => errors.map(({ row, time, timestamps }) => [row, time, timestamps.uptime]);

test.each([
  ['anywhere', (line, width) => line.replace(new RegExp(`.{${width}}(?=.)`, 'g'), '$&\n')],
  ['between words', (line, width) => line.replace(new RegExp(`(.{1,${width}})(?: +|$)`, 'g'), '$1\n')],
  ['with an indent', (line, width) => line.replace(new RegExp(`(.{1,${width}}) (?=.)`, 'g'), '$1\n    ')],
  ...['> ', '>> ', ' > > ', '# '].map((marks) => [
    `and quoted with "${marks}"`,
    (line, width) => line.replace(new RegExp(`(.{1,${width}})(?: +|$)`, 'g'), `${marks}$1\n`),
  ]),
])('lines wrapped %s at any width from 61 give the same errors', async (_, wrap) => {
  const expected = told(await parseLog(LINES.join(NOISE)));
  for (let width = 61; width < 180; width++) {
    const found = await parseLog(LINES.map((line) => wrap(line, width)).join(NOISE));
    expect([width, told(found), found.damaged]).toEqual([width, expected, []]);
  }
});

test('a line that is cut or broken at any place within its message is read or named', async () => {
  for (const line of LINES) {
    const [start, end] = [line.indexOf('Parity') + 'Parity'.length, line.search(/2\.(\n| Try)/) + 1];
    for (let at = start; at < end; at++) {
      for (const rest of ['', '…', `\n${NOISE}${line.slice(at)}`]) {
        const found = await parseLog(`${NOISE}${line.slice(0, at)}${rest}\n1772529212.204117 ivy cron: 2.\n`);
        expect([line.slice(0, at) + rest, found.errors, found.damaged[0]]).toEqual([line.slice(0, at) + rest, [], 2]);
      }
    }
  }
});

test('a logged uevent that is wrapped at any width is read or named', async () => {
  const logged = uevent({ row: 1234 }).replace(/^(?=.)/gm, 'Mar  3 09:00:00 ivy udevadm[77]: ');
  for (let width = 20; width < 120; width++) {
    const { errors, damaged } = await parseLog(logged.replace(new RegExp(`.{${width}}(?=.)`, 'g'), '$&\n'));
    const rows = errors.map(({ row }) => row);
    expect([width, rows]).toEqual([width, rows.length === 0 && damaged.length > 0 ? [] : [1234]]);
  }
});

test('data that is not text is refused, unless a log follows it', async () => {
  const packed = brotliCompressSync(Array.from({ length: 500 }, (_, row) => kernelLine(STAMP, { row })).join(''));
  await expect(parseLog(packed)).rejects.toThrow('log is not text');
  expect((await parseLog(Buffer.concat([packed, Buffer.from(`\n${LINES[0]}`)]))).errors).toHaveLength(1);
});

test.each([
  ['the end of a message', `Row = 100, Bank = 1, Sub bank = 2.\n`, 0],
  ['a message cut by the next', `${kernelLine(STAMP).slice(0, -20)}${kernelLine(STAMP)}`, 1],
  ['a uevent cut by the end of the file', uevent().split('SUBBANK')[0], 0],
  ['a uevent cut by a crash', `${uevent().split('00\nBANK')[0]}${NULS}${uevent()}`, 1],
  ['a uevent that has lost its start', uevent().split('=1\n').slice(1).join('=1\n'), 0],
  [
    'a logged uevent that has lost a line',
    (uevent().replace('ROW=100\n', '') + uevent()).replace(/^(?=.)/gm, 'Mar  3 09:00:00 ivy u: '),
    1,
  ],
])('%s is named', async (_, text, errors) => {
  const found = await parseLog(text);
  expect([found.errors.length, found.damaged]).toEqual([errors, [1]]);
});

test.each([
  'scsi0: Parity error detected in Data-in phase.',
  'EDAC PCI: Detected Parity Error on 0000:00:1e.0',
  'ttyS0: Parity error: check the cable',
  'Workqueue: events ivb_parity_work [i915]',
  'mce: Machine Check: 0 Bank 4: b200000000070005',
])("another driver's %j is not taken for part of ours", async (text) => {
  expect(await parseLog(`${STAMP}${text}\n`)).toEqual({ errors: [], damaged: [], skipped: 1 });
});

test.each([
  ['lines', LINES.join(NOISE)],
  ['uevents', uevent({ seqnum: 1 }) + uevent({ seqnum: 2 })],
  ['journal export', exportEntry({ __REALTIME_TIMESTAMP: 1772529212204117, MESSAGE: kernelLine().trim() }).repeat(2)],
  [
    'journal JSON',
    `${JSON.stringify({ __REALTIME_TIMESTAMP: '1772529212204117', MESSAGE: kernelLine() })}\n`.repeat(2),
  ],
  ['CSV', 'time,bank,subbank,row\n2026-03-03T09:00:00Z,1,2,3\n,1,2,4\n'],
  ['our JSON', '[\n{"time":null,"bank":1,"subbank":2,"row":3},\n{"time":null,"bank":1,"subbank":2,"row":4}]\n'],
])('runs of NULs between the lines of %s change nothing', async (_, text) => {
  const places = ({ errors, damaged, skipped }) => [
    errors.map(({ row, time, line }) => [row, time, line]),
    damaged,
    skipped,
  ];
  const expected = places(await parseLog(text));
  const lines = text.split(/(?<=\n)/).concat('');
  const property = fc.asyncProperty(
    fc.array(fc.constantFrom(0, 0, 1, 3, 300, 70_000), { minLength: 9 }),
    async (runs) => {
      const filled = lines.map((line, index) => '\0'.repeat(runs[index % runs.length]) + line).join('');
      expect(places(await parseLog(filled))).toEqual(expected);
    },
  );
  await fc.assert(property, { seed: 16, numRuns: 20 });
});

test('a message in the binary form of a journal export is read with its time', async () => {
  for (const text of [`\x1b[33m${kernelLine()}`, `first\n${kernelLine()}`.padEnd(256 + 10)]) {
    const length = Buffer.alloc(8);
    length.writeUInt32LE(text.length);
    const parts = ['__REALTIME_TIMESTAMP=1772529212204117\nMESSAGE\n', length, text, '\n_HOSTNAME=ivy\n\n'];
    const { errors } = await parseLog(Buffer.concat(parts.map((part) => Buffer.from(part))));
    expect(errors).toMatchObject([{ time: 1772529212204, source: { host: 'ivy' } }]);
  }
});

function tarHeader(magic: string) {
  const header = Buffer.alloc(512);
  header.write('kern.log');
  header.write(['0000644', '0000000', '0000000', '00000000133', '15121212121', '011046', ' 0'].join('\0'), 100);
  header.write(magic, 257);
  return header;
}

test.each([
  ['a tar archive', tarHeader('ustar\x0000')],
  ['a tar archive', tarHeader('')],
  ['a cpio archive', Buffer.from('070701')],
  ['a 7z archive', Buffer.from('377abcaf271c', 'hex')],
  ['a zip archive', Buffer.from('PK\x03\x04')],
  ['log:2: gzip data starts here', Buffer.concat([Buffer.from(NOISE), gzipSync(kernelLine())])],
  ['log:1: the CSV has no "row" column', Buffer.from('id,time,bank,subbank\n')],
  ['log:2: the CSV has no "bank" column', Buffer.from('Errors\ntime;sub-bank;row\n')],
  ['log:1: the CSV has no "time" column', Buffer.from('bank,subbank,row\n')],
  ['log:1: the CSV has lost its headings', Buffer.from('4,,0,1,2,100,false,,import,kept,0,,,false,imported,i915\n')],
])('a refusal says: %s', async (message, start) => {
  await expect(parseLog(Buffer.concat([start, Buffer.from(kernelLine())]))).rejects.toThrow(message);
});
