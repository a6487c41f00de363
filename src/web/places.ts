// The device's shape, read from the status and never assumed.
import type { Place, Status, Subbank } from './answers.js';

/** The sub-bank that the map, the rows, the form and the registers all show. */
export interface Choice {
  readonly chosen: Subbank;
  readonly choose: (place: Place) => void;
}

export function findSubbank({ subbanks }: Status, { slice, bank, subbank }: Place): Subbank | undefined {
  return subbanks.find((each) => each.slice === slice && each.bank === bank && each.subbank === subbank);
}

export function worstSubbank({ subbanks }: Status): Subbank {
  const failing = subbanks.filter(({ health }) => health === 'failing');
  return (failing.length > 0 ? failing : subbanks).reduce((worst, each) => (each.errors > worst.errors ? each : worst));
}

export function numbersOf({ subbanks }: Status, part: keyof Place): number[] {
  return [...new Set(subbanks.map((each) => each[part]))];
}
