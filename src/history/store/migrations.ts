import { readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import { backfillTimelines } from '../timeline/backfill.js';
import type { Database } from './connection.js';

/** "L3DP", in the file's header. */
export const APPLICATION_ID = 0x4c334450;

const TIMELINE_FORMAT = 4;

// Found from the package's root, because the bundle of `status` lies at another depth than this file.
const FOLDER = new URL('migrations/', pathToFileURL(createRequire(import.meta.url).resolve('l3dpf/package.json')));

/** In order. A history's format version is the number of them that it has had. */
export function shippedMigrations(): URL[] {
  const names = readdirSync(FOLDER).filter((name) => /^\d{4}-.*\.sql$/.test(name));
  return names.sort().map((name) => new URL(name, FOLDER));
}

export function versionOf(database: Database): number {
  return database.numberOf('user_version');
}

/** Applies all the missing migrations, or none. `also` joins their transaction, and is told the format found. */
export function migrate(database: Database, migrations: readonly URL[], also?: (from: number) => void): void {
  if (versionOf(database) >= migrations.length) return;
  const apply = database.transaction(() => {
    // Read again under the lock, for another process may have got there first.
    const from = versionOf(database);
    for (const file of migrations.slice(from)) database.exec(readFileSync(file, 'utf8'));
    if (from > 0 && from < TIMELINE_FORMAT && migrations[TIMELINE_FORMAT - 1]?.pathname.endsWith('-timeline.sql')) {
      backfillTimelines(database, Date.now());
    }
    also?.(from);
    database.pragma(`application_id = ${APPLICATION_ID}`);
    database.pragma(`user_version = ${migrations.length}`);
  });
  apply.immediate();
}
