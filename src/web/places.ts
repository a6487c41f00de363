// The device's shape, read from the status and never assumed.
import { linkTo, type View } from './address.js';
import type { Place, Status, Subbank } from './answers.js';

/** The sub-bank that the map, the rows, the form and the registers all show. */
export interface Choice {
  readonly chosen: Subbank;
  readonly choose: (place: Place) => void;
}

/** The view's sub-bank, or if it names none, the worst. */
export function startingSubbank({ slice = '0', bank, subbank }: View, { subbanks }: Status): Subbank {
  const named = subbanks.find((each) => [each.slice, each.bank, each.subbank].join() === [slice, bank, subbank].join());
  const failing = subbanks.filter(({ health }) => health === 'failing');
  const candidates = failing.length > 0 ? failing : subbanks;
  return named ?? candidates.reduce((worst, each) => (each.errors > worst.errors ? each : worst));
}

export function numbersOf({ subbanks }: { subbanks: readonly Place[] }, part: keyof Place): number[] {
  return [...new Set(subbanks.map((each) => each[part]))];
}

export function hasSlices(status: Status): boolean {
  return numbersOf(status, 'slice').length > 1;
}

export function placeOf({ slice, bank, subbank, row }: View): Pick<View, keyof Place | 'row'> {
  return { slice, bank, subbank, row };
}

export function isOneRow({ slice, bank, subbank, row }: View, status: Status): boolean {
  return [hasSlices(status) ? slice : '0', bank, subbank, row].every((part) => part !== undefined);
}

/** The address of a row's life, or with no row of a sub-bank's. */
export function historyLink(view: View, status: Status, { slice, bank, subbank }: Place, row?: number): string {
  return linkTo({ page: 'history', device: view.device, ...(hasSlices(status) && { slice }), bank, subbank, row });
}
