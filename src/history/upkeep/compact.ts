import type { Database } from '../store/database.js';
import { schemaOnDisk } from '../store/stand-in.js';
import { vacuum } from './worker-statements.js';

const LEAST_PAGES = 16;

/** Gives the file's free pages back to the disk, if they are at least this share of it. Says how many bytes they were. */
export async function compact(database: Database, leastShare: number): Promise<number> {
  const read = (name: string): number =>
    database.pragma(`${schemaOnDisk(database)}.${name}`, { simple: true }) as number;
  const pages = read('page_count');
  if (read('freelist_count') < Math.max(leastShare * pages, LEAST_PAGES)) return 0;
  await vacuum(database.name);
  // The whole file has passed through the log.
  database.pragma('wal_checkpoint(TRUNCATE)');
  return Math.max(pages - read('page_count'), 0) * read('page_size');
}
