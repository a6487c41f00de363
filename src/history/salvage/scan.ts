// Reads every record that is left in a damaged history into a new one, as it is. `rebuild` then makes them agree.
import type { Database, Statement } from '../store/database.js';
import { type Log, PAGE_SIZES, readLog } from '../store/log.js';
import { ROW } from '../upkeep/compare.js';
import { readTreePage, type StoredRecord } from './btree.js';
import { Pages } from './pages.js';
import { fits, listShapes, type Shape } from './shapes.js';

/** An index repeats part of its table, so these are read as well. */
export const EVENT_INDEX = 'events_by_row';
const WITNESSES: Readonly<Record<string, string>> = {
  [EVENT_INDEX]: 'listed_events',
  events_by_subbank: 'timed_events',
  events_by_outcome: 'timed_events',
  sqlite_autoindex_devices_1: 'listed_devices',
};

/** How much of a file is read to find the size of its pages. */
const SAMPLE_BYTES = 1 << 20;

export interface Scan {
  readonly log: Log | null;
  /** The tables and indexes that may have lost records. */
  readonly damaged: ReadonlySet<string>;
  /** Some records are from pages that may have been free. */
  readonly mayBeStale: boolean;
}

export function scanFile(path: string, into: Database): Scan {
  into.exec(`
    CREATE TEMP TABLE listed_events (
      id INT, device INT, slice INT, bank INT, subbank INT, row INT, time INT, UNIQUE (id, ${ROW}, time));
    CREATE TEMP TABLE timed_events (id INTEGER PRIMARY KEY, device, slice, bank, subbank, on_spare, action, time);
    CREATE TEMP TABLE listed_devices (id INTEGER PRIMARY KEY, name);
    DELETE FROM tally`);
  const log = readLog(path);
  const pages = new Pages(path, log?.pageSize ?? findPageSize(path), log);
  try {
    return { log, ...new Scanner(pages, into).run() };
  } finally {
    pages.close();
  }
}

/** The size at which most pages make sense. A wrong one finds only some of them, or cuts their records short. */
function findPageSize(path: string): number {
  const scores = PAGE_SIZES.map((size) => {
    const pages = new Pages(path, size);
    const numbers = Array.from({ length: Math.min(pages.count, SAMPLE_BYTES / size) }, (_, index) => index + 1);
    const trees = numbers.map((number) => readTreePage(pages, number));
    pages.close();
    return trees.filter((page) => page?.whole && page.records.length > 0).length;
  });
  return PAGE_SIZES[scores.indexOf(Math.max(...scores))];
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

  run(): Omit<Scan, 'log'> {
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
    const target = name === table ? table : WITNESSES[name];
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
