// What the commands that read the history share: which file, which device, and which part of it.
import { mkdirSync } from 'node:fs';
import { type Command, Option } from 'commander';
import { parseMoment } from '../formats/time.js';
import { type Device, findDevice } from '../history/devices.js';
import type { EventFilter } from '../history/queries/events.js';
import {
  type Database,
  editHistory,
  explainStorage,
  formatOf,
  noHistory,
  openHistory,
  readHistory,
} from '../history/store/database.js';
import { backlogPath, historyPath, startsWithText } from '../history/store/files.js';
import { checkNotOvertaken, isOvertaken } from '../history/store/side-files.js';
import { plural } from '../text/numbers.js';
import { InputError } from '../text/refusal.js';
import { bankOption, deviceOption, rowOption, stateDirOf, subbankOption, wholeNumber } from './options.js';
import { remark } from './output.js';

type Use<Result> = (database: Database, device: Device) => Result | Promise<Result>;

const WATCH_EVERY_MS = 1000;

/** Runs a query on the history and the device that the command names. */
export async function withHistory<Result>(command: Command, use: Use<Result>): Promise<Result> {
  const stateDir = stateDirOf(command);
  const database = readHistory(historyPath(stateDir));
  try {
    const device = findDevice(database, command.opts().device);
    await mentionBacklog(database, device, backlogPath(stateDir));
    return await unlessOvertaken(database, async () => use(database, device));
  } catch (error) {
    throw explainStorage(error, database.name);
  } finally {
    database.close();
  }
}

/** The same, for a command that changes the history. */
export async function withWritableHistory<Result>(command: Command, use: Use<Result>): Promise<Result> {
  const { writeHistory } = await import('../daemon/state/writer.js');
  const stateDir = stateDirOf(command);
  // Before the lock, which would make the folder.
  if (formatOf(historyPath(stateDir)) === 0) throw noHistory(historyPath(stateDir));
  return writeHistory(stateDir, editHistory, (database) => use(database, findDevice(database, command.opts().device)));
}

/** For a command that makes the folder and the history if there are none. */
export async function withNewOrOldHistory<Result>(
  stateDir: string,
  use: (database: Database) => Result | Promise<Result>,
): Promise<Result> {
  const { writeHistory } = await import('../daemon/state/writer.js');
  mkdirSync(stateDir, { recursive: true, mode: 0o700 });
  return writeHistory(stateDir, openHistory, use);
}

async function mentionBacklog(database: Database, device: Device, path: string): Promise<void> {
  if (!startsWithText(path)) return;
  const { countWaiting } = await import('../repair/backlog-replay.js');
  const waiting = countWaiting(database, device, path);
  if (waiting > 0) remark(`This leaves out ${plural(waiting, 'error')} in ${path}, which the daemon has yet to store.`);
}

/** Fails a query that had to do without locks, once a writer has changed the file under it. */
async function unlessOvertaken<Result>(database: Database, query: () => Promise<Result>): Promise<Result> {
  let watch: NodeJS.Timeout | undefined;
  const overtaken = new Promise<never>((resolve) => {
    watch = setInterval(() => isOvertaken(database) && resolve(undefined as never), WATCH_EVERY_MS).unref();
  });
  try {
    return await Promise.race([query(), overtaken]);
  } finally {
    clearInterval(watch);
    checkNotOvertaken(database);
  }
}

export function addPlaceOptions(command: Command): Command {
  return command
    .addOption(deviceOption())
    .addOption(new Option('--slice <n>', 'slice: 0, or 1 on Haswell GT3').argParser(wholeNumber))
    .addOption(bankOption())
    .addOption(subbankOption())
    .addOption(rowOption());
}

export function addTimeOptions(command: Command): Command {
  return command
    .option('--since <time>', 'from this ISO date or time (local if it has no zone), or a span ago such as 2h')
    .option('--until <time>', 'up to this time, likewise; a bare date includes that day');
}

/** What the options of `addPlaceOptions` and `addTimeOptions` ask for. */
export function filterOf(command: Command): EventFilter {
  const { slice, bank, subbank, row, since, until } = command.opts();
  const now = Date.now();
  const from = since === undefined ? undefined : parseMoment(since, now, 'start');
  const to = until === undefined ? undefined : parseMoment(until, now, 'end');
  if (from !== undefined && to !== undefined && from > to) throw new InputError('--since is after --until: swap them');
  return { slice, bank, subbank, row, since: from, until: to };
}
