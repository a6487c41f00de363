import { stringify } from 'csv-stringify/sync';

type Cell = string | number | boolean | null;

/** One line, with its line feed. Text that a spreadsheet would run as a formula gets an apostrophe before it. */
export function csvLine(cells: readonly Cell[]): string {
  return stringify([cells], { escape_formulas: true, cast: { boolean: String } });
}
