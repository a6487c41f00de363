import { checkpoint, closing, type Database } from '../store/connection.js';
import { editHistory } from '../store/database.js';
import { callStoppably } from './subprocess.js';

const MIN_FREE_PAGES = 16;

/** Gives the file's free pages back to the disk, if they are at least this share of it. Says how many bytes they were. */
export async function compact(database: Database, minShare: number, stop?: AbortSignal): Promise<number> {
  const pages = database.numberOf('page_count');
  if (database.numberOf('freelist_count') < Math.max(minShare * pages, MIN_FREE_PAGES)) return 0;
  await callStoppably(import.meta.url, vacuum, [database.path], stop);
  return Math.max(pages - database.numberOf('page_count'), 0) * database.numberOf('page_size');
}

/** It holds the write lock, and the whole file passes through the log. */
export function vacuum(path: string): void {
  closing(editHistory(path), (database) => checkpoint(database.exec('VACUUM'), 'TRUNCATE'));
}
