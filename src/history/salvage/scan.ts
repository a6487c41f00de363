// Reads every record that is left in a damaged history into a new one, as it is. `rebuild` then makes them agree.
import type { Database, Statement } from '../store/database.js';
import { readTreePage, type StoredRecord } from './btree.js';
import { Pages } from './pages.js';
import { fits, listShapes, type Shape } from './shapes.js';

/** An index repeats part of its table, so these two are read as well, when their tables are damaged. */
export const EVENT_INDEX = 'events_by_row';
const WITNESSES: Readonly<Record<string, string>> = {
  [EVENT_INDEX]: 'listed_events',
  sqlite_autoindex_devices_1: 'listed_devices',
};

export interface Scan {
  /** The tables and indexes that may have lost records. */
  readonly damaged: ReadonlySet<string>;
  /** Some records are from pages that may have been free. */
  readonly mayBeStale: boolean;
}

export function scanFile(path: string, into: Database): Scan {
  into.exec(`
    CREATE TEMP TABLE listed_events (id INTEGER PRIMARY KEY, device, slice, bank, subbank, row, time);
    CREATE TEMP TABLE listed_devices (id INTEGER PRIMARY KEY, name);
    DELETE FROM tally`);
  const pages = new Pages(path);
  try {
    return new Scanner(pages, into).run();
  } finally {
    pages.close();
  }
}

class Scanner {
  private readonly damaged = new Set<string>();
  /** Pages that are free or have been read, so that neither old data nor a loop gets in. */
  private readonly seen: Set<number>;
  private readonly freeListWhole: boolean;
  private readonly inserts = new Map<string, Statement<unknown[]>>();

  constructor(
    private readonly pages: Pages,
    private readonly into: Database,
  ) {
    ({ free: this.seen, whole: this.freeListWhole } = pages.free());
  }

  run(): Scan {
    const { roots, whole } = this.readSchema();
    const shapes = listShapes(this.into).sort((a, b) => Number(a.name !== a.table) - Number(b.name !== b.table));
    for (const shape of shapes) {
      const root = roots.get(shape.name);
      const sound = root === undefined ? whole : this.walk(root, (record) => this.store(shape, record));
      if (!sound) this.damaged.add(shape.name);
    }
    const suspects = shapes.filter(({ name }) => this.damaged.has(name));
    let adopted = false;
    for (const record of suspects.length > 0 ? this.orphans() : []) {
      const shape = suspects.find((suspect) => fits(suspect, record));
      if (shape && this.store(shape, record)) adopted = true;
    }
    return { damaged: this.damaged, mayBeStale: adopted && !this.freeListWhole };
  }

  /** Where each tree starts. With the schema whole, a table that it lacks is one that a later format added. */
  private readSchema(): { roots: Map<string, number>; whole: boolean } {
    const roots = new Map<string, number>();
    const note = ({ values: [type, name, , root] }: StoredRecord): boolean => {
      if (typeof type !== 'string' || typeof name !== 'string' || typeof root !== 'number') return false;
      roots.set(name, root);
      return true;
    };
    const whole = this.walk(1, note) && roots.has('row_counts');
    if (!whole) for (const record of this.orphans()) if (record.rowid !== null) note(record);
    return { roots, whole };
  }

  /** Says whether the whole tree was read, and `take` accepted every record. */
  private walk(root: number, take: (record: StoredRecord) => boolean): boolean {
    let whole = true;
    for (const waiting = [root]; waiting.length > 0; ) {
      const number = waiting.pop() as number;
      const page = this.seen.has(number) ? null : readTreePage(this.pages, number);
      this.seen.add(number);
      if (!page?.whole) whole = false;
      for (const record of page?.records ?? []) if (!take(record)) whole = false;
      waiting.push(...(page?.children.toReversed() ?? []));
    }
    return whole;
  }

  /** The records of the pages that no tree has led to. */
  private *orphans(): Generator<StoredRecord> {
    for (let number = 2; number <= this.pages.count; number++) {
      if (!this.seen.has(number)) yield* readTreePage(this.pages, number)?.records ?? [];
    }
  }

  private store(shape: Shape, record: StoredRecord): boolean {
    if (!fits(shape, record)) return false;
    const { name, table, columns } = shape;
    const target = name === table ? table : this.damaged.has(table) && WITNESSES[name];
    if (!target) return true;
    const { rowid, values } = record;
    const key = `${name} ${values.length}`;
    if (!this.inserts.has(key)) {
      const names = columns.slice(0, values.length).map((column) => `"${column.name}"`);
      const sql = `INSERT OR IGNORE INTO ${target} (${names}) VALUES (${names.map(() => '?')})`;
      this.inserts.set(key, this.into.prepare(sql));
    }
    this.inserts.get(key)?.run(values.map((value, index) => (columns[index].rowid ? rowid : value)));
    return true;
  }
}
