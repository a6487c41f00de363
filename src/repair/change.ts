// The things that a ledger is told, and their form in the backlog file. Decisions are left out: a replay makes them
// afresh, from whatever counts the history has by then.
import type { Receipt } from '../formats/uevent.js';
import type { EngineReset, FoundBy } from '../history/event.js';
import type { Amendment, ErrorReport } from '../history/store/journal.js';
import type { Location } from '../spec/geometry.js';

/** The uevent that told of an error. One that is not `live` is from a file, which may be read again. */
export interface UeventSource {
  readonly receipt: Receipt;
  readonly live: boolean;
}

export type Change =
  | { readonly kind: 'error'; readonly report: ErrorReport; readonly ticket: number; readonly uevent?: UeventSource }
  | { readonly kind: 'resets'; readonly resets: number; readonly amendments: readonly Amendment[] }
  | { readonly kind: 'remap'; readonly location: Location; readonly spare: number };

type Place = [slice: number, bank: number, subbank: number, row: number];
type Optional = number | null;
type Reset = EngineReset | null;
type Heard = [seqnum: number, sender: Receipt['sender'], uptime: number, live: boolean];

export type ChangeFields =
  | ['error', Place, time: Optional, raw: Optional, FoundBy, spare: Optional, Reset, ticket: number, Heard?]
  | ['resets', resets: number, [Place, time: Optional, from: Reset, to: Reset][]]
  | ['remap', Place, spare: number];

export function encodeChange(change: Change): ChangeFields {
  if (change.kind === 'remap') return ['remap', placeOf(change.location), change.spare];
  if (change.kind === 'resets') {
    return ['resets', change.resets, change.amendments.map((each) => [placeOf(each), each.time, each.from, each.to])];
  }
  const { report, ticket, uevent } = change;
  const { time, raw, foundBy, failedSpare, reset } = report;
  const fields: ChangeFields = ['error', placeOf(report), time, raw, foundBy, failedSpare, reset, ticket];
  if (uevent) fields[8] = [uevent.receipt.seqnum, uevent.receipt.sender, uevent.receipt.uptime, uevent.live];
  return fields;
}

export function decodeChange(fields: ChangeFields): Change {
  if (fields[0] === 'remap') return { kind: 'remap', location: locationOf(fields[1]), spare: fields[2] };
  if (fields[0] === 'resets') {
    const amendments = fields[2].map(([place, time, from, to]) => ({ ...locationOf(place), time, from, to }));
    return { kind: 'resets', resets: fields[1], amendments };
  }
  const [kind, place, time, raw, foundBy, failedSpare, reset, ticket, heard] = fields;
  const uevent = heard && { receipt: { seqnum: heard[0], sender: heard[1], uptime: heard[2] }, live: heard[3] };
  return { kind, report: { ...locationOf(place), time, raw, foundBy, failedSpare, reset }, ticket, uevent };
}

function placeOf({ slice, bank, subbank, row }: Location): Place {
  return [slice, bank, subbank, row];
}

function locationOf([slice, bank, subbank, row]: Place): Location {
  return { slice, bank, subbank, row };
}
