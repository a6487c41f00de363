// Statements that read or write every page in one call. They get a thread of their own, so that recoveries go on.
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { Worker } from 'node:worker_threads';
import type { Route } from '../store/connection.js';

type Answer = { value: unknown } | { message: string; code: string };

const SCRIPT = `
  const { parentPort, workerData: { library, route, readonly, sql, parameters } } = require('node:worker_threads');
  let database;
  try {
    database = new (require(library))(route.address, { readonly, fileMustExist: true });
    for (const pragma of route.pragmas) database.pragma(pragma);
    const statement = database.prepare(sql);
    parentPort.postMessage({ value: statement.reader ? statement.pluck().get(parameters) : statement.run(parameters) });
  } catch ({ message, code }) {
    parentPort.postMessage({ message, code });
  }
  database?.close();`;

/** Rewrites a database with no free space. It holds the write lock meanwhile. */
export async function vacuum(path: string): Promise<void> {
  await run({ address: path, pragmas: ['synchronous = FULL'] }, false, 'VACUUM');
}

async function run(route: Route, readonly: boolean, sql: string, ...parameters: string[]): Promise<unknown> {
  const library = createRequire(import.meta.url).resolve('better-sqlite3');
  const worker = new Worker(SCRIPT, {
    eval: true,
    execArgv: [],
    workerData: { library, route, readonly, sql, parameters },
  });
  const [[answer]] = (await Promise.all([once(worker, 'message'), once(worker, 'exit')])) as [Answer[], unknown];
  if ('value' in answer) return answer.value;
  throw Object.assign(new Error(answer.message), { code: answer.code });
}
