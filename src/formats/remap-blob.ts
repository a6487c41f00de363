// The content of i915's l3_parity file: one slice's remap registers in order, little-endian.
import { MAX_BANKS, type Slots, SUBBANKS, type Subbank, subbanksOf } from '../spec/geometry.js';
import { decodeRemap, encodeRemap } from '../spec/parity.js';

const REGISTER_BYTES = 4;
const ORDER = subbanksOf(MAX_BANKS);

export const BLOB_BYTES = ORDER.length * REGISTER_BYTES;

export function encodeBlob(slotsOf: (place: Subbank) => Slots): Buffer {
  const blob = Buffer.alloc(BLOB_BYTES);
  for (const place of ORDER) blob.writeUInt32LE(encodeRemap(slotsOf(place)), offsetOf(place));
  return blob;
}

export function registerIn(blob: Buffer, place: Subbank): number {
  return blob.readUInt32LE(offsetOf(place));
}

/** A slot whose valid bit is clear is free, whatever row number was left in it. */
export function slotsIn(blob: Buffer, place: Subbank): Slots {
  return decodeRemap(registerIn(blob, place));
}

/** The remaps in `after` of rows that have none in `before`. */
export function remapsAdded(before: Buffer | undefined, after: Buffer): (Subbank & { row: number; spare: number })[] {
  return ORDER.flatMap((place) =>
    slotsIn(after, place).flatMap((row, spare) =>
      row === null || (before && slotsIn(before, place).includes(row)) ? [] : [{ ...place, row, spare }],
    ),
  );
}

function offsetOf({ bank, subbank }: Subbank): number {
  return (bank * SUBBANKS + subbank) * REGISTER_BYTES;
}
