// What the commands that read the history share: which file, which device, and which part of it.
import { mkdirSync } from 'node:fs';
import { type Command, Option } from 'commander';
import { chooseDevices, type Filters, isInOrder, ONE_PLACE, type Query } from '../daemon/api/filters.js';
import { type Device, findDevice } from '../history/devices.js';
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
import { plural } from '../text/numbers.js';
import { InputError } from '../text/refusal.js';
import { stateDirOf, wholeNumber } from './options.js';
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
    return await unlessStale(database, async () => use(database, device));
  } catch (error) {
    throw explainStorage(error, database.path);
  } finally {
    database.close();
  }
}

/** The same, for a command that takes `--all-devices`. */
export function withDevices<Result>(
  command: Command,
  use: (database: Database, devices: readonly Device[]) => Result | Promise<Result>,
): Promise<Result> {
  return withHistory(command, async (database, usual) => {
    const devices = chooseDevices(database, command.opts(), usual);
    const others = devices.filter(({ id }) => id !== usual.id);
    for (const device of others) await mentionBacklog(database, device, backlogPath(stateDirOf(command)));
    return use(database, devices);
  });
}

/** For a command that changes the history. */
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
  const { countWaiting } = await import('../history/store/backlog-file.js');
  const waiting = countWaiting(database, device, path);
  if (waiting > 0) remark(`This leaves out ${plural(waiting, 'error')} in ${path}, which the daemon has yet to store.`);
}

/** Fails a query that had to do without locks, once a writer has changed the file under it. */
async function unlessStale<Result>(database: Database, query: () => Promise<Result>): Promise<Result> {
  let watch: NodeJS.Timeout | undefined;
  const stale = new Promise<never>((resolve) => {
    watch = setInterval(() => database.isStale && resolve(undefined as never), WATCH_EVERY_MS).unref();
  });
  try {
    return await Promise.race([query(), stale]);
  } finally {
    clearInterval(watch);
    database.checkNotStale();
  }
}

export function addFilters(command: Command, filters: Filters): Command {
  for (const [name, { short, takes, help, choices, fallback }] of Object.entries(filters)) {
    const long = `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
    const option = new Option(`${short ? `-${short}, ` : ''}${long}${takes ? ` <${takes}>` : ''}`, help);
    if (takes === 'n') option.argParser(wholeNumber);
    if (choices) option.choices(choices);
    if (name === 'allDevices') option.conflicts('device');
    command.addOption(option.default(fallback));
  }
  return command;
}

/** For a command that acts on a part of one device. */
export function addPlaceOptions(command: Command): Command {
  return addFilters(command, ONE_PLACE);
}

/** What the options of `addFilters` ask for, but for the choice of devices. */
export function filterOf(command: Command, filters: Filters = ONE_PLACE): Query {
  const now = Date.now();
  const given = Object.entries(filters).map(([name, { parse }]) => {
    const value = command.opts()[name];
    return [name, parse && value !== undefined ? parse(value, now) : value];
  });
  const { device: _, allDevices: __, ...query }: Query = Object.fromEntries(given);
  if (!isInOrder(query)) throw new InputError('--since is after --until: swap them');
  return query;
}

export function nameDevices(devices: readonly Device[]): string {
  return devices.length === 1 ? devices[0].name : 'any device';
}
