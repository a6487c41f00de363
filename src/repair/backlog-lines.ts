// The lines of the backlog file. Each stands alone and has a checksum, so a torn write costs only the line it tore.
import { createHash } from 'node:crypto';
import type { DeviceDescription } from '../history/devices.js';
import type { BacklogPosition } from '../history/store/journal.js';
import { InputError } from '../text/refusal.js';
import { type Change, type ChangeFields, decodeChange, encodeChange } from './change.js';

export interface BacklogLine extends BacklogPosition {
  readonly device: DeviceDescription;
  readonly change: Change;
}

export interface BacklogContent {
  readonly lines: readonly BacklogLine[];
  /** The stretches of text that are not whole lines. */
  readonly damaged: number;
  /** Where the text ends. Only NULs follow. */
  readonly end: number;
}

type DeviceFields = [name: string, DeviceDescription['backend'], slices: number, banks: number];
type Fields = [format: number, run: string, sequence: number, DeviceFields, ...ChangeFields];

const FORMAT = 1;
const CHECKSUM_DIGITS = 8;

/** The line break comes first, so that a line is whole even after a torn one. */
export function formatLine({ run, sequence, device, change }: BacklogLine): Buffer {
  const { name, backend, slices, banks } = device;
  const fields: Fields = [FORMAT, run, sequence, [name, backend, slices, banks], ...encodeChange(change)];
  const json = JSON.stringify(fields);
  return Buffer.from(`\n${checksum(json)} ${json}`);
}

export function parseLines(bytes: Buffer, path: string): BacklogContent {
  const end = endOfText(bytes);
  const texts = bytes.toString('utf8', 0, end).match(/[^\0\n]+/g) ?? [];
  const lines = texts.flatMap((text): BacklogLine[] => {
    const json = text.slice(CHECKSUM_DIGITS + 1);
    if (!text.startsWith(checksum(json))) return [];
    const [format, run, sequence, deviceFields, ...change]: Fields = JSON.parse(json);
    if (format > FORMAT) throw new InputError(`${path} is from a newer l3dpf: upgrade l3dpf`);
    const [name, backend, slices, banks] = deviceFields;
    return [{ run, sequence, device: { name, backend, slices, banks }, change: decodeChange(change) }];
  });
  return { lines, damaged: texts.length - lines.length, end };
}

/** Whether a history that has reached `position` has yet to be told this line. */
export function isAfter(line: BacklogPosition, position: BacklogPosition | null): boolean {
  return line.run !== position?.run || line.sequence > position.sequence;
}

function checksum(json: string): string {
  return createHash('sha256').update(json).digest('hex').slice(0, CHECKSUM_DIGITS);
}

function endOfText(bytes: Buffer): number {
  const blank = Buffer.alloc(4096);
  let end = bytes.length;
  while (end >= blank.length && blank.equals(bytes.subarray(end - blank.length, end))) end -= blank.length;
  while (end > 0 && bytes[end - 1] === 0) end--;
  return end;
}
