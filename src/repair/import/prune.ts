// Import records would pile up for ever, so those of pruned events give way to one span for each row and clock.
import { type Timestamps, timestampsOfMark } from '../../formats/logs/timestamps.js';
import { PLACE } from '../../history/place.js';
import type { Database } from '../../history/store/database.js';
import { readingsOf } from './known.js';
import { CLOCK_VALUES, CLOCKS, valuesOf } from './reports.js';

/** So that every error of a row that seldom fails is always recognised one by one. */
const MIN_KEPT = 100;
const STEP_RECORDS = 2000;
const STEP_MARKS = 1000;

type Stored = Timestamps & { id: number; device: number; place: number };

/**
 * Leaves each row as many records as it has events, and removes those that were imported first. Each step is one short
 * transaction, and gives the records that it removed.
 */
export function* pruneImportRecords(database: Database): Generator<number> {
  const hasMarks = database.prepare('SELECT 1 FROM imported_marks');
  for (; hasMarks.get(); yield 0) database.transaction(upgradeMarks).immediate(database);
  const page = database.prepare<[number], Stored>(`
    SELECT * FROM import_records WHERE id < ? ORDER BY id DESC LIMIT ${STEP_RECORDS}`);
  let pending = page.all(Number.MAX_SAFE_INTEGER);
  if (pending.length <= MIN_KEPT) return;
  const events = `SELECT device || ' ' || ${PLACE}, count - pruned FROM row_counts WHERE count - pruned > ${MIN_KEPT}`;
  const room = new Map(database.prepare<[], [string, number]>(events).raw().all());
  const remove = remover(database);
  for (; pending.length > 0; pending = page.all(pending[pending.length - 1].id)) {
    const excess = pending.filter(({ device, place }) => {
      const left = room.get(`${device} ${place}`) ?? MIN_KEPT;
      room.set(`${device} ${place}`, left - 1);
      return left <= 0;
    });
    yield excess.length > 0 ? remove(excess) : 0;
  }
}

function remover(database: Database): (records: readonly Stored[]) => number {
  const remove = database.prepare<[number], Stored>('DELETE FROM import_records WHERE id = ? RETURNING *');
  const widen = database.prepare(`
    INSERT INTO pruned_import_records VALUES (?, ?, ?, ?, ?, 1) ON CONFLICT DO UPDATE
    SET lowest = min(lowest, excluded.lowest), highest = max(highest, excluded.highest), count = count + 1`);
  return database.transaction((records: readonly Stored[]): number => {
    // An import may have added to them since they were read.
    const removed = records.flatMap(({ id }) => remove.all(id));
    for (const timestamps of removed) {
      for (const [axis, from, to] of readingsOf(timestamps))
        widen.run(timestamps.device, timestamps.place, axis, from, to);
    }
    return removed.length;
  }).immediate;
}

/** Turns some of the marks that release 0.1.0 stored into records. False once none is left. Call it in a transaction. */
export function upgradeMarks(database: Database): boolean {
  const key = 'device, mark, slice, bank, subbank, row';
  const some = `FROM imported_marks ORDER BY ${key} LIMIT ${STEP_MARKS}`;
  const marks = database.prepare<[], [number, number, string, number]>(`SELECT device, ${PLACE}, mark, count ${some}`);
  const insert = database.prepare(
    `INSERT INTO import_records (device, place, ${CLOCKS}) VALUES (?, ?, ${CLOCK_VALUES})`,
  );
  for (const [device, place, mark, count] of marks.raw().all()) {
    const values = valuesOf(timestampsOfMark(mark));
    for (let left = count; left > 0; left--) insert.run(device, place, ...values);
  }
  return database.prepare(`DELETE FROM imported_marks WHERE (${key}) IN (SELECT ${key} ${some})`).run().changes > 0;
}
