// What a driver tells the store, and its form as a line of the backlog file. Decisions are left out: a replay makes
// them afresh, from whatever counts the history has by then. Each line has a checksum, so a torn write costs only one.
import { createHash } from 'node:crypto';
import type { Receipt } from '../../formats/uevent.js';
import type { Location } from '../../spec/geometry.js';
import { InputError } from '../../text/refusal.js';
import type { DeviceDescription } from '../devices.js';
import type { EngineReset, FoundBy } from '../event.js';
import type { KnownCounts } from './known-counts.js';
import type { Amendment, BacklogPosition, ErrorReport } from './tables.js';

/** The uevent that told of an error. One that is not `live` is from a file, which may be read again. */
export interface UeventSource {
  readonly receipt: Receipt;
  readonly live: boolean;
}

/** A new kind needs no code here: it is written as plain JSON, in a line of format 2. */
export type Change =
  | { readonly kind: 'error'; readonly report: ErrorReport; readonly ticket: number; readonly uevent?: UeventSource }
  | { readonly kind: 'resets'; readonly resets: number; readonly amendments: readonly Amendment[] }
  | { readonly kind: 'remap'; readonly location: Location; readonly spare: number }
  | { readonly kind: 'job-lost' | 'jobs-go-well'; readonly time: number }
  | ({ readonly kind: 'counts' } & KnownCounts);

export interface BacklogLine extends BacklogPosition {
  readonly device: DeviceDescription;
  readonly change: Change;
}

type Place = [slice: number, bank: number, subbank: number, row: number];
type Optional = number | null;
type Reset = EngineReset | null;
type UeventFields = [seqnum: number, sender: Receipt['sender'], uptime: number, live: boolean];
type DeviceFields = [name: string, DeviceDescription['backend'], slices: number, banks: number];
type ChangeFields =
  | ['error', Place, time: Optional, raw: Optional, FoundBy, spare: Optional, Reset, ticket: number, UeventFields?]
  | ['resets', resets: number, [Place, time: Optional, from: Reset, to: Reset][]]
  | ['remap', Place, spare: number]
  | ['other', Change];
type Fields = [format: number, run: string, sequence: number, DeviceFields, ...ChangeFields];

const FORMAT = 2;
const CHECKSUM_DIGITS = 8;

/** The line break comes first, so that a line is whole even after a torn one. */
export function formatLine({ run, sequence, device: { name, backend, slices, banks }, change }: BacklogLine): Buffer {
  const rest = encodeChange(change);
  const fields: Fields = [rest[0] === 'other' ? FORMAT : 1, run, sequence, [name, backend, slices, banks], ...rest];
  const json = JSON.stringify(fields);
  return Buffer.from(`\n${checksum(json)} ${json}`);
}

/** Null for a line that is torn. */
export function parseLine(text: string, path: string): BacklogLine | null {
  const json = text.slice(CHECKSUM_DIGITS + 1);
  if (!text.startsWith(checksum(json))) return null;
  const [format, run, sequence, device, ...change]: Fields = JSON.parse(json);
  if (format > FORMAT) throw new InputError(`${path} is from a newer l3dpf: upgrade l3dpf`);
  const [name, backend, slices, banks] = device;
  return { run, sequence, device: { name, backend, slices, banks }, change: decodeChange(change) };
}

function encodeChange(change: Change): ChangeFields {
  if (change.kind === 'remap') return ['remap', encodePlace(change.location), change.spare];
  if (change.kind === 'resets') {
    return ['resets', change.resets, change.amendments.map((one) => [encodePlace(one), one.time, one.from, one.to])];
  }
  if (change.kind !== 'error') return ['other', change];
  const { report, ticket, uevent } = change;
  const { time, raw, foundBy, failedSpare, reset } = report;
  const fields: ChangeFields = ['error', encodePlace(report), time, raw, foundBy, failedSpare, reset, ticket];
  if (uevent) fields[8] = [uevent.receipt.seqnum, uevent.receipt.sender, uevent.receipt.uptime, uevent.live];
  return fields;
}

function decodeChange(fields: ChangeFields): Change {
  if (fields[0] === 'other') return fields[1];
  if (fields[0] === 'remap') return { kind: 'remap', location: decodePlace(fields[1]), spare: fields[2] };
  if (fields[0] === 'resets') {
    const amendments = fields[2].map(([place, time, from, to]) => ({ ...decodePlace(place), time, from, to }));
    return { kind: 'resets', resets: fields[1], amendments };
  }
  const [kind, place, time, raw, foundBy, failedSpare, reset, ticket, source] = fields;
  const uevent = source && { receipt: { seqnum: source[0], sender: source[1], uptime: source[2] }, live: source[3] };
  return { kind, report: { ...decodePlace(place), time, raw, foundBy, failedSpare, reset }, ticket, uevent };
}

function encodePlace({ slice, bank, subbank, row }: Location): Place {
  return [slice, bank, subbank, row];
}

function decodePlace([slice, bank, subbank, row]: Place): Location {
  return { slice, bank, subbank, row };
}

function checksum(json: string): string {
  return createHash('sha256').update(json).digest('hex').slice(0, CHECKSUM_DIGITS);
}
