// A copy of the history in memory, for a daemon that starts while the file cannot be written. When the file can be, it
// is attached to the same connection and the copy's tables are dropped, so that every statement finds the real ones.

import { listDevices } from '../devices.js';
import { Connection, type Database, IN_MEMORY, named } from './connection.js';
import { applyWriterSettings, formatOf, inspectHistory, openHistory } from './database.js';
import { findLoss, noteLoss } from './loss.js';
import { migrate, shippedMigrations } from './migrations.js';

const ATTACHED = 'stored';

/** The tables that can outgrow memory. A daemon needs only the newest events, and none of what imports keep. */
const PARTS: Readonly<Record<string, string>> = {
  events: 'ORDER BY id DESC LIMIT 10000',
  imported_marks: 'LIMIT 0',
  import_records: 'LIMIT 0',
};

const standIns = new WeakSet<Database>();

/** The name under which a pragma reaches the connection's file. */
export function schemaOnDisk(database: Database): string {
  return standIns.has(database) ? ATTACHED : 'main';
}

export class StandIn {
  readonly database: Database;
  /** The devices' names by id, as the file had them. */
  private readonly known: Map<number, string>;

  constructor(private readonly path: string) {
    const format = formatOf(path);
    const loss = format === 0 && findLoss(path);
    const database = named(new Connection(IN_MEMORY), path);
    database.pragma('foreign_keys = OFF');
    migrate(database, shippedMigrations().slice(0, format));
    if (format > 0) copyTables(path, database);
    migrate(database, shippedMigrations(), () => loss && noteLoss(database, loss));
    database.exec(`ATTACH '${IN_MEMORY}' AS ${ATTACHED}`);
    standIns.add(database);
    this.database = database;
    this.known = new Map(listDevices(database).map(({ id, name }) => [id, name]));
  }

  /** Puts the file in the copy's place, or throws and leaves the copy as it is. */
  giveWay(timeout: number): void {
    const { database, path } = this;
    const real = openHistory(path, timeout);
    try {
      database.exec(`PRAGMA query_only = OFF; DETACH ${ATTACHED}`);
      database.prepare(`ATTACH ? AS ${ATTACHED}`).run(path);
      applyWriterSettings(database, ATTACHED);
      // Through the other connection, so that this one sees a change and its ledger loads the counts again.
      this.storeDevice(real);
      const drops = listParts(database).map(({ type, name }) => `DROP ${type} main."${name}";`);
      database.transaction(() => database.exec(drops.join('')))();
    } catch (error) {
      if (database.prepare('SELECT 1 FROM pragma_database_list WHERE name = ?').get(ATTACHED)) {
        database.exec(`DETACH ${ATTACHED}`);
      }
      database.exec(`ATTACH '${IN_MEMORY}' AS ${ATTACHED}`);
      throw error;
    } finally {
      real.close();
    }
    database.pragma('foreign_keys = ON');
  }

  /** The daemon's device may be new, and must get the id that it has had in the copy. */
  private storeDevice(real: Database): void {
    const [device] = listDevices(this.database);
    const store = real.transaction(() => {
      const holder = listDevices(real).find(({ id }) => id === device.id)?.name;
      if (holder !== device.name && holder !== this.known.get(device.id)) {
        throw new Error('its devices have changed meanwhile: restart the daemon');
      }
      const upsert = real.prepare(`
        INSERT INTO devices (id, name, backend, slices, banks, last_used)
        VALUES (@id, @name, @backend, @slices, @banks, (SELECT ifnull(max(last_used), 0) + 1 FROM devices))
        ON CONFLICT (id) DO UPDATE SET name = @name, slices = @slices, banks = @banks, last_used = excluded.last_used`);
      upsert.run(device);
    });
    store.immediate();
  }
}

function copyTables(path: string, copy: Database): void {
  const source = inspectHistory(path);
  try {
    source.exec('BEGIN');
    copy.exec('BEGIN');
    for (const { name } of listParts(copy).filter(({ type }) => type === 'table')) {
      const select = source.prepare<[], unknown[]>(`SELECT * FROM "${name}" ${PARTS[name] ?? ''}`).raw();
      const insert = copy.prepare(`INSERT INTO "${name}" VALUES (${select.columns().map(() => '?')})`);
      copy.exec(`DELETE FROM "${name}"`);
      for (const row of select.iterate()) insert.run(row);
    }
    copy.exec('COMMIT');
  } finally {
    source.close();
  }
}

function listParts(database: Database): { type: string; name: string }[] {
  const query = "SELECT type, name FROM main.sqlite_schema WHERE type IN ('table', 'view')";
  return database.prepare<[], { type: string; name: string }>(query).all();
}
