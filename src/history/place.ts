// A row of a device as one number, for tables and maps that have an entry for each error.
import { type Location, MAX_BANKS, ROWS, SUBBANKS } from '../spec/geometry.js';

/** `placeOf`, in SQL. */
export const PLACE = `(((slice * ${MAX_BANKS} + bank) * ${SUBBANKS} + subbank) * ${ROWS} + row)`;

export function placeOf({ slice, bank, subbank, row }: Location): number {
  return ((slice * MAX_BANKS + bank) * SUBBANKS + subbank) * ROWS + row;
}

export function locationAt(place: number): Location {
  const subbank = Math.floor(place / ROWS);
  const bank = Math.floor(subbank / SUBBANKS);
  return {
    slice: Math.floor(bank / MAX_BANKS),
    bank: bank % MAX_BANKS,
    subbank: subbank % SUBBANKS,
    row: place % ROWS,
  };
}
