// Lines in the forms that the kernel, IGT and udevadm print, and a way to run the parsers on a string.
import { join } from 'node:path';
import { readLog } from '../../src/formats/logs/read.js';
import { ROOT } from './command.js';

export const CARD_PATH = '/devices/pci0000:00/0000:00:02.0/drm/card0';

export const sampleLog = (name: string) => join(ROOT, 'fixtures/logs', name);

export function kernelLine(prefix = '', { slice = 0, row = 100, bank = 1, subbank = 2 } = {}) {
  return `${prefix}[drm:ivb_parity_work [i915]] Parity error: Slice = ${slice}, Row = ${row}, Bank = ${bank}, Sub bank = ${subbank}.\n`;
}

export function listenerLine(prefix = '') {
  return `${prefix}Parity error detected on: 0,100,1,2. Try to run intel_l3_parity -r 100 -b 1 -s 2 -w 0 -d\n`;
}

let lastSeqnum = 1000;

export function uevent({
  slice = 0 as number | null,
  row = 100 as number | string,
  bank = 1,
  subbank = 2,
  seqnum = ++lastSeqnum,
  uptime = 0.5,
  sender = 'KERNEL',
  path = CARD_PATH,
  kind = 'L3_PARITY_ERROR=1',
} = {}) {
  return [
    `${sender.padEnd(6)}[${uptime.toFixed(6)}] change   ${path} (drm)`,
    ...['ACTION=change', `DEVPATH=${path}`, 'SUBSYSTEM=drm', kind, `ROW=${row}`, `BANK=${bank}`, `SUBBANK=${subbank}`],
    ...(slice === null ? [] : [`SLICE=${slice}`]),
    ...['DEVTYPE=drm_minor', `SEQNUM=${seqnum}`, '', ''],
  ].join('\n');
}

export async function* chunksOf(content: string | Uint8Array, size = 1 << 16) {
  const bytes = Buffer.from(content);
  for (let start = 0; start < bytes.length; start += size) yield bytes.subarray(start, start + size);
}

export async function parseLog(content: string | Uint8Array, chunkSize?: number) {
  const found = { errors: [], damaged: [], skipped: 0 };
  await readLog(chunksOf(content, chunkSize), 'log', {
    error: (error) => found.errors.push(error),
    joined: () => {},
    damaged: (line) => found.damaged.push(line),
    skip: (lines) => {
      found.skipped += lines;
    },
  });
  return found;
}
