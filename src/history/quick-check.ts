// SQLite's check of a file's structure. It reads every page in one call, so it gets a thread of its own.
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { Worker } from 'node:worker_threads';

const SCRIPT = `
  const { parentPort, workerData: { library, path } } = require('node:worker_threads');
  let database;
  try {
    database = new (require(library))(path, { readonly: true });
    parentPort.postMessage(database.pragma('quick_check(1)', { simple: true }));
  } catch (error) {
    parentPort.postMessage(error.message);
  }
  database?.close();`;

/** Gives the first damage found, or null if there is none. */
export async function quickCheck(path: string): Promise<string | null> {
  const library = createRequire(import.meta.url).resolve('better-sqlite3');
  const worker = new Worker(SCRIPT, { eval: true, execArgv: [], workerData: { library, path } });
  const [[verdict]] = await Promise.all([once(worker, 'message'), once(worker, 'exit')]);
  return verdict === 'ok' ? null : verdict.split('\n').at(-1);
}
