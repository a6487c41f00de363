import { checkpoint, type Database } from '../store/connection.js';
import { vacuum } from './worker-statements.js';

const LEAST_PAGES = 16;

/** Gives the file's free pages back to the disk, if they are at least this share of it. Says how many bytes they were. */
export async function compact(database: Database, leastShare: number): Promise<number> {
  const pages = database.numberOf('page_count');
  if (database.numberOf('freelist_count') < Math.max(leastShare * pages, LEAST_PAGES)) return 0;
  await vacuum(database.path);
  // The whole file has passed through the log.
  checkpoint(database, 'TRUNCATE');
  return Math.max(pages - database.numberOf('page_count'), 0) * database.numberOf('page_size');
}
