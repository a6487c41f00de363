import type { Location } from '../../spec/geometry.js';
import type { Database } from '../store/database.js';

/** Notes that so many errors, already in their row's count, have no event. Call it inside a transaction. */
export type PrunedCounter = (device: number, location: Location, day: string, errors: number) => void;

export function prunedCounter(database: Database): PrunedCounter {
  const addToDay = database.cached(`
    INSERT INTO pruned_counts (device, slice, bank, subbank, row, day, count) VALUES (?, ?, ?, ?, ?, ?, ?)
    ON CONFLICT DO UPDATE SET count = count + excluded.count`);
  const addToRow = database.cached(
    'UPDATE row_counts SET pruned = pruned + ? WHERE (device, slice, bank, subbank, row) = (?, ?, ?, ?, ?)',
  );
  return (device, { slice, bank, subbank, row }, day, errors) => {
    addToDay.run(device, slice, bank, subbank, row, day, errors);
    addToRow.run(errors, device, slice, bank, subbank, row);
  };
}
