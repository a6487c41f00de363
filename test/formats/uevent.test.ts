import { expect, test } from 'vitest';
import { decoded, splitLines } from '../../src/formats/text.js';
import { receiptOf, UeventParser } from '../../src/formats/uevent.js';
import { cut } from '../support/chunks.js';
import { uevent } from '../support/logs.js';

const NULS = '\0'.repeat(200_000);
const [FIRST, SECOND] = [uevent({ seqnum: 1, uptime: 10 }), uevent({ seqnum: 2, uptime: 20 })];

test.each([
  ['at the start, as a rotation in place leaves them', NULS + FIRST + SECOND],
  ['between events', FIRST + NULS + SECOND],
  ['after part of a line, as a crash leaves them', `${FIRST}KERNEL[1${NULS}${SECOND}`],
  ['inside an event', FIRST + SECOND.replace('BANK', `${NULS}\n${NULS}BANK`)],
  ['at the end', FIRST + SECOND + NULS],
])('NULs %s cost no event', async (_, text) => {
  const parser = new UeventParser();
  const events = [];
  for await (const lines of splitLines(decoded(cut(text)), 'capture')) {
    events.push(...lines.flatMap((line) => parser.push(line, 1) ?? []));
  }
  expect(events.map(receiptOf)).toEqual([
    { seqnum: 1, uptime: 10, sender: 'KERNEL' },
    { seqnum: 2, uptime: 20, sender: 'KERNEL' },
  ]);
});
