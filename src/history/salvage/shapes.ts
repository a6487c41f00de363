// What a record of each table and index looks like. That tells whose a page is when the way to it is lost.

import { readFileSync } from 'node:fs';
import { MAX_BANKS, MAX_SLICES, ROWS, SPARES, SUBBANKS } from '../../spec/geometry.js';
import { ACTIONS, ENGINE_RESETS, FOUND_BY } from '../event.js';
import { Connection, closing, type Database, IN_MEMORY } from '../store/connection.js';
import { shippedMigrations } from '../store/migrations.js';
import { CHANGE_KINDS } from '../timeline/lines.js';
import type { StoredRecord, Value } from './btree.js';

interface Column {
  readonly name: string;
  readonly type: string;
  readonly required: number;
  /** It is the table's rowid, and so is stored as null. */
  readonly rowid: number;
}

export interface Shape {
  readonly name: string;
  readonly table: string;
  readonly hasRowid: boolean;
  /** In the order stored. */
  readonly columns: readonly Column[];
  /** How many of them a record has, in each format. A migration adds columns at the end, and rewrites no record. */
  readonly lengths: readonly number[];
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
  kind: [...CHANGE_KINDS, 'gap', 'found', 'found-retired'],
  reset: ENGINE_RESETS,
};

/** The last moment that a `Date` can hold. */
const LAST_TIME = 8.64e15;

/** Those of a history of the current format. */
export function listShapes(model: Database): Shape[] {
  const parts = model.prepare<[], { name: string; table: string }>(`
    SELECT name, tbl_name AS "table" FROM sqlite_schema WHERE rootpage > 0`);
  const details = 'type, "notnull" AS required';
  const ofTable = model.prepare<[string], Column>(`SELECT name, ${details}, pk AS rowid FROM pragma_table_info(?)`);
  const ofIndex = model.prepare<[string, string], Column>(`
    SELECT ifnull(i.name, 'id') AS name, ${details}, 0 AS rowid
    FROM pragma_index_xinfo(?) AS i LEFT JOIN pragma_table_info(?) USING (cid) ORDER BY seqno`);
  const formats = countColumns();
  return parts.all().map(({ name, table }) => {
    const keyed = ofIndex.all(name, table);
    const columns = keyed.length > 0 ? keyed : ofTable.all(name);
    const lengths = name === table ? formats.map((format) => format[name]) : [columns.length];
    return { name, table, hasRowid: keyed.length === 0, columns, lengths };
  });
}

/** For each format, the number of columns in each table. */
function countColumns(): Record<string, number>[] {
  const counts = 'SELECT s.name, count(*) FROM sqlite_schema AS s, pragma_table_info(s.name) GROUP BY s.name';
  return closing(new Connection(IN_MEMORY), (database) =>
    shippedMigrations().map((file) => {
      database.exec(readFileSync(file, 'utf8'));
      return Object.fromEntries(database.prepare<[], [string, number]>(counts).raw().all());
    }),
  );
}

export function fits({ hasRowid, columns, lengths }: Shape, { rowid, values }: StoredRecord): boolean {
  if (hasRowid !== (rowid !== null) || !lengths.includes(values.length)) return false;
  return values.every((value, index) => (columns[index].rowid ? value === null : allows(columns[index], value)));
}

function allows({ name, type, required }: Column, value: Value): boolean {
  if (value === null) return !required;
  if (type === 'TEXT') return typeof value === 'string' && (CHOICES[name]?.includes(value) ?? true);
  if (type === 'BLOB') return Buffer.isBuffer(value);
  if (typeof value !== 'number' || (type !== 'REAL' && !Number.isInteger(value))) return false;
  return name in LIMITS ? value >= 0 && value < LIMITS[name] : Math.abs(value) <= LAST_TIME;
}
