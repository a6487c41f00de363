// What a record of each table and index looks like. That tells whose a page is when the way to it is lost.
import { MAX_BANKS, MAX_SLICES, ROWS, SPARES, SUBBANKS } from '../../spec/geometry.js';
import { ACTIONS, ENGINE_RESETS, FOUND_BY } from '../event.js';
import type { Database } from '../store/database.js';
import type { StoredRecord, Value } from './btree.js';

interface Column {
  readonly name: string;
  readonly type: string;
  readonly required: number;
  readonly defaulted: number;
  /** It is the table's rowid, and so is stored as null. */
  readonly rowid: number;
}

export interface Shape {
  readonly name: string;
  readonly table: string;
  readonly hasRowid: boolean;
  /** In the order stored. */
  readonly columns: readonly Column[];
}

const LIMITS: Readonly<Record<string, number>> = {
  slice: MAX_SLICES,
  bank: MAX_BANKS,
  subbank: SUBBANKS,
  row: ROWS,
  displaced: ROWS,
  spare: SPARES,
  count: Number.MAX_SAFE_INTEGER,
};

const CHOICES: Readonly<Record<string, readonly Value[]>> = {
  found_by: FOUND_BY,
  action: ACTIONS,
  reset: ENGINE_RESETS,
};

/** The last moment that a `Date` can hold. */
const LAST_TIME = 8.64e15;

/** Those of a history of the current format. */
export function listShapes(model: Database): Shape[] {
  const parts = model.prepare<[], { name: string; table: string }>(`
    SELECT name, tbl_name AS "table" FROM sqlite_schema WHERE rootpage > 0`);
  const details = 'type, "notnull" AS required, dflt_value IS NOT NULL AS defaulted';
  const ofTable = model.prepare<[string], Column>(`SELECT name, ${details}, pk AS rowid FROM pragma_table_info(?)`);
  const ofIndex = model.prepare<[string, string], Column>(`
    SELECT ifnull(i.name, 'id') AS name, ${details}, 0 AS rowid
    FROM pragma_index_xinfo(?) AS i LEFT JOIN pragma_table_info(?) USING (cid) ORDER BY seqno`);
  return parts.all().map(({ name, table }) => {
    const keyed = ofIndex.all(name, table);
    return { name, table, hasRowid: keyed.length === 0, columns: keyed.length > 0 ? keyed : ofTable.all(name) };
  });
}

/** A record may end before the columns that a migration added. */
export function fits({ hasRowid, columns }: Shape, { rowid, values }: StoredRecord): boolean {
  if (hasRowid !== (rowid !== null) || values.length > columns.length) return false;
  return columns.every((column, index) => {
    if (index >= values.length) return hasRowid && Boolean(!column.required || column.defaulted);
    return column.rowid ? values[index] === null : allows(column, values[index]);
  });
}

function allows({ name, type, required }: Column, value: Value): boolean {
  if (value === null) return !required;
  if (type === 'TEXT') return typeof value === 'string' && (CHOICES[name]?.includes(value) ?? true);
  if (type === 'BLOB') return Buffer.isBuffer(value);
  if (typeof value !== 'number' || (type !== 'REAL' && !Number.isInteger(value))) return false;
  return name in LIMITS ? value >= 0 && value < LIMITS[name] : Math.abs(value) <= LAST_TIME;
}
